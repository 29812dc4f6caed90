#include "logdet/series_logdet.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "network/walks.h"

namespace semisar {
namespace {

constexpr Index kFirstBlocks = 3;
constexpr Index kMaxBlocks = 256;
constexpr Index kMaxDegree = 600;
constexpr Index kSurveyDegree = 32;
constexpr int kMaxDepth = 6;
constexpr double kSafety = 4;              // standard errors that have to fit inside the tolerance
constexpr double kTruncationShare = 0.05;  // of the tolerance, for the terms left out
constexpr double kFollowing = 2;   // further probes and iterative solutions cost as much again
constexpr double kWalkCost = 0.5;  // of one step of a walk, in the units of the budget

}  // namespace

SeriesLogDet::SeriesLogDet(const Network& network, const Interval& spectrum, const double budget)
    : network_(network), basis_(network, spectrum), budget_(budget) {
  set_depth(affordable_depth(network, 2, 40 * network.links()));
}

Jet SeriesLogDet::at(const double rho) const {
  const std::vector<Jet> c = basis_.coefficients(rho, degree());
  Jet sum;
  for (Index k = 0; k <= degree(); ++k) sum = sum + moments_[k] * c[k];
  return sum;
}

void SeriesLogDet::survey() {
  if (degree() < kSurveyDegree) set_probes(std::max(blocks(), kFirstBlocks), kSurveyDegree);
}

Jet SeriesLogDet::standard_error(const double rho) const {
  const std::vector<Jet> c = basis_.coefficients(rho, degree());
  Jet variance;
  for (Index probe = 0; probe < deviations_.rows(); ++probe) {
    Jet sum;
    for (Index k = 0; k <= degree(); ++k) sum = sum + deviations_(probe, k) * c[k];
    variance = variance + Jet{square(sum.value), square(sum.slope), square(sum.curvature)};
  }
  return {std::sqrt(variance.value), std::sqrt(variance.slope), std::sqrt(variance.curvature)};
}

Jet SeriesLogDet::error(const double rho) const {
  return standard_error(rho) + real(network_.size()) * basis_.tails(rho, degree()).back();
}

Index SeriesLogDet::degree_needed(const double rho, const Tolerance& tolerance) const {
  const std::vector<Jet> tails = basis_.tails(rho, kMaxDegree);
  const double share = kTruncationShare / real(network_.size());
  const auto enough = std::find_if(tails.begin(), tails.end(), [&](const Jet& tail) {
    return tail.slope <= share * tolerance.slope && tail.curvature <= share * tolerance.curvature;
  });
  return enough - tails.begin();
}

double SeriesLogDet::probe_work(const Index blocks, const Index degree) const {
  return real(blocks) * basis_.products(degree) * (network_.links() + 3 * real(network_.size()));
}

Refinement SeriesLogDet::refine(const double rho, const Tolerance& tolerance) {
  if (!basis_.convergent().contains(rho)) return Refinement::kGaveUp;
  const Index needed = degree_needed(rho, tolerance);
  if (needed > degree()) {
    // A little more than is needed, since the maximum will move. A curve without probes can be
    // far out near a bound, so it is not given up on before a survey.
    const Index planned = needed + needed / 8 + 1;
    const Index planned_blocks = std::max(blocks(), kFirstBlocks);
    if (planned > 2 * kSurveyDegree && degree() < kSurveyDegree) {
      survey();
    } else if (needed > kMaxDegree || kFollowing * probe_work(planned_blocks, planned) > budget_) {
      return Refinement::kGaveUp;
    } else {
      set_probes(planned_blocks, planned);
    }
    return Refinement::kImproved;
  }
  const Jet spread = standard_error(rho);
  const double excess =
      kSafety / (1 - kTruncationShare) *
      std::max(spread.slope / tolerance.slope, spread.curvature / tolerance.curvature);
  return excess <= 1 ? Refinement::kSettled : reduce_variance(excess);
}

Vector SeriesLogDet::traces(const Matrix& coefficients) const {
  return cross(coefficients.topRows(degree() + 1), moments_);
}

Vector SeriesLogDet::trace_errors(const Matrix& coefficients) const {
  return times(deviations_, coefficients.topRows(degree() + 1)).colwise().norm();
}

Refinement SeriesLogDet::refine(const Matrix& coefficients, const Vector& tolerances) {
  const Vector bearable = kTruncationShare / real(network_.size()) * tolerances;
  Index needed = coefficients.rows() - 1;
  for (Vector tail = coefficients.row(needed).cwiseAbs();
       needed > 0 && (tail.array() <= bearable.array()).all();) {
    tail += coefficients.row(--needed).cwiseAbs();
  }
  if (needed > degree()) {
    const Index planned = needed + needed / 8 + 1;
    const Index planned_blocks = std::max(blocks(), kFirstBlocks);
    if (planned >= coefficients.rows() || probe_work(planned_blocks, planned) > budget_)
      return Refinement::kGaveUp;
    set_probes(planned_blocks, planned);
    return Refinement::kImproved;
  }
  const double excess = kSafety / (1 - kTruncationShare) *
                        trace_errors(coefficients).cwiseQuotient(tolerances).maxCoeff();
  return excess <= 1 ? Refinement::kSettled : reduce_variance(excess);
}

// More probes or longer walks, whichever costs less.
Refinement SeriesLogDet::reduce_variance(const double excess) {
  const double wanted = std::ceil(real(blocks()) * square(excess));
  const double probing =
      wanted > kMaxBlocks ? kInfinity : probe_work(static_cast<Index>(wanted) - blocks(), degree());
  const double walking =
      depth_ < kMaxDepth ? kWalkCost * walk_work(network_, depth_ + 1) : kInfinity;
  const double cost = std::min(probing, walking);
  if (!(cost < budget_)) return Refinement::kGaveUp;
  budget_ -= cost;
  if (walking < probing) {
    set_depth(depth_ + 1);
  } else {
    set_probes(static_cast<Index>(wanted), degree());
  }
  return Refinement::kImproved;
}

void SeriesLogDet::set_depth(const int depth) {
  depth_ = depth;
  exact_ = basis_.moments(power_traces(network_, depth));
  estimate_moments();
}

void SeriesLogDet::set_probes(const Index blocks, const Index degree) {
  const Index reused = degree + 1 == samples_.cols() ? this->blocks() : 0;
  const Matrix fresh = basis_.probe(reused, blocks - reused, degree);
  samples_.conservativeResize(blocks * kLanes, degree + 1);
  samples_.bottomRows(fresh.rows()) = fresh;
  estimate_moments();
}

// The regression estimator: each trace is the intercept of its probes' values, regressed on the
// same probes' errors in the traces that are known.
void SeriesLogDet::estimate_moments() {
  const Index known = exact_.size();
  const Index probes = samples_.rows();
  if (samples_.cols() <= known) {
    moments_ = exact_;
    deviations_.resize(0, known);
    return;
  }
  Matrix controls = samples_.leftCols(known).rowwise() - exact_.transpose();
  // Rounding error is no control variate.
  const double noise = 1e-9 * real(network_.size());
  controls = controls.unaryExpr([noise](const double x) { return std::abs(x) < noise ? 0.0 : x; });
  controls.col(0).setOnes();
  const LeastSquares regression(controls, 1e-5);
  moments_ = regression.coefficients(samples_).row(0).transpose();
  moments_.head(known) = exact_;
  const double scale = regression.unscaled_covariance()(0, 0) / real(probes - regression.rank());
  deviations_ = std::sqrt(scale) * regression.residuals(samples_);
  deviations_.leftCols(known).setZero();
}

}  // namespace semisar
