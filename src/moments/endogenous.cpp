#include "moments/endogenous.h"

#include <algorithm>

#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// The listed columns, or all the others.
Matrix pick(const MatrixRef& x, const std::vector<int>& columns, const bool listed) {
  const auto count = static_cast<Index>(columns.size());
  Matrix picked = unfilled(x.rows(), listed ? count : x.cols() - count);
  Index next = 0;
  for (Index j = 0; j < x.cols(); ++j) {
    if ((std::find(columns.begin(), columns.end(), j) != columns.end()) == listed)
      picked.col(next++) = x.col(j);
  }
  return picked;
}

LeastSquares lagged_span(const Regression& regression, const MatrixRef& exogenous,
                         const MatrixRef& excluded, const SpatialTerms& terms) {
  if (excluded.cols() == 0) {
    return !terms.lag().present()
               ? LeastSquares(regression.within(exogenous))
               : lag_instruments(terms.lags().weights(), regression.with_columns(exogenous));
  }
  if (terms.lag().present()) {
    const Matrix both = join({exogenous, excluded});
    return lag_instruments(terms.lags().weights(), regression.with_columns(both));
  }
  Matrix lags(excluded.rows(), 0);
  if (terms.error().present()) {
    const Matrix once = multiply(terms.error().weights(), excluded);
    lags = join({once, multiply(terms.error().weights(), once)});
  }
  const LeastSquares all(join({exogenous, excluded, lags}));
  return regression.effects == nullptr ? all : regression.effects->left_of(all.q());
}

// The effective F of Montiel Olea and Pflueger (2013): |Q'x|^2 / tr(V), for the orthonormal
// excluded instruments Q and the covariance V of Q'x. With one instrument it is the robust Wald
// statistic. It inverts nothing, so it does not grow as the instruments approach the number of
// clusters. Its degrees of freedom are Satterthwaite's, tr(V)^2 / tr(V^2).
void allow_for(const Dependence& dependence, const LeastSquares& span, const Index df,
               FirstStage& stage) {
  const Matrix covariance =
      score_covariance(span.q().rightCols(stage.excluded), stage.residuals, dependence, df);
  const double classical = stage.residuals.squaredNorm() / real(stage.residual_df);
  const double variance =
      covariance.trace() / real(stage.excluded) * real(df) / real(stage.residual_df);
  stage.f_statistic *= classical / require_finite(variance);
  stage.effective_df = square(covariance.trace()) / covariance.squaredNorm();
}

// The first `included` columns of the span are that of the exogenous regressors.
std::vector<FirstStage> first_stages(const LeastSquares& span, const Index included,
                                     const Matrix& endogenous, const Dependence& dependence,
                                     const Index df) {
  const Index others = endogenous.cols() - 1;
  std::vector<FirstStage> stages;
  stages.reserve(endogenous.cols());
  for (int j = 0; j <= others; ++j) {
    Vector regressor = endogenous.col(j);
    if (others > 0) {
      const Matrix z = join({span.q().leftCols(included), pick(endogenous, {j}, false)});
      regressor = InstrumentedFit(span, z, regressor).residuals;
    }
    FirstStage stage = first_stage(span, included, regressor, df);
    if (!dependence.is_classical()) allow_for(dependence, span, df, stage);
    stage.f_statistic *= real(stage.excluded) / real(stage.excluded - others);
    stage.effective_df *= real(stage.excluded - others) / real(stage.excluded);
    stage.excluded -= others;
    stages.push_back(std::move(stage));
  }
  return stages;
}

}  // namespace

// With H the exogenous regressors and the excluded instruments, the span of [H, W H, W^2 H] in a
// model with a lag, and its lag by a second matrix of the errors. The error model needs no lags of
// the regressors, and the sphet package uses none. A model with neither takes H as it is.
LeastSquares instrument_span(const Regression& regression, const Endogenous& endogenous,
                             const SpatialTerms& terms) {
  const Matrix exogenous = pick(regression.x, endogenous.columns, false);
  LeastSquares span = lagged_span(regression, exogenous, endogenous.excluded, terms);
  if (terms.has_two_matrices()) {
    span = LeastSquares(
        join({span.q(), regression.within(multiply(terms.error().weights(), span.q()))}));
  }
  return span;
}

MomentFit fit_by_instruments(const Regression& regression, const Endogenous& endogenous,
                             const SpatialTerms& terms, const Dependence& dependence,
                             const MomentEstimator& estimator) {
  const LeastSquares instruments = instrument_span(regression, endogenous, terms);
  const Matrix suspects = regression.within(pick(regression.x, endogenous.columns, true));
  const Matrix controls = instruments.residuals(suspects);
  for (Index j = 0; j < controls.cols(); ++j) {
    if (require_finite(controls.col(j).norm()) > 1e-10 * suspects.col(j).norm()) continue;
    throw FitError(
        "The instruments and their lags reproduce an endogenous regressor exactly. Remove the "
        "instrument that copies it, or take it out of `endogenous`.");
  }
  const Matrix all = join({regression.within(regression.lags(terms)), suspects});
  std::vector<FirstStage> stages = first_stages(instruments, regression.x.cols() - suspects.cols(),
                                                all, dependence, regression.within_df());
  MomentFit fit = estimator(regression, instruments);
  fit.first_stages = std::move(stages);
  const Index count = controls.cols();
  if (count == 0 || LeastSquares(controls).rank() < count) return fit;
  const Matrix wider = join({regression.x, controls});
  const MomentFit null =
      estimator(regression.with_columns(wider), LeastSquares(join({instruments.q(), controls})));
  fit.endogeneity =
      sandwich(null.parameters.tail(count).transpose(),
               inverse_positive(null.covariance.bottomRightCorner(count, count)))(0, 0);
  return fit;
}

}  // namespace semisar
