#include "estimate/within.h"

#include "estimate/within_covariance.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// e0 and eL.
Matrix residual_pair(const Matrix& columns) {
  return LeastSquares(columns.leftCols(columns.cols() - 2), kKeepAll)
      .residuals(columns.rightCols(2));
}

class WithinScore final : public ContrastScore {
 public:
  WithinScore(const WithinData& data, Contrasts& contrasts, Maximum& estimates)
      : ContrastScore(contrasts, estimates), data_(data), contrasts_(contrasts) {}

 private:
  double form(const bool is_lag, const double rho, const double lambda) override {
    if (lambda != lambda_) pair_ = residual_pair(data_.at(lambda_ = lambda, contrasts_));
    const Vector e = evaluated(pair_.col(0) - rho * pair_.col(1));
    const double variance = e.squaredNorm() / contrasts_.df();
    if (is_lag) return e.dot(pair_.col(1)) / variance;
    return e.dot(contrasts_.on_rows(lag_operator(*contrasts_.error().system, lambda, 1e-9), e)) /
           variance;
  }

  const WithinData& data_;
  Contrasts& contrasts_;
  double lambda_ = kMissing;
  Matrix pair_;
};

double log_likelihood(Contrasts& contrasts, const Matrix& pair, const Maximum& at) {
  return LagResiduals(pair, static_cast<Index>(contrasts.df()))
      .log_likelihood(at.rho.value, {log_jacobian(contrasts, at)})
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

LikelihoodFit fit_within(const Regression& regression, const SpatialParameter& lag,
                         const SpatialParameter& error, const InformationKind information) {
  const Index k = regression.x.cols();
  Contrasts contrasts(regression, lag, error);
  const WithinData data(regression, lag, error);
  const ErrorProfile profile(data.plain, data.lagged_within(regression), regression.contrasts());
  if (lag.free() && is_negligible(profile.at(0).pair.col(1).norm(), data.lagged_response.norm()))
    throw FitError(kLagIsRegressor);

  LikelihoodFit fit;
  Maximum& estimates = fit.estimates;
  estimates = maximise(profile, contrasts.lag(), contrasts.error());
  fit.log_likelihood_at_zero = profile.at(0).residuals.log_likelihood(0, {}).value;
  if (!contrasts.closed()) WithinScore(data, contrasts, estimates).solve();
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
  if (is_negligible(fit.innovations.norm(), regression.response.norm())) throw FitError(kExactFit);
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
