#include "impacts/prediction.h"

#include "factor/factor.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

SparseFit sparse_least_squares(const SparseView& a, const MatrixRef& right,
                               const bool with_variances, const double most_flops) {
  constexpr const char* kCostly = "These weights are too costly to factorise.";
  // Forming and ordering a'a costs some 100 operations for each product in it.
  if (100 * cross_product_work(a) > most_flops) throw SizeError(kCostly);
  const Sparse normal = cross_product(a);
  Analysis analysis(view(normal));
  if (analysis.plan().flops > most_flops) throw SizeError(kCostly);
  analysis.build_fronts();
  const Factor factor(analysis, analysis.align(view(normal)), true, Keep::kFactors);
  if (!factor.pivots_positive()) {
    throw RangeError(
        "The model is too close to singular on these weights to predict with. Use `type = "
        "\"trend\"`.");
  }
  const Sparse transposed = a.transpose();
  SparseFit fit{multiply(view(transposed), right), {}};
  for (Index j = 0; j < right.cols(); ++j) factor.solve(fit.solution.col(j).data(), false);
  if (with_variances) fit.variances = analysis.diagonal(factor.selected_inverse());
  return fit;
}

}  // namespace semisar
