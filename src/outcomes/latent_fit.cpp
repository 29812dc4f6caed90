#include "outcomes/latent_fit.h"

#include <tuple>

#include "dense/least_squares.h"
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

double first_sigma(const Outcome& outcome, const Spread& spread) {
  if (outcome.scale() == Outcome::Scale::kOne) return 1;
  return 0.7 * std::max(spread.of_values, kSigmaStart * spread.of_noise);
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
    const Vector of_mean = multiply(network.w(), times(model.x, state.coefficients) + model.offset);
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
    Sites start = state;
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
  Vector rough = times(state.covariance, state.rough_pair_slopes);
  if (rough.dot(state.rough_pair_slopes) < square(0.05)) return rough;
  return pair_step(search, best, join({rough, state.coefficients}));
}

// The derivatives of the parameters as they are reported in those of the search.
Matrix natural_slopes(const LatentLayout& layout, const Vector& f) {
  Matrix slopes = Matrix::Identity(f.size(), f.size());
  slopes(layout.sigma(), layout.sigma()) = std::exp(f[layout.sigma()]);
  const Index end = layout.first_cut() + layout.cuts;
  for (Index j = layout.first_cut(); j < end; ++j)
    slopes.col(j).segment(j, end - j).setConstant(std::exp(f[j]));
  return slopes;
}

// The rows for f, with those for b after the rho.
Matrix with_coefficient_rows(const Index rhos, const Matrix& of_f, const Matrix& of_b) {
  return join({of_f.topRows(rhos).transpose(), of_b.transpose(),
               of_f.bottomRows(of_f.rows() - rhos).transpose()})
      .transpose();
}

// Fits the model without spatial parameters, and from there the whole one.
class LatentFitter {
 public:
  LatentFitter(const LatentModel& model, const SpatialTerms& terms, const Spread& spread)
      : model_(model),
        terms_(terms),
        layout_{terms.count(), model.outcome.first_cuts().size(),
                model.effects == nullptr ? 0 : model.effects->first_parameters().size()},
        rows_(model.outcome.size()),
        spread_(spread),
        is_hurried_(takes(FastPath::kFewSweeps, rows_ > kManyUnits || model.effects != nullptr ||
                                                    model.smooths != nullptr)),
        progress_("Fitting the latent model", kUsualSweeps * (1 + layout_.priors)),
        propagation_(model, terms.weights()) {}

  LatentFit fit(const Regression& regression, const Matrix& to_coefficients,
                const LatentRequest& request) {
    const auto [independent, information] = fit_at_zero();
    LatentSearch search(propagation_, settings(true), information);
    Vector f = independent.f;
    f.head(layout_.rhos) = first_rho(independent);
    if (may_vanish() && layout_.rhos > 0)
      f[layout_.sigma()] = std::max(f[layout_.sigma()], std::log(kSigmaStart * spread_.of_noise));
    auto [best, profile] = search.maximise(f, independent.state);
    if (is_hurried_ && search.is_curvature_rough(best, profile)) {
      is_hurried_ = false;
      search.set_accuracy(Accuracy::full(rows_));
      std::tie(best, profile) = search.maximise(best.f, best.state);
    }
    const bool vanishes = search.is_at_floor(best.f);
    if (vanishes && !may_vanish()) throw FitError(kExactFit);
    if (vanishes && !model_.is_lag && terms_[0].free()) {
      best.f[0] = 0;
      best = search.converged(best.f, best.state, Coefficients::kEstimated);
      profile.covariance.row(0).setZero();
      profile.covariance.col(0).setZero();
    }
    const Candidate last = last_step(search, best, profile, request.is_corrected);
    LatentFit result = finished(last, search.information(), request);
    result.sigma_vanishes = vanishes;
    result.spatial.log_likelihood_at_zero = independent.log_likelihood;
    result.spatial.covariance.matrix = whole_covariance(best, profile);
    if (model_.effects != nullptr || request.is_robust || !request.tests.empty())
      use_residuals(last, profile, regression, to_coefficients, request, result);
    if (model_.effects != nullptr) add_effects(best, last, profile, result);
    to_original_columns(to_coefficients, result);
    return result;
  }

 private:
  bool may_vanish() const { return model_.outcome.scale() == Outcome::Scale::kMayVanish; }

  Feedback& feedback() const {
    return *(terms_[0].period_feedback != nullptr ? terms_[0].period_feedback : terms_[0].feedback);
  }

  double copies() const {
    return terms_.empty() || terms_[0].period_feedback == nullptr
               ? 1
               : real(rows_) / real(terms_[0].period->network().size());
  }

  Vector norms() const {
    Vector bounds(layout_.rhos);
    for (Index k = 0; k < layout_.rhos; ++k) bounds[k] = terms_[k].system->network().norm_bound();
    return bounds;
  }

  LatentSearch::Settings settings(const bool is_spatial) {
    std::vector<bool> held(layout_.size(), false);
    for (Index k = 0; k < layout_.rhos; ++k) held[k] = !is_spatial || !terms_[k].free();
    held[layout_.sigma()] = model_.outcome.scale() == Outcome::Scale::kOne;
    const double floor = may_vanish() ? kSigmaFloor * spread_.of_noise : 1e-6 * spread_.of_values;
    return {layout_,
            is_spatial && !terms_.empty() ? &feedback() : nullptr,
            norms(),
            copies(),
            model_.is_lag,
            held,
            held[layout_.sigma()] ? -kInfinity : std::log(floor),
            is_hurried_ ? Accuracy::sufficient(rows_) : Accuracy::full(rows_),
            is_spatial ? &progress_ : nullptr};
  }

  // Without links the factor is diagonal, so this costs little. It also gives a first information.
  std::pair<Candidate, Matrix> fit_at_zero() {
    const Sparse no_links(rows_, rows_);
    const Propagation independent(model_, Weights(layout_.rhos, view(no_links)));
    const Vector cuts = model_.outcome.first_cuts();
    Vector f = Vector::Zero(layout_.size());
    for (Index j = 0; j < cuts.size(); ++j)
      f[layout_.first_cut() + j] = std::log(cuts[j] - (j > 0 ? cuts[j - 1] : 0));
    f[layout_.sigma()] = std::log(first_sigma(model_.outcome, spread_));
    Vector diagonal = Vector::Constant(f.size(), spread_.count / real(1 + layout_.cuts));
    if (model_.effects != nullptr) {
      f.tail(layout_.priors) = model_.effects->first_parameters();
      diagonal.tail(layout_.priors) = model_.effects->first_information();
    }
    LatentSearch search(independent, settings(false), diagonal.asDiagonal());
    Candidate best = search.maximise(f, independent.first_approximation()).first;
    if (search.is_at_floor(best.f) && !may_vanish()) throw FitError(kExactFit);
    Matrix information = search.information();
    double& of_sigma = information(layout_.sigma(), layout_.sigma());
    of_sigma = std::max(of_sigma, 1.0);
    for (Index k = 0; k < layout_.rhos; ++k) information(k, k) = score(best, k)[1];
    return {std::move(best), std::move(information)};
  }

  Eigen::Vector2d score(const Candidate& at_zero, const Index k) const {
    return score_at_zero(model_, terms_[k].system->network(), at_zero.state,
                         std::exp(at_zero.f[layout_.sigma()]));
  }

  // Several matrices share the step that each would take alone.
  Vector first_rho(const Candidate& at_zero) const {
    Vector rho(layout_.rhos);
    if (terms_.empty()) return rho;
    System* const single = feedback().single();
    if (single != nullptr) single->log_det();
    for (Index k = 0; k < rho.size(); ++k) {
      const double reach = 1 / norms()[k];
      const Interval range =
          single != nullptr ? single->range().searched() : Interval{-reach, reach};
      const Eigen::Vector2d at = score(at_zero, k);
      rho[k] = terms_[k].fixed.value_or(
          Interval{0.7 * range.lower, 0.7 * range.upper}.clamp(at[0] / at[1]) / real(rho.size()));
    }
    if (!terms_[0].free()) feedback().require(rho);
    return rho;
  }

  // One Newton step to the maximum, of the likelihood with or without the pair correction.
  Candidate last_step(LatentSearch& search, const Candidate& best, const ProfileCurvature& profile,
                      const bool is_corrected) const {
    if (!profile.covariance.allFinite()) return best;
    const Vector slopes = best.gradient + (is_corrected ? 1.0 : 0.0) * profile.pair_slopes;
    const Vector step = search.bounded(best, times(profile.covariance, slopes), 0);
    Sites start = best.state;
    start.coefficients += times(profile.coefficient_slopes, step);
    if (is_corrected) {
      start.coefficients += coefficient_correction(
          search, best, is_hurried_ || model_.effects != nullptr || model_.smooths != nullptr);
    }
    return search.converged(best.f + step, start, Coefficients::kHeld);
  }

  LatentFit finished(const Candidate& last, const Matrix& information,
                     const LatentRequest& request) const {
    const Approximation& state = last.state;
    LatentFit result;
    result.parameters = layout_.parameters_at(last.f);
    const Vector& rho = result.parameters.rho;
    result.pair_correction = state.pair_correction;
    SmoothFit& spatial = result.spatial;
    spatial.estimates.log_likelihood =
        last.log_likelihood + (request.is_corrected ? state.pair_correction : 0);
    // Under separation, the responses are all but certain.
    if (model_.outcome.scale() == Outcome::Scale::kOne && last.log_likelihood > -std::log(2.0))
      throw Separation(state.coefficients);
    spatial.estimates.lags.resize(terms_.lag_columns());
    for (Index k = 0; k < layout_.rhos; ++k) {
      spatial.estimates[terms_[k]] = {rho[k], 1 / std::sqrt(information(k, k)),
                                      feedback().error(k, rho, copies())};
    }
    spatial.coefficients = state.coefficients;
    spatial.mean = times(model_.x, state.coefficients) + model_.offset +
                   (model_.is_lag ? filtered(terms_.weights(), rho, state.flat_effects)
                                  : Matrix(state.flat_effects));
    spatial.innovations = state.innovations;
    if (model_.smooths != nullptr) {
      const Penalties& penalties = model_.smooths->penalties;
      spatial.smoothing.emplace(
          [&](Index /*penalty*/) { return state.penalised_data; }, kInfinity, penalties,
          PenalisedFit(state.penalised_data, kInfinity, penalties, state.log_weights));
    }
    result.latent = state.latent;
    if (request.needs_conditionals) add_conditionals(state, result);
    return result;
  }

  // Those of exact responses take the effects as known, so that they are a little too close.
  void add_conditionals(const Approximation& state, LatentFit& result) const {
    result.conditional_means = state.conditional_means;
    result.conditional_variances = state.conditional_variances;
    if (!state.conditional_means.hasNaN()) return;
    Vector trend = result.spatial.mean;
    if (const LatentEffects* const effects = model_.effects) {
      const Vector outer = multiply(view(effects->outer()), state.effects);
      trend += multiply(view(effects->inner()), state.effects) +
               (model_.is_lag ? Matrix(outer) : solver(result.parameters.rho)->solve(outer));
    }
    LatentParameters at = result.parameters;
    at.prior.resize(0);
    Approximation given = latent_conditionals(terms_.weights(), model_.is_lag, trend,
                                              model_.outcome, at, &state.sites);
    result.conditional_means = std::move(given.conditional_means);
    result.conditional_variances = std::move(given.conditional_variances);
  }

  std::shared_ptr<const Solver> solver(const Vector& rho) const {
    return terms_.empty() ? nullptr : terms_[0].feedback->solver(rho, 1e-9);
  }

  // Of (rho, the coordinates of b, the other parameters); equation (16.5).
  Matrix whole_covariance(const Candidate& best, const ProfileCurvature& profile) const {
    const Index k = model_.x.cols();
    Matrix covariance =
        sandwich(with_coefficient_rows(layout_.rhos, natural_slopes(layout_, best.f),
                                       profile.coefficient_slopes),
                 profile.covariance);
    if (k > 0) covariance.block(layout_.rhos, layout_.rhos, k, k) += best.state.covariance;
    return covariance;
  }

  void use_residuals(const Candidate& last, const ProfileCurvature& profile,
                     const Regression& regression, const Matrix& to_coefficients,
                     const LatentRequest& request, LatentFit& result) const {
    const std::shared_ptr<const Solver> inverse = solver(result.parameters.rho);
    const LatentResiduals residuals(propagation_, result.parameters, last.state, inverse.get());
    ProbedMatrix& covariance = result.spatial.covariance;
    if (request.is_robust && covariance.matrix.allFinite() && layout_.rhos + model_.x.cols() > 0) {
      covariance = residuals.robust_covariance(covariance.matrix,
                                               profile.coefficient_slopes.leftCols(layout_.rhos),
                                               regression.clusters, to_coefficients);
    }
    if (!request.tests.empty()) {
      std::vector<bool> held;
      for (Index j = 0; j < layout_.size(); ++j) held.push_back(profile.covariance(j, j) == 0);
      result.deviates = residuals.deviates(request.tests, held);
    }
    if (model_.effects == nullptr) return;
    result.effect_variances = residuals.effect_variances();
    double& likelihood = result.spatial.estimates.log_likelihood;
    likelihood += model_.effects->has_learnt() ? kMissing : residuals.likelihood_remainder();
  }

  // The slopes along the profile include those through b, which has its own.
  void add_effects(const Candidate& best, const Candidate& last, const ProfileCurvature& profile,
                   LatentFit& result) const {
    result.effects = last.state.effects;
    const Matrix& in_b = best.state.effect_slopes;
    const Matrix in_others = times(profile.effect_slopes - times(in_b, profile.coefficient_slopes),
                                   inverse_general(natural_slopes(layout_, best.f)));
    result.effect_slopes =
        with_coefficient_rows(layout_.rhos, in_others.transpose(), in_b.transpose()).transpose();
    const EffectPrior prior(*model_.effects, result.parameters.prior);
    result.deviations.resize(static_cast<Index>(model_.effects->terms().size()));
    for (Index j = 0; j < result.deviations.size(); ++j)
      result.deviations[j] = prior.deviations()[model_.effects->terms()[j].first];
  }

  void to_original_columns(const Matrix& to_coefficients, LatentFit& result) const {
    const Index k = model_.x.cols();
    Matrix& covariance = result.spatial.covariance.matrix;
    Matrix map = Matrix::Identity(covariance.rows(), covariance.rows());
    map.block(layout_.rhos, layout_.rhos, k, k) = to_coefficients;
    covariance = sandwich(map, covariance);
    result.spatial.coefficients = times(to_coefficients, result.spatial.coefficients);
    if (model_.effects == nullptr || k == 0) return;
    auto in_b = result.effect_slopes.middleCols(layout_.rhos, k);
    in_b = times(in_b, inverse_general(to_coefficients));
  }

  const LatentModel& model_;
  const SpatialTerms& terms_;
  LatentLayout layout_;
  Index rows_;
  Spread spread_;
  bool is_hurried_;  // the search takes Accuracy::sufficient(), and not Accuracy::full()
  Progress progress_;
  Propagation propagation_;
};

}  // namespace

LatentFit fit_latent(const Regression& regression, const SpatialTerms& terms,
                     const Outcome& outcome, const LatentRequest& request) {
  const LeastSquares span = full_rank(regression.within(regression.x), kRegressorAbsorbed);
  const bool is_lag = !terms.error().present();
  const Spread spread = spread_of(outcome);
  std::optional<LatentEffects> effects;
  if (!request.factors.empty())
    effects.emplace(request.factors, terms.weights(), is_lag, first_sigma(outcome, spread));
  std::optional<LatentPenalties> smooths;
  if (request.penalties != nullptr && request.penalties->count() > 0)
    smooths.emplace(LatentPenalties{*request.penalties, span.r(), span.r_inverse()});
  const LatentModel model{outcome,
                          is_lag,
                          span.q(),
                          regression.offset,
                          independent_dummies(regression.effects, outcome.size()),
                          effects ? &*effects : nullptr,
                          smooths ? &*smooths : nullptr};
  try {
    return LatentFitter(model, terms, spread).fit(regression, span.r_inverse(), request);
  } catch (const Separation& separation) {
    throw Separation(times(span.r_inverse(), separation.direction));
  }
}

Approximation latent_conditionals(const Weights& weights, const bool is_lag, const VectorRef& trend,
                                  const Outcome& outcome, const LatentParameters& at,
                                  const Vector* const sites) {
  const Index n = trend.size();
  const LatentModel model{outcome, is_lag, Matrix(n, 0), trend, Sparse(n, 0)};
  const Propagation propagation(model, weights, Propagation::Exact::kLeftOutInTurn);
  Approximation state = propagation.first_approximation();
  if (sites != nullptr) state.sites = *sites;
  const auto tolerance = [&](const Approximation& /*state*/) {
    return std::max(1e-6, 1e-7 * real(n - kManyUnits));
  };
  if (!propagation.converge(at, Coefficients::kHeld, tolerance, state)) {
    throw FitError(
        "The latent values given the responses do not settle on these weights. Use `type = "
        "\"reduced\"`.");
  }
  return state;
}

}  // namespace semisar
