#include "model/within_data.h"

#include "network/products.h"

namespace semisar {

WithinData::WithinData(const Regression& regression, const SpatialTerms& terms)
    : regression_(regression),
      transform_(regression, terms, WithinTransform::kRescale),
      plain_(regression.columns(terms.lag())),
      lagged_response_(evaluated(plain_.col(plain_.cols() - 1))) {
  plain_ = regression.within(std::move(plain_));
  if (terms.error().present()) lagged_ = multiply(terms.error().weights(), plain_);
  condensed_ = regression.absorber == nullptr ? Condensed::of(plain_, lagged_)
                                              : Condensed::of(plain_, lagged_within());
  const Matrix pair = residual_pair(condensed_.plain);
  if (terms.lag().free()) require_lag_variation(pair.col(1).norm(), lagged_response_);
  const LagResiduals residuals(pair, regression.within_df());
  const double rho =
      terms.lag().free() ? residuals.least_squares_rho() : terms.lag().fixed.value_or(0);
  regression.require_error_variance(std::sqrt(residuals.sum_of_squares(rho)));
}

const Matrix& WithinData::at(const double lambda) {
  if (lambda == 0) return plain_;
  if (lambda != lambda_) filtered_ = transform_.remove(plain_ - lambda * lagged_, lambda);
  lambda_ = lambda;
  return filtered_;
}

Matrix WithinData::lagged_within() const {
  return lagged_.size() == 0 ? lagged_ : regression_.within(lagged_);
}

Matrix WithinData::coordinates(const double lambda) {
  if (lambda == 0 || transform_.error_is_invariant()) return condensed_.filtered(lambda);
  return condensed(at(lambda));
}

Vector WithinData::mean(const Estimates& at, const Vector& innovations) const {
  return evaluated(regression_.response - at.rho.value * lagged_response_ -
                   transform_.unfiltered(innovations, at.lambda.value));
}

}  // namespace semisar
