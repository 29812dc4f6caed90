#include "logdet/series_logdet.h"

#include <algorithm>
#include <utility>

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
constexpr double kMargin = kSafety / (1 - kTruncationShare);
constexpr double kWalkCost = 0.75;  // of one step of a walk, in the units of work

// On a constant, and the probes' departures from `means` in their first traces.
LeastSquares control_regression(const Matrix& samples, const Vector& means, const Index units) {
  Matrix controls = samples.leftCols(means.size()).rowwise() - means.transpose();
  // Rounding error is no control variate.
  const double noise = 1e-9 * real(units);
  controls = controls.unaryExpr([noise](const double x) { return std::abs(x) < noise ? 0.0 : x; });
  controls.col(0).setOnes();
  return LeastSquares(controls, 1e-5);
}

}  // namespace

SeriesLogDet::SeriesLogDet(const Network& network, const Interval& spectrum, Affordable affordable)
    : network_(network), basis_(network, spectrum), affordable_(std::move(affordable)) {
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

// The present one if that is enough, and else a little more than is needed, as the maximum moves.
Index SeriesLogDet::degree_to_reach(const Index needed) const {
  return needed > degree() ? needed + needed / 8 + 1 : degree();
}

double SeriesLogDet::probe_work(const Index blocks, const Index degree) const {
  return real(blocks) * basis_.products(degree) * (network_.links() + 3 * real(network_.size()));
}

Refinement SeriesLogDet::refine(const double rho, const Tolerance& tolerance) {
  if (!basis_.convergent().contains(rho)) return Refinement::kGaveUp;
  const Index needed = degree_needed(rho, tolerance);
  const Index planned = degree_to_reach(needed);
  // A curve without probes can be far out near a bound, so it is not given up on before a survey.
  if (planned > 2 * kSurveyDegree && degree() < kSurveyDegree) {
    survey();
    return Refinement::kImproved;
  }
  if (needed > degree() && needed > kMaxDegree) return Refinement::kGaveUp;
  const std::vector<Jet> c = basis_.coefficients(rho, degree());
  Matrix scaled(degree() + 1, 2);
  for (Index k = 0; k <= degree(); ++k) {
    scaled.row(k) << c[k].slope / tolerance.slope, c[k].curvature / tolerance.curvature;
  }
  // The iterative solutions of the standard errors cost about as much as the first probes.
  return improve(scaled, planned, probe_work(kFirstBlocks, planned));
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
  const Index planned = degree_to_reach(needed);
  if (planned >= coefficients.rows()) return Refinement::kGaveUp;
  return improve(coefficients.topRows(degree() + 1) * tolerances.cwiseInverse().asDiagonal(),
                 planned, 0);
}

Refinement SeriesLogDet::improve(const Matrix& scaled, const Index planned_degree,
                                 const double following) {
  const bool longer = planned_degree > degree();
  if (!longer && kMargin * trace_errors(scaled).maxCoeff() <= 1) return Refinement::kSettled;
  const Plan plan = cheapest_plan(scaled, planned_degree);
  if (!affordable_(spent_ + plan.work + following)) return Refinement::kGaveUp;
  if (longer) {
    // The rest is planned again, from probes that have every term.
    set_probes(std::max(blocks(), kFirstBlocks), planned_degree);
  } else if (plan.depth > depth_) {
    spent_ += plan.walking;
    set_depth(plan.depth);
  } else {
    spent_ += plan.work;
    set_probes(plan.blocks, degree());
  }
  return Refinement::kImproved;
}

// The mix of longer walks and more probes that should meet the tolerances with the least work.
SeriesLogDet::Plan SeriesLogDet::cheapest_plan(const Matrix& scaled,
                                               const Index planned_degree) const {
  if (blocks() == 0) return {depth_, kFirstBlocks, 0, probe_work(kFirstBlocks, planned_degree)};
  const Index reused = planned_degree == degree() ? blocks() : 0;
  const Matrix values = times(samples_, scaled.topRows(samples_.cols()));
  Plan best{depth_, blocks(), 0, kInfinity};
  for (int depth = depth_; depth <= kMaxDepth; ++depth) {
    const double walking = depth > depth_ ? kWalkCost * walk_work(network_, depth) : 0;
    if (walking >= best.work || !affordable_(walking)) break;
    const Index wanted = std::max(blocks_for(values, depth), depth == depth_ ? reused + 1 : 0);
    const double work = walking + probe_work(wanted - reused, planned_degree);
    if (wanted <= kMaxBlocks && work < best.work) best = {depth, wanted, walking, work};
  }
  return best;
}

// What the traces of a depth would explain of the probes' values is seen without knowing them. With
// N probes and q controls, the intercept has (N - 2) / (N - q - 2) times the variance of a mean.
Index SeriesLogDet::blocks_for(const Matrix& values, const int depth) const {
  const Index known = 2 * Index{depth} + 1;
  if (samples_.cols() <= known) return blocks();
  const LeastSquares regression = control_regression(
      samples_, samples_.leftCols(known).colwise().mean().transpose(), network_.size());
  const double variance = square(kMargin) *
                          regression.residuals(values).colwise().squaredNorm().maxCoeff() /
                          real(samples_.rows() - regression.rank());
  Index wanted = blocks();
  for (; wanted <= kMaxBlocks; ++wanted) {
    const double probes = real(wanted * kLanes);
    if (variance * (probes - 2) <= probes * (probes - real(regression.rank()) - 1)) break;
  }
  return wanted;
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
  const LeastSquares regression = control_regression(samples_, exact_, network_.size());
  moments_ = regression.coefficients(samples_).row(0).transpose();
  moments_.head(known) = exact_;
  const double scale = regression.unscaled_covariance()(0, 0) / real(probes - regression.rank());
  deviations_ = std::sqrt(scale) * regression.residuals(samples_);
  deviations_.leftCols(known).setZero();
}

}  // namespace semisar
