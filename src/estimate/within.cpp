#include "estimate/within.h"

#include "estimate/root_finder.h"
#include "estimate/within_covariance.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr const char* kNoRoot =
    "The score has no root: once the effects are removed, it keeps its sign to the end of the "
    "admissible interval, so these data cannot tell the process from one that is not stable. Look "
    "for an omitted trend, or use fewer `effects` or other weights.";

// e0 and eL.
Matrix residual_pair(const Matrix& columns) {
  return LeastSquares(columns.leftCols(columns.cols() - 2), kKeepAll)
      .residuals(columns.rightCols(2));
}

class WithinScore final : public Score {
 public:
  WithinScore(const WithinData& data, Contrasts& contrasts, Maximum& estimates)
      : data_(data), contrasts_(contrasts), estimates_(estimates) {
    if (contrasts.lag().free()) terms_.push_back(&estimates.rho);
    if (contrasts.error().free()) terms_.push_back(&estimates.lambda);
    // The guide that gave the start can end at a bound.
    for (Index j = 0; j < count(); ++j) {
      const Interval range = system(j).range().searched();
      terms_[j]->value = Interval{0.8 * range.lower, 0.95 * range.upper}.clamp(terms_[j]->value);
      terms_[j]->rough_error = std::max(terms_[j]->rough_error, 1e-3 * system(j).typical_error());
    }
  }

  Index count() const override { return static_cast<Index>(terms_.size()); }
  System& system(const Index j) const override {
    return *(is_lag(j) ? contrasts_.lag() : contrasts_.error()).system;
  }
  const SpatialEstimate& start(const Index j) const override { return *terms_[j]; }
  Vector settle(const Vector& theta) override { return at(theta, true); }
  Vector nearby(const Vector& theta) override { return at(theta, false); }

  void store(const Vector& root) {
    for (Index j = 0; j < count(); ++j) terms_[j]->value = root[j];
  }

 private:
  bool is_lag(const Index j) const { return terms_[j] == &estimates_.rho; }

  Vector at(const Vector& theta, const bool settle) {
    const double rho = contrasts_.lag().free() ? theta[0] : estimates_.rho.value;
    const double lambda = contrasts_.error().free() ? theta[count() - 1] : estimates_.lambda.value;
    if (lambda != lambda_) pair_ = residual_pair(data_.at(lambda_ = lambda, contrasts_));
    const Vector e = evaluated(pair_.col(0) - rho * pair_.col(1));
    const double variance = e.squaredNorm() / contrasts_.df();
    Vector score(count());
    for (Index j = 0; j < count(); ++j) {
      const EffectProbes::Traced trace =
          contrasts_.trace(is_lag(j), rho, lambda, terms_[j]->rough_error, settle);
      const double form = is_lag(j)
                              ? e.dot(pair_.col(1))
                              : e.dot(contrasts_.on_rows(lag_operator(system(j), lambda, 1e-9), e));
      score[j] = form / variance - trace.values[0];
      if (!settle) continue;
      Jet& error = terms_[j]->log_det_error;
      error = contrasts_.copies() * system(j).log_det().error(theta[j]);
      error.slope = std::hypot(error.slope, trace.error);
    }
    return score;
  }

  const WithinData& data_;
  Contrasts& contrasts_;
  Maximum& estimates_;
  std::vector<SpatialEstimate*> terms_;
  double lambda_ = kMissing;
  Matrix pair_;
};

// A parameter's term in the likelihood of the contrasts, where there is one.
double log_jacobian(Contrasts& contrasts, const bool is_lag, const double value,
                    const double standard_error) {
  const SpatialParameter& parameter = is_lag ? contrasts.lag() : contrasts.error();
  if (!parameter.present() || value == 0) return 0;
  const double log_det = parameter.system->settled(value, standard_error, contrasts.copies()).value;
  if (is_lag ? contrasts.lag_is_closed() : contrasts.error_is_closed())
    return parameter.jacobian(value).value;
  return is_lag ? kMissing : contrasts.copies() * log_det - contrasts.log_gram_ratio(value) / 2;
}

double log_likelihood(Contrasts& contrasts, const Matrix& pair, const Maximum& at) {
  const double jacobian = log_jacobian(contrasts, true, at.rho.value, at.rho.rough_error) +
                          log_jacobian(contrasts, false, at.lambda.value, at.lambda.rough_error);
  return LagResiduals(pair, static_cast<Index>(contrasts.df()))
      .log_likelihood(at.rho.value, {jacobian})
      .value;
}

}  // namespace

WithinData::WithinData(const Regression& regression, const SpatialParameter& lag,
                       const SpatialParameter& error)
    : plain(regression_data(regression, lag)) {
  lagged_response = plain.rightCols(1);
  if (regression.effects != nullptr) plain = regression.effects->remove(plain);
  if (error.present()) lagged = multiply(error.system->network().w(), plain);
}

Matrix WithinData::at(const double lambda, Contrasts& contrasts) const {
  return lambda == 0 ? plain : contrasts.remove(plain - lambda * lagged, lambda);
}

Matrix WithinData::lagged_within(const Regression& regression) const {
  return lagged.size() == 0 ? lagged : regression.within(lagged);
}

void require_interior(const SpatialParameter& parameter, const double value) {
  if (parameter.free() && parameter.lost > 0 && value * parameter.lost_eigenvalue > 1 - 1e-4)
    throw FitError(kNoRoot);
}

LikelihoodFit fit_within(const Regression& regression, const SpatialParameter& lag,
                         const SpatialParameter& error, const InformationKind information) {
  const Index k = regression.x.cols();
  Contrasts contrasts(regression, lag, error);
  const WithinData data(regression, lag, error);
  const ErrorProfile profile(data.plain, data.lagged_within(regression), regression.contrasts());
  if (lag.free() && !(profile.at(0).pair.col(1).norm() > 1e-13 * data.lagged_response.norm()))
    throw FitError(kLagIsRegressor);

  LikelihoodFit fit;
  Maximum& estimates = fit.estimates;
  estimates = maximise(profile, contrasts.lag(), contrasts.error());
  fit.log_likelihood_at_zero = profile.at(0).residuals.log_likelihood(0, {}).value;
  if (!contrasts.closed()) {
    WithinScore score(data, contrasts, estimates);
    const std::optional<Root> root = find_root(score);
    if (!root) throw FitError(kNoRoot);
    score.store(root->theta);
  }
  const double rho = estimates.rho.value;
  const double lambda = estimates.lambda.value;
  require_interior(contrasts.lag(), rho);
  require_interior(contrasts.error(), lambda);

  const Matrix filtered = lambda == 0 ? Matrix() : data.at(lambda, contrasts);
  const Matrix& columns = lambda == 0 ? data.plain : filtered;
  const LeastSquares x = full_rank(columns.leftCols(k), kRegressorAbsorbed);
  const Vector target = evaluated(columns.col(k) - rho * columns.col(k + 1));
  fit.coefficients = x.coefficients(target);
  fit.innovations = x.residuals(target);
  if (!(fit.innovations.norm() > 1e-13 * regression.response.norm())) throw FitError(kExactFit);
  if (!contrasts.closed())
    estimates.log_likelihood = log_likelihood(contrasts, residual_pair(columns), estimates);
  fit.mean = evaluated(regression.response - rho * data.lagged_response -
                       contrasts.unfiltered(fit.innovations, lambda));
  if (information == InformationKind::kNone) return fit;
  std::optional<VectorRef> lagged;
  if (lag.free()) lagged.emplace(columns.col(k + 1));
  fit.covariance = within_covariance(within_scores(contrasts, estimates),
                                     {x, fit.innovations, lagged, contrasts.df()},
                                     clusters_for(regression, information));
  return fit;
}

Vector within_path(const Regression& regression, const SpatialParameter& lag,
                   const SpatialParameter& error, const Vector& path) {
  Contrasts contrasts(regression, lag, error);
  const WithinData data(regression, lag, error);
  const ErrorProfile profile(data.plain, data.lagged_within(regression), regression.contrasts());
  return path.unaryExpr([&](const double x) {
    Maximum at;
    at.rho.value = lag.free() ? x : lag.fixed.value_or(0);
    at.lambda.value = lag.free() ? error.fixed.value_or(0) : x;
    at.rho.rough_error = at.lambda.rough_error = (path.maxCoeff() - path.minCoeff()) / 8;
    return log_likelihood(contrasts,
                          contrasts.error_is_closed()
                              ? profile.at(at.lambda.value).pair
                              : residual_pair(data.at(at.lambda.value, contrasts)),
                          at);
  });
}

}  // namespace semisar
