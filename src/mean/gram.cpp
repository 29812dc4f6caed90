#include "mean/gram.h"

#include <utility>

#include "runtime/errors.h"

namespace semisar {

std::shared_ptr<const Analysis> Gram::analysed(const Sparse& products) {
  const auto analysis = std::make_shared<Analysis>(view(products));
  try {
    analysis->build_fronts();
  } catch (const SizeError&) {
    throw SizeError(
        "These effects would need a factorisation of " + analysis->described_size() +
        ", as happens when large factors cross at random. Use fewer or coarser `effects`. Two "
        "factors without slopes need no factorisation under the default estimator.");
  }
  return analysis;
}

// With a small ridge the matrix is positive definite. The pivot of a redundant column is then
// proportional to the ridge, and any other is not.
Gram::Gram(const Sparse& products, const Vector& scales)
    : analysis_(analysed(products)), kept_(products.rows()) {
  const Vector values = analysis_->align(view(products));
  const auto ridged = [&](const double ridge) {
    Vector raised = values;
    analysis_->add_diagonal(ridge * scales, raised);
    return Factor(*analysis_, raised, true, Keep::kDeterminant);
  };
  const Factor larger = ridged(1e-8);
  const Factor smaller = ridged(1e-10);
  for (Index j = 0; j < products.rows(); ++j)
    kept_[j] = require_finite(smaller.pivot(j)) > 0.1 * larger.pivot(j);
  factorise(values);
}

Gram::Gram(const Sparse& products, std::vector<bool> kept)
    : analysis_(analysed(products)), kept_(std::move(kept)) {
  factorise(analysis_->align(view(products)));
}

Gram::Gram(std::shared_ptr<const Analysis> analysis, Vector values, std::vector<bool> kept)
    : analysis_(std::move(analysis)), kept_(std::move(kept)) {
  factorise(std::move(values));
}

// A redundant column is replaced by one of the identity matrix.
void Gram::factorise(Vector values) {
  const Sparse& pattern = analysis_->pattern();
  for (Index i = 0; i < pattern.rows(); ++i) {
    for (int p = pattern.outerIndexPtr()[i]; p < pattern.outerIndexPtr()[i + 1]; ++p) {
      const int j = pattern.innerIndexPtr()[p];
      if (!kept_[i] || !kept_[j]) values[p] = j == i ? 1 : 0;
    }
  }
  factor_ = std::make_shared<const Factor>(*analysis_, values, true, Keep::kFactors);
  if (!factor_->pivots_positive()) throw FitError(kCollinearEffects);
}

Sparse Gram::selected_inverse() const {
  Sparse inverse = analysis_->pattern();
  Eigen::Map<Vector>(inverse.valuePtr(), inverse.nonZeros()) = factor_->selected_inverse();
  for (Index j = 0; j < inverse.rows(); ++j) {
    if (!kept_[j]) inverse.coeffRef(j, j) = 0;
  }
  return inverse;
}

}  // namespace semisar
