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

LatentParameters parameters_at(const Vector& f) {
  Vector cuts = f.tail(f.size() - 2).array().exp();
  std::partial_sum(cuts.data(), cuts.data() + cuts.size(), cuts.data());
  return {f[kRho], std::exp(f[kLogSigma]), cuts};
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

Interval LatentSearch::rho_range() const {
  return settings_.system == nullptr ? Interval{-1, 1} : settings_.system->range().searched();
}

void LatentSearch::set_gradient(Candidate& candidate) const {
  const Vector& slopes = candidate.state.slopes;
  candidate.gradient = slopes;
  candidate.gradient[kRho] += candidate.log_det.slope;
  for (Index j = 2; j < slopes.size(); ++j) {
    candidate.gradient[j] = std::exp(candidate.f[j]) * slopes.tail(slopes.size() - j).sum();
  }
  candidate.log_likelihood = candidate.state.log_likelihood + candidate.log_det.value;
}

// sigma stays at its floor while the likelihood would take it lower. An error model then has no
// errors to correlate.
std::vector<bool> LatentSearch::held_at(const Candidate& candidate) const {
  std::vector<bool> held = settings_.held;
  if (is_at_floor(candidate.f) && candidate.gradient[kLogSigma] <= 0) {
    held[kLogSigma] = true;
    if (!settings_.is_lag) held[kRho] = true;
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

std::optional<Candidate> LatentSearch::evaluate(const Vector& f, const Approximation& start,
                                                const double looseness,
                                                const Coefficients coefficients) {
  Candidate candidate;
  candidate.f = f;
  candidate.state.sites = start.sites;
  candidate.state.coefficients = start.coefficients;
  if (System* const system = settings_.system) {
    const double error = 1 / std::sqrt(information_(kRho, kRho));
    candidate.log_det = settings_.copies * system->settled(f[kRho], error, settings_.copies);
    candidate.log_det_error = settings_.copies * std::abs(system->log_det().error(f[kRho]).value);
  }
  const auto tolerance = [&](const Approximation& /*state*/) {
    if (settings_.progress != nullptr) settings_.progress->advance();
    set_gradient(candidate);
    return std::max(accuracy().sweeps, looseness == 0 ? 0 : looseness * distance(candidate));
  };
  const bool has_settled =
      propagation_.converge(parameters_at(f), coefficients, tolerance, candidate.state);
  // Rounding can keep the mismatch above a tight tolerance, where it is harmless.
  if (!has_settled && !(candidate.state.mismatch < 1e3 * accuracy().sweeps &&
                        std::isfinite(candidate.log_likelihood))) {
    return std::nullopt;
  }
  return candidate;
}

Candidate LatentSearch::converged(const Vector& f, const Approximation& start,
                                  const Coefficients coefficients) {
  std::optional<Candidate> candidate = evaluate(f, start, 0, coefficients);
  if (!candidate) throw FitError(kNoFixedPoint);
  return *std::move(candidate);
}

Vector LatentSearch::bounded(const Candidate& from, Vector step, const double /*gain*/) const {
  const Vector& f = from.f;
  const double room = step[kRho] > 0 ? rho_range().upper - f[kRho] : f[kRho] - rho_range().lower;
  step /= std::max({1.0, std::abs(step[kRho]) / (kShareOfRoom * room),
                    step.tail(step.size() - 1).lpNorm<Eigen::Infinity>()});
  // A hair beyond the floor, so that rounding does not leave sigma just above it.
  if (step[kLogSigma] < 0) {
    step[kLogSigma] = std::max(step[kLogSigma], settings_.lowest_log_sigma - f[kLogSigma] - 1e-12);
  }
  return step;
}

std::optional<Candidate> LatentSearch::moved(const Candidate& from, const Vector& step) {
  return evaluate(from.f + step, from.state, accuracy().looseness, Coefficients::kEstimated);
}

LatentSearch::Level LatentSearch::level(const Candidate& candidate) const {
  return {candidate.log_likelihood, square(candidate.state.mismatch) + candidate.log_det_error +
                                        5e-11 * std::abs(candidate.log_likelihood)};
}

// Without a sigma the likelihood is a probability, which only separation takes towards one.
void LatentSearch::learn(const Candidate& from, const Candidate& to) {
  if (settings_.held[kLogSigma] && to.log_likelihood > -std::log(2.0))
    throw Separation(to.state.coefficients);
  if (rho_range().room(to.f[kRho]) < kAtBound * std::abs(to.f[kRho])) {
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
  const double longest = j == kRho ? 0.01 * rho_range().room(at.f[kRho]) : 0.01;
  return std::min(accuracy().step / std::sqrt(information_(j, j)), longest);
}

// The information on rho is what the log-determinant's curvature leaves of the differenced part.
// Where the two all but cancel, as in small groups with a high rho, an error of the differences
// grows by their ratio. That error is about an eighth of the step's share of the room to the bound.
bool LatentSearch::is_curvature_rough(const Candidate& at, const ProfileCurvature& profile) const {
  if (!profile.covariance.allFinite()) return true;
  const double growth = std::abs(at.log_det.curvature) * profile.covariance(kRho, kRho);
  return growth * difference_step(at, kRho) / rho_range().room(at.f[kRho]) / 8 > 0.02;
}

// The log-determinant has its own exact curvature, so only the rest is differenced.
ProfileCurvature LatentSearch::curvature(const Candidate& at) {
  const Index size = at.f.size();
  const std::vector<bool> held = held_at(at);
  ProfileCurvature result{{}, Matrix::Zero(at.state.coefficients.size(), size), Vector::Zero(size)};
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
    information(kRho, j) -= (low.log_det.slope - high.log_det.slope) / width;
    if (j == kRho) information(kRho, kRho) -= at.log_det.curvature;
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

std::pair<Candidate, ProfileCurvature> LatentSearch::maximise(const Vector& f,
                                                              const Approximation& start) {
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
