#pragma once

#include "model/regression.h"
#include "network/sparse.h"

namespace semisar {

// The span of X, each W_j X and each W_j W_k X, with X first. Where X holds Durbin terms, that
// reaches W^3. So many instruments would bias the estimate that beyond three matrices, W_k is only
// the first.
constexpr Index kMostPairedWeights = 3;
LeastSquares lag_instruments(const std::vector<SparseView>& weights, const MatrixRef& x);

// The same for a regression. Effects are removed after the lags are taken.
LeastSquares lag_instruments(const std::vector<SparseView>& weights, const Regression& regression);

struct FirstStage {
  Vector residuals;
  double f_statistic;
  Index excluded;  // instruments that are not regressors
  Index residual_df;
  double effective_df;  // of the numerator of F: `excluded`, unless errors are unequal or dependent
};

// The regression of W y on instruments whose first `included` columns span the regressors. It
// refuses if there are no others. `df` is the number of rows, less the rank of any effects.
FirstStage first_stage(const LeastSquares& instruments, Index included,
                       const VectorRef& lagged_response, Index df);

// Two-stage least squares of y on z.
struct InstrumentedFit {
  InstrumentedFit(const LeastSquares& instruments, const MatrixRef& z, const VectorRef& y);

  LeastSquares projected;  // of z, projected on the instruments
  Vector coefficients;
  Vector residuals;
};

}  // namespace semisar
