#pragma once

#include "outcomes/precision.h"

namespace semisar {

// What impacts and predictions need of A^-1 at one rho; equation (16.7).
struct LatentMargins {
  Vector variances;      // the diagonal of (A'A)^-1
  Matrix lag_diagonals;  // that of A^-1 W_k, in a column for each k
  Matrix solved;         // A^-1 times the columns that were given
};

// For each column of `rhos`. A matrix that lags only regressors has a rho of zero.
std::vector<LatentMargins> latent_margins(const Weights& weights, const MatrixRef& rhos,
                                          const MatrixRef& columns);

}  // namespace semisar
