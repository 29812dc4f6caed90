#include "moments/instruments.h"

#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

// Lagging an orthonormal basis gives the same span, and keeps it clear of large offsets.
LeastSquares lag_instruments(const std::vector<SparseView>& weights, const MatrixRef& x) {
  const Index k = x.cols();
  const auto count = static_cast<Index>(weights.size());
  const Index inner = count <= kMostPairedWeights ? count : 1;
  Matrix columns = unfilled(x.rows(), (1 + count + count * inner) * k);
  columns.leftCols(k) = full_rank(x, "The regressors are collinear.").q();
  for (Index j = 0; j < count; ++j)
    columns.middleCols((1 + j) * k, k) = multiply(weights[j], columns.leftCols(k));
  for (Index j = 0; j < count; ++j) {
    columns.middleCols((1 + count + j * inner) * k, inner * k) =
        multiply(weights[j], columns.middleCols(k, inner * k));
  }
  return LeastSquares(columns);
}

LeastSquares lag_instruments(const std::vector<SparseView>& weights, const Regression& regression) {
  if (regression.effects == nullptr) return lag_instruments(weights, regression.x);
  const Matrix constant = regression.constant().replicate(1, regression.absorbs_constant() ? 1 : 0);
  return regression.effects->left_of(lag_instruments(weights, join({constant, regression.x})).q());
}

FirstStage first_stage(const LeastSquares& instruments, const Index included,
                       const VectorRef& lagged_response, const Index df) {
  const Index excluded = instruments.rank() - included;
  const Index residual_df = df - instruments.rank();
  if (excluded < 1) {
    throw FitError(
        "There are no instruments for W y: they are made by lagging the regressors, and no lag "
        "adds anything new. Add a regressor that varies across units.");
  }
  if (residual_df < 1) {
    throw FitError("There are as many instruments as rows. Use fewer regressors or more data.");
  }
  const Vector residuals = instruments.residuals(lagged_response);
  require_lag_variation(residuals.norm(), lagged_response);
  const double explained =
      instruments.coordinates(lagged_response).bottomRows(excluded).squaredNorm();
  return {residuals, explained / real(excluded) / (residuals.squaredNorm() / real(residual_df)),
          excluded, residual_df, real(excluded)};
}

InstrumentedFit::InstrumentedFit(const LeastSquares& instruments, const MatrixRef& z,
                                 const VectorRef& y)
    : projected(
          full_rank(times(instruments.q(), instruments.coordinates(z)),
                    "The instruments do not identify the model: they do not predict W y and each "
                    "endogenous regressor apart. Add regressors or instruments.")),
      coefficients(projected.coefficients(y)),
      residuals(y - times(z, coefficients)) {}

}  // namespace semisar
