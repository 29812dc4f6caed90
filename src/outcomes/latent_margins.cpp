#include "outcomes/latent_margins.h"

#include "dense/least_squares.h"
#include "factor/solver.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

// A^-1 = S A' for S = (A'A)^-1, and each W_k'A lies within the pattern of A'A.
std::vector<LatentMargins> latent_margins(const Weights& weights, const MatrixRef& rhos,
                                          const MatrixRef& columns) {
  const Index n = columns.rows();
  const Index count = rhos.rows();
  const LatentPrecision precision(weights, view(identity(n)));
  const Analysis& analysis = precision.analysis();
  const TransposedWeights transposed(weights);
  std::vector<Matrix> parts;  // for each k, W_k' and then W_k'W_j for each j
  for (const SparseView& wt : transposed.views()) {
    Matrix& part = parts.emplace_back(analysis.pattern().nonZeros(), 1 + count);
    part.col(0) = analysis.align(wt);
    for (Index j = 0; j < count; ++j)
      part.col(1 + j) = analysis.align(view(product(wt, weights[j])));
  }
  std::vector<LatentMargins> margins;
  Progress progress("Latent variances", rhos.cols());
  for (Index point = 0; point < rhos.cols(); ++point) {
    const Vector rho = rhos.col(point);
    const Factor factor = precision.factor(rho, 1, Vector::Zero(n));
    if (!factor.pivots_positive()) throw RangeError(kSingularSystem);
    const Vector inverse = factor.selected_inverse();
    Matrix diagonals(n, count);
    for (Index k = 0; k < count; ++k) {
      diagonals.col(k) =
          analysis.row_products(inverse, parts[k].col(0) - times(parts[k].rightCols(count), rho));
    }
    margins.push_back({analysis.diagonal(inverse), std::move(diagonals),
                       solve_columns(factor, filtered(transposed.views(), rho, columns))});
    progress.advance();
  }
  return margins;
}

}  // namespace semisar
