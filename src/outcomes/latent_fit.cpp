#include "outcomes/latent_fit.h"

#include <tuple>

#include "network/links.h"
#include "network/products.h"
#include "outcomes/search.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

using Coefficients = Propagation::Coefficients;

constexpr Index kManyUnits = 1000;
constexpr int kUsualSweeps = 35;

// sigma over the noise of a typical count: where it is held, and from where the search for rho
// starts. At the floor it adds 0.04% to the variance.
constexpr double kSigmaFloor = 0.02;
constexpr double kSigmaStart = 0.3;

// The columns of D that are not combinations of others.
Sparse independent_dummies(const Effects* const effects, const Index rows) {
  if (effects == nullptr) return {rows, 0};
  std::vector<int> numbers(effects->columns(), -1);
  int count = 0;
  for (Index column = 0; column < effects->columns(); ++column) {
    if (effects->kept()[column]) numbers[column] = count++;
  }
  std::vector<Eigen::Triplet<double>> entries;
  const Sparse all = effects->all_columns();
  for (int i = 0; i < rows; ++i) {
    for (Sparse::InnerIterator it(all, i); it; ++it) {
      if (numbers[it.index()] >= 0) entries.emplace_back(i, numbers[it.index()], it.value());
    }
  }
  Sparse dummies(rows, count);
  dummies.setFromTriplets(entries.begin(), entries.end());
  return dummies;
}

// What the guesses of the outcome say before any regressor.
struct Spread {
  double count = 0;
  double of_values = 0;
  double of_noise = 0;
};

Spread spread_of(const Outcome& outcome) {
  Spread spread;
  double mean = 0;
  double precision = 0;
  for (Index i = 0; i < outcome.size(); ++i) {
    if (outcome.is_missing(i)) continue;
    const Guess guess = outcome.guess(i);
    const double gap = guess.value - mean;
    mean += gap / ++spread.count;
    spread.of_values += gap * (guess.value - mean);
    precision += guess.precision;
  }
  spread.of_values = std::sqrt(spread.of_values / spread.count);
  spread.of_noise = std::sqrt(spread.count / precision);
  return spread;
}

// The score for rho at zero and its information, where each unit counts by the share of its error
// that its response shows. They give the first step of the search.
Eigen::Vector2d score_at_zero(const LatentModel& model, const Network& network,
                              const Approximation& state, const double sigma) {
  const Index n = network.size();
  Vector shown(n);
  for (Index i = 0; i < n; ++i) {
    shown[i] = model.outcome.is_exact(i) ? 1 : 1 - 1 / (1 + state.sites[i] * square(sigma));
  }
  const Sparse pairs = network.w().cwiseProduct(network.w() + network.wt());
  double information = shown.dot(multiply(view(pairs), shown).col(0));
  Vector lagged = multiply(network.w(), state.innovations);
  if (model.is_lag) {
    const Vector of_mean = multiply(network.w(), state.latent - state.effects - state.innovations);
    const Vector roots = shown.cwiseSqrt();
    lagged += of_mean;
    const LeastSquares span(roots.asDiagonal() * model.x);
    information += span.residuals(roots.cwiseProduct(of_mean)).squaredNorm() / square(sigma);
  }
  return {state.innovations.dot(lagged) / square(sigma),
          std::max(information, square(network.norm_bound()))};
}

// The step in b that the pair correction asks for, within the span of some directions. Its slope
// along each comes from a rerun with b held.
Vector pair_step(LatentSearch& search, const Candidate& best, const Matrix& directions) {
  const Approximation& state = best.state;
  std::vector<Vector> orthonormal;  // in the metric of the information
  Vector step = Vector::Zero(directions.rows());
  for (Index j = 0; j < directions.cols(); ++j) {
    const auto product_with = [&](const Vector& a, const Vector& b) {
      return a.dot(times(state.information, b).col(0));
    };
    Vector direction = directions.col(j);
    const double before = product_with(direction, direction);
    for (const Vector& earlier : orthonormal)
      direction -= product_with(earlier, direction) * earlier;
    const double after = product_with(direction, direction);
    if (!(after > 1e-10 * before)) continue;
    orthonormal.emplace_back(direction / std::sqrt(after));
    Approximation start = state;
    start.coefficients += search.accuracy().step * orthonormal.back();
    const double moved = search.converged(best.f, start, Coefficients::kHeld).state.pair_correction;
    step += (moved - state.pair_correction) / search.accuracy().step * orthonormal.back();
  }
  return step;
}

// With many units, the reruns follow only the rough slope, and b itself, whose size EP understates.
Vector coefficient_correction(LatentSearch& search, const Candidate& best, const bool is_hurried) {
  const Approximation& state = best.state;
  const Index k = state.coefficients.size();
  if (k == 0 || state.pair_correction == 0) return Vector::Zero(k);
  if (!is_hurried) return pair_step(search, best, Matrix::Identity(k, k));
  Vector rough = times(inverse_positive(state.information), state.rough_pair_slopes);
  if (rough.dot(state.rough_pair_slopes) < square(0.05)) return rough;
  return pair_step(search, best, join({rough, state.coefficients}));
}

// Of (rho, b, cuts, sigma), from that of f and of the coordinates of b; equation (16.5).
Matrix whole_covariance(const Candidate& best, const ProfileCurvature& profile,
                        const Matrix& to_coefficients) {
  const Index k = to_coefficients.rows();
  const Index cuts = best.f.size() - 2;
  Matrix slopes = Matrix::Zero(k + cuts + 2, best.f.size());
  slopes(0, kRho) = 1;
  slopes.middleRows(1, k) = times(to_coefficients, profile.coefficient_slopes);
  for (Index j = 0; j < cuts; ++j) {
    slopes.col(2 + j).segment(1 + k + j, cuts - j).setConstant(std::exp(best.f[2 + j]));
  }
  slopes(k + cuts + 1, kLogSigma) = std::exp(best.f[kLogSigma]);
  Matrix covariance = sandwich(slopes, profile.covariance);
  if (k > 0) {
    covariance.block(1, 1, k, k) +=
        sandwich(to_coefficients, inverse_positive(best.state.information));
  }
  return covariance;
}

// Fits the model without a spatial parameter, and from there the whole one.
class LatentFitter {
 public:
  LatentFitter(const LatentModel& model, const SpatialTerm& term)
      : model_(model),
        term_(term),
        system_(term.period != nullptr ? *term.period : *term.system),
        rows_(model.outcome.size()),
        spread_(spread_of(model.outcome)),
        is_hurried_(takes(FastPath::kFewSweeps, rows_ > kManyUnits)),
        progress_("Fitting the latent model", kUsualSweeps),
        propagation_(model, term.weights()) {}

  LatentFit fit(const Matrix& to_coefficients, const LatentRequest& request) {
    const auto [independent, information] = fit_at_zero();
    LatentSearch search(propagation_, settings(true), information);
    Vector f = independent.f;
    f[kRho] = first_rho(independent, information(kRho, kRho));
    if (may_vanish())
      f[kLogSigma] = std::max(f[kLogSigma], std::log(kSigmaStart * spread_.of_noise));
    auto [best, profile] = search.maximise(f, independent.state);
    if (is_hurried_ && search.is_curvature_rough(best, profile)) {
      is_hurried_ = false;
      search.set_accuracy(Accuracy::full(rows_));
      std::tie(best, profile) = search.maximise(best.f, best.state);
    }
    const bool vanishes = search.is_at_floor(best.f);
    if (vanishes && !may_vanish()) throw FitError(kExactFit);
    if (vanishes && !model_.is_lag && term_.free()) {
      best.f[kRho] = 0;
      best = search.converged(best.f, best.state, Coefficients::kEstimated);
      profile.covariance.setZero();
    }
    LatentFit result = finished(last_step(search, best, profile, request.is_corrected), request);
    result.sigma_vanishes = vanishes;
    result.spatial.coefficients = times(to_coefficients, result.spatial.coefficients);
    result.spatial.covariance.matrix = whole_covariance(best, profile, to_coefficients);
    result.spatial.log_likelihood_at_zero = independent.log_likelihood;
    result.spatial.estimates[term_].rough_error = 1 / std::sqrt(search.information()(kRho, kRho));
    return result;
  }

 private:
  bool may_vanish() const { return model_.outcome.scale() == Outcome::Scale::kMayVanish; }

  LatentSearch::Settings settings(const bool is_spatial) {
    std::vector<bool> held(2 + model_.outcome.first_cuts().size(), false);
    held[kRho] = !is_spatial || !term_.free();
    held[kLogSigma] = model_.outcome.scale() == Outcome::Scale::kOne;
    const double floor = may_vanish() ? kSigmaFloor * spread_.of_noise : 1e-6 * spread_.of_values;
    return {is_spatial ? &system_ : nullptr,
            real(rows_) / real(system_.network().size()),
            model_.is_lag,
            held,
            held[kLogSigma] ? -kInfinity : std::log(floor),
            is_hurried_ ? Accuracy::sufficient(rows_) : Accuracy::full(rows_),
            is_spatial ? &progress_ : nullptr};
  }

  // Without links the factor is diagonal, so this costs little. It also gives a first information.
  std::pair<Candidate, Matrix> fit_at_zero() {
    const Sparse no_links(rows_, rows_);
    const Propagation independent(model_, view(no_links));
    const Vector cuts = model_.outcome.first_cuts();
    Vector f = Vector::Zero(2 + cuts.size());
    for (Index j = 0; j < cuts.size(); ++j)
      f[2 + j] = std::log(cuts[j] - (j > 0 ? cuts[j - 1] : 0));
    if (model_.outcome.scale() != Outcome::Scale::kOne) {
      f[kLogSigma] = std::log(0.7 * std::max(spread_.of_values, kSigmaStart * spread_.of_noise));
    }
    const double each = spread_.count / real(f.size() - 1);
    LatentSearch search(independent, settings(false), each * Matrix::Identity(f.size(), f.size()));
    Candidate best = search.maximise(f, independent.first_approximation()).first;
    if (search.is_at_floor(best.f) && !may_vanish()) throw FitError(kExactFit);
    Matrix information = search.information();
    information(kLogSigma, kLogSigma) = std::max(information(kLogSigma, kLogSigma), 1.0);
    information(kRho, kRho) = score(best)[1];
    return {std::move(best), std::move(information)};
  }

  Eigen::Vector2d score(const Candidate& at_zero) const {
    return score_at_zero(model_, term_.system->network(), at_zero.state,
                         std::exp(at_zero.f[kLogSigma]));
  }

  double first_rho(const Candidate& at_zero, const double information) const {
    system_.log_det();
    if (term_.fixed) {
      system_.require(*term_.fixed);
      return *term_.fixed;
    }
    const Interval range = system_.range().searched();
    return Interval{0.7 * range.lower, 0.7 * range.upper}.clamp(score(at_zero)[0] / information);
  }

  // One Newton step to the maximum, of the likelihood with or without the pair correction.
  Candidate last_step(LatentSearch& search, const Candidate& best, const ProfileCurvature& profile,
                      const bool is_corrected) const {
    if (!profile.covariance.allFinite()) return best;
    const Vector slopes = best.gradient + (is_corrected ? 1.0 : 0.0) * profile.pair_slopes;
    const Vector step = search.bounded(best, times(profile.covariance, slopes), 0);
    Approximation start = best.state;
    start.coefficients += times(profile.coefficient_slopes, step);
    if (is_corrected) start.coefficients += coefficient_correction(search, best, is_hurried_);
    return search.converged(best.f + step, start, Coefficients::kHeld);
  }

  LatentFit finished(Candidate last, const LatentRequest& request) const {
    Approximation& state = last.state;
    LatentFit result;
    result.parameters = parameters_at(last.f);
    result.pair_correction = state.pair_correction;
    SpatialFit& spatial = result.spatial;
    spatial.estimates.log_likelihood =
        last.log_likelihood + (request.is_corrected ? state.pair_correction : 0);
    // Under separation, the responses are all but certain.
    if (model_.outcome.scale() == Outcome::Scale::kOne && last.log_likelihood > -std::log(2.0))
      throw Separation(state.coefficients);
    const double rho = last.f[kRho];
    spatial.estimates[term_] = {
        rho, 1, real(rows_) / real(system_.network().size()) * system_.log_det().error(rho)};
    spatial.coefficients = state.coefficients;
    spatial.mean = times(model_.x, state.coefficients) + model_.offset + state.effects;
    if (model_.is_lag) spatial.mean -= rho * multiply(term_.weights(), state.effects);
    spatial.innovations = state.innovations;
    result.latent = state.latent;
    if (!request.needs_conditionals) return result;
    if (state.conditional_means.hasNaN()) {
      state = latent_conditionals(term_.weights(), model_.is_lag, spatial.mean, model_.outcome,
                                  result.parameters, &state.sites);
    }
    result.conditional_means = std::move(state.conditional_means);
    result.conditional_variances = std::move(state.conditional_variances);
    return result;
  }

  const LatentModel& model_;
  const SpatialTerm& term_;
  System& system_;
  Index rows_;
  Spread spread_;
  bool is_hurried_;
  Progress progress_;
  Propagation propagation_;
};

}  // namespace

LatentFit fit_latent(const Regression& regression, const SpatialTerm& term, const Outcome& outcome,
                     const LatentRequest& request) {
  const LeastSquares span = full_rank(regression.within(regression.x), kRegressorAbsorbed);
  const LatentModel model{outcome, term.is_lag(), span.q(), regression.offset,
                          independent_dummies(regression.effects, outcome.size())};
  try {
    return LatentFitter(model, term).fit(span.r_inverse(), request);
  } catch (const Separation& separation) {
    throw Separation(times(span.r_inverse(), separation.direction));
  }
}

Approximation latent_conditionals(const SparseView& w, const bool is_lag, const VectorRef& trend,
                                  const Outcome& outcome, const LatentParameters& at,
                                  const Vector* const sites) {
  const LatentModel model{outcome, is_lag, Matrix(w.rows(), 0), trend, Sparse(w.rows(), 0)};
  const Propagation propagation(model, w, Propagation::Exact::kLeftOutInTurn);
  Approximation state = propagation.first_approximation();
  if (sites != nullptr) state.sites = *sites;
  const auto tolerance = [&](const Approximation& /*state*/) {
    return std::max(1e-6, 1e-7 * real(w.rows() - kManyUnits));
  };
  if (!propagation.converge(at, Coefficients::kHeld, tolerance, state)) {
    throw FitError(
        "The latent values given the responses do not settle on these weights. Use `type = "
        "\"reduced\"`.");
  }
  return state;
}

}  // namespace semisar
