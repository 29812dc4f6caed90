#include "model/within_data.h"

#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

WithinData::WithinData(const Regression& regression, const SpatialTerms& terms)
    : regression_(regression),
      transform_(regression, terms, WithinTransform::kRescale),
      plain_(regression.columns(terms)),
      lags_(join({plain_.rightCols(terms.lag_columns())})) {
  plain_ = regression.within(std::move(plain_));
  if (terms.error().present()) lagged_ = multiply(terms.error().weights(), plain_);
  condensed_ = regression.absorber == nullptr ? Condensed::of(plain_, lagged_)
                                              : Condensed::of(plain_, lagged_within());
  const Matrix left = residual_columns(condensed_.plain, lags_.cols());
  if (!terms.lag().free()) {
    regression.require_error_variance(less_lags(left, Estimates::held(terms).rho()).norm());
    return;
  }
  for (Index k = 0; k < lags_.cols(); ++k)
    require_lag_variation(left.col(1 + k).norm(), lags_.col(k));
  const LeastSquares lags =
      full_rank(left.rightCols(lags_.cols()),
                "One lag of the response is a combination of the others and the regressors, so the "
                "rho cannot be told apart. Use fewer matrices, or fewer terms in `rho`.");
  regression.require_error_variance(lags.residuals(left.col(0)).norm());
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
  return evaluated(regression_.response - times(lags_, at.rho()) -
                   transform_.unfiltered(innovations, at.lambda()));
}

}  // namespace semisar
