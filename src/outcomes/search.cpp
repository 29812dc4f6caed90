#include "outcomes/search.h"

#include <numeric>

#include "dense/least_squares.h"

namespace semisar {
namespace {

using Coefficients = Propagation::Coefficients;

constexpr int kRounds = 10;
constexpr int kStepsInRound = 20;
constexpr double kShareOfRoom = 0.7;  // how far one step may go towards a bound of rho
constexpr double kAtBound = 1e-4;

constexpr const char* kNoFixedPoint =
    "The approximation to the likelihood does not settle, as when rho is very near its bound or "
    "the regressors all but separate the responses. Simplify the model, or try other weights.";

// With the rows and columns of the identity matrix for the parameters that are held.
Matrix without_held(Matrix information, const std::vector<bool>& held) {
  for (Index j = 0; j < information.rows(); ++j) {
    if (!held[j]) continue;
    information.row(j).setZero();
    information.col(j).setZero();
    information(j, j) = 1;
  }
  return information;
}

// The inverse of the rows and columns that are not held, with zeros in the others.
Matrix free_inverse(const Matrix& information, const std::vector<bool>& held) {
  Matrix inverse = inverse_positive(without_held(information, held));
  for (Index j = 0; j < inverse.rows(); ++j) {
    if (held[j]) inverse(j, j) *= 0;
  }
  return inverse;
}

}  // namespace

LatentParameters LatentLayout::parameters_at(const Vector& f) const {
  Vector sums = f.segment(first_cut(), cuts).array().exp();
  std::partial_sum(sums.data(), sums.data() + cuts, sums.data());
  return {f.head(rhos), std::exp(f[sigma()]), sums, f.tail(priors)};
}

Accuracy Accuracy::full(const Index units) {
  return {2e-8 * std::sqrt(real(units)), 0.02, 1e-3, 0.01, true};
}

// A one-sided step of some 0.003 in rho leaves the curvature within 1%, and the sweeps leave it
// within 0.5%.
Accuracy Accuracy::sufficient(const Index units) {
  const double step = std::min(1.0, 0.003 * std::sqrt(real(units)));
  return {0.005 * step, 0.5, 0.3 * step, step, false};
}

LatentSearch::LatentSearch(const Propagation& propagation, Settings settings, Matrix information)
    : propagation_(propagation),
      settings_(std::move(settings)),
      information_(std::move(information)) {}

System* LatentSearch::single() const {
  return settings_.feedback == nullptr ? nullptr : settings_.feedback->single();
}

// Several rho have a region and no interval. Theirs only sets the length of a step, and is about
// the room that the norms of the matrices leave.
Interval LatentSearch::rho_range(const Vector& f, const Index k) const {
  if (single() != nullptr) return single()->range().searched();
  const double room = std::max(1 - f.head(layout().rhos).cwiseAbs().dot(settings_.norms), 0.1);
  return {f[k] - room / settings_.norms[k], f[k] + room / settings_.norms[k]};
}

// Returns false outside the admissible region.
bool LatentSearch::set_log_det(Candidate& candidate) const {
  const Vector rho = candidate.f.head(layout().rhos);
  const double copies = settings_.copies;
  candidate.log_det_slopes = Vector::Zero(rho.size());
  if (System* const system = single()) {
    const Jet jet = copies * system->settled(rho[0], 1 / std::sqrt(information_(0, 0)), copies);
    candidate.log_det = jet.value;
    candidate.log_det_slopes[0] = jet.slope;
    candidate.log_det_curvature = jet.curvature;
    candidate.log_det_error = copies * std::abs(system->log_det().error(rho[0]).value);
  } else if (Feedback* const feedback = settings_.feedback) {
    if (!feedback->admits(rho)) return false;
    const Feedback::Need need{information_.topLeftCorner(rho.size(), rho.size()), copies};
    feedback->prepare(rho, need, true);
    candidate.log_det = copies * feedback->log_det(rho, need);
    candidate.log_det_slopes = -copies * feedback->traces(rho);
    candidate.log_det_error = std::abs(feedback->error(0, rho, copies).value);
  }
  return true;
}

void LatentSearch::set_gradient(Candidate& candidate) const {
  const Vector& slopes = candidate.state.slopes;
  candidate.gradient = slopes;
  candidate.gradient.head(layout().rhos) += candidate.log_det_slopes;
  const Index end = layout().first_cut() + layout().cuts;
  for (Index j = layout().first_cut(); j < end; ++j) {
    candidate.gradient[j] = std::exp(candidate.f[j]) * slopes.segment(j, end - j).sum();
  }
  candidate.level = candidate.log_likelihood = candidate.state.log_likelihood + candidate.log_det;
}

// sigma stays at its floor while the likelihood would take it lower. An error model then has no
// errors to correlate.
std::vector<bool> LatentSearch::held_at(const Candidate& candidate) const {
  std::vector<bool> held = settings_.held;
  if (is_at_floor(candidate.f) && candidate.gradient[layout().sigma()] <= 0) {
    held[layout().sigma()] = true;
    if (!settings_.is_lag) held[0] = true;
  }
  return held;
}

LatentSearch::Derivatives LatentSearch::derivatives(const Candidate& candidate) {
  const std::vector<bool> held = held_at(candidate);
  Vector gradient = candidate.gradient;
  for (Index j = 0; j < gradient.size(); ++j) {
    if (held[j]) gradient[j] = 0;
  }
  return {gradient, without_held(information_, held)};
}

// To the maximum, in standard errors.
double LatentSearch::distance(const Candidate& candidate) const {
  const Matrix inverse = free_inverse(information_, held_at(candidate));
  return std::sqrt(
      std::max(0.0, require_finite(sandwich(candidate.gradient.transpose(), inverse)(0, 0))));
}

std::optional<Candidate> LatentSearch::evaluate(const Vector& f, const Sites& start,
                                                const double looseness,
                                                const Coefficients coefficients) {
  Candidate candidate;
  candidate.f = f;
  static_cast<Sites&>(candidate.state) = start;
  if (!set_log_det(candidate)) return std::nullopt;
  const auto tolerance = [&](const Approximation& /*state*/) {
    if (settings_.progress != nullptr) settings_.progress->advance();
    set_gradient(candidate);
    return std::max(accuracy().sweeps, looseness == 0 ? 0 : looseness * distance(candidate));
  };
  const bool has_settled =
      propagation_.converge(layout().parameters_at(f), coefficients, tolerance, candidate.state);
  // Rounding can keep the mismatch above a tight tolerance, where it is harmless.
  if (!has_settled && !(candidate.state.mismatch < 1e3 * accuracy().sweeps &&
                        std::isfinite(candidate.log_likelihood))) {
    return std::nullopt;
  }
  return candidate;
}

Candidate LatentSearch::converged(const Vector& f, const Sites& start,
                                  const Coefficients coefficients) {
  std::optional<Candidate> candidate = evaluate(f, start, 0, coefficients);
  if (!candidate) throw FitError(kNoFixedPoint);
  return *std::move(candidate);
}

Vector LatentSearch::bounded(const Candidate& from, Vector step, const double /*gain*/) const {
  const Vector& f = from.f;
  const Index sigma = layout().sigma();
  // A hair beyond the floor, so that rounding does not leave sigma just above it.
  const double lowest = settings_.lowest_log_sigma - f[sigma] - 1e-12;
  if (step[sigma] < std::min(lowest, 0.0)) {
    // The other steps made up for the whole of sigma's, and alone they could lead downhill.
    std::vector<bool> held = held_at(from);
    held[sigma] = true;
    const Vector following = times(free_inverse(information_, held), information_.col(sigma));
    if (following.allFinite()) step -= (lowest - step[sigma]) * following;
    step[sigma] = lowest;
  }
  double shares = 0;
  for (Index k = 0; k < layout().rhos; ++k) {
    const Interval range = rho_range(f, k);
    shares += std::abs(step[k]) / (step[k] > 0 ? range.upper - f[k] : f[k] - range.lower);
  }
  step /= std::max(
      {1.0, shares / kShareOfRoom, step.tail(step.size() - sigma).lpNorm<Eigen::Infinity>()});
  return step;
}

// Where the level comes from the gradients, it leans to the first, so that their noise refuses no
// step. One that goes far too far is still refused.
std::optional<Candidate> LatentSearch::moved(const Candidate& from, const Vector& step) {
  std::optional<Candidate> to =
      evaluate(from.f + step, from.state, accuracy().looseness, Coefficients::kEstimated);
  if (to && !propagation_.has_exact_level()) {
    to->level = from.level + (0.6 * from.gradient + 0.4 * to->gradient).dot(step);
  }
  return to;
}

LatentSearch::Level LatentSearch::level(const Candidate& candidate) const {
  return {candidate.level, square(candidate.state.mismatch) + candidate.log_det_error +
                               5e-11 * std::abs(candidate.log_likelihood)};
}

// Without a sigma the likelihood is a probability, which only separation takes towards one.
void LatentSearch::learn(const Candidate& from, const Candidate& to) {
  if (settings_.held[layout().sigma()] && to.log_likelihood > -std::log(2.0))
    throw Separation(to.state.coefficients);
  if (single() != nullptr && rho_range(to.f, 0).room(to.f[0]) < kAtBound * std::abs(to.f[0])) {
    throw FitError(
        "The likelihood rises all the way to the bound of the spatial parameter, so it has no "
        "maximum. That happens with few events, and with a trend across the map. Add the "
        "coordinates or a spline of them to the regressors, or use other weights.");
  }
  update_information(from, to);
}

// The BFGS update. Where the likelihood is not concave along the step, longer steps follow.
void LatentSearch::update_information(const Candidate& from, const Candidate& to) {
  const Vector step = to.f - from.f;
  Vector change = from.gradient - to.gradient;
  Vector expected = times(information_, step);
  for (Index j = 0; j < step.size(); ++j) {
    if (settings_.held[j]) change[j] = expected[j] = 0;
  }
  const double share = change.dot(step) / expected.dot(step);
  if (!std::isfinite(share)) return;
  if (share < 0.2) change = (0.8 * change + (0.2 - share) * expected) / (1 - share);  // Powell's
  information_ += change * change.transpose() / change.dot(step) -
                  expected * expected.transpose() / expected.dot(step);
}

double LatentSearch::difference_step(const Candidate& at, const Index j) const {
  const double longest = j < layout().rhos ? 0.01 * rho_range(at.f, j).room(at.f[j]) : 0.01;
  return std::min(accuracy().step / std::sqrt(information_(j, j)), longest);
}

// The information on rho is what the log-determinant's curvature leaves of the differenced part.
// Where the two all but cancel, as in small groups with a high rho, an error of the differences
// grows by their ratio. That error is about an eighth of the step's share of the room to the bound.
bool LatentSearch::is_curvature_rough(const Candidate& at, const ProfileCurvature& profile) const {
  if (!profile.covariance.allFinite()) return true;
  if (single() == nullptr) return false;
  const double growth = std::abs(at.log_det_curvature) * profile.covariance(0, 0);
  return growth * difference_step(at, 0) / rho_range(at.f, 0).room(at.f[0]) / 8 > 0.02;
}

// The log-determinant of one matrix has its own exact curvature, so only the rest is differenced.
ProfileCurvature LatentSearch::curvature(const Candidate& at) {
  const Index size = at.f.size();
  const std::vector<bool> held = held_at(at);
  ProfileCurvature result{{},
                          Matrix::Zero(at.state.coefficients.size(), size),
                          Matrix::Zero(at.state.effects.size(), size),
                          Vector::Zero(size)};
  Matrix information = Matrix::Zero(size, size);
  for (Index j = 0; j < size; ++j) {
    if (held[j]) continue;
    const double step = difference_step(at, j);
    const auto beside = [&](const double by) {
      return converged(at.f + by * Vector::Unit(size, j), at.state, Coefficients::kEstimated);
    };
    const Candidate high = beside(step);
    const Candidate low = accuracy().is_central ? beside(-step) : at;
    const double width = high.f[j] - low.f[j];
    information.col(j) = (low.gradient - high.gradient) / width;
    if (j == 0 && single() != nullptr) {
      information(0, 0) -=
          (low.log_det_slopes[0] - high.log_det_slopes[0]) / width + at.log_det_curvature;
    }
    result.effect_slopes.col(j) = (high.state.effects - low.state.effects) / width;
    result.coefficient_slopes.col(j) = (high.state.coefficients - low.state.coefficients) / width;
    result.pair_slopes[j] = (high.state.pair_correction - low.state.pair_correction) / width;
  }
  information = (information + information.transpose()).eval() / 2;
  result.covariance = free_inverse(information, held);
  if (!result.covariance.allFinite()) return result;
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      if (held[i] || held[j]) information(i, j) = i == j ? information_(i, j) : 0;
    }
  }
  information_ = information;
  return result;
}

std::pair<Candidate, ProfileCurvature> LatentSearch::maximise(const Vector& f, const Sites& start) {
  std::optional<Candidate> first =
      evaluate(f, start, accuracy().looseness, Coefficients::kEstimated);
  if (!first) throw FitError(kNoFixedPoint);
  Candidate best = *std::move(first);
  for (int round = 0; round < kRounds; ++round) {
    best = ascend(*this, std::move(best), square(accuracy().search) / 2, kStepsInRound).point;
    if (best.state.mismatch > accuracy().sweeps)
      best = converged(best.f, best.state, Coefficients::kEstimated);
    ProfileCurvature profile = curvature(best);
    if (distance(best) <= 3 * accuracy().search) return {std::move(best), std::move(profile)};
  }
  throw FitError(
      "The search for the maximum of the likelihood did not converge, so the data hardly determine "
      "some parameter. Simplify the model, or hold `rho` at a few values and compare the fits.");
}

}  // namespace semisar
