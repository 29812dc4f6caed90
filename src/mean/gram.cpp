#include "mean/gram.h"

#include <utility>

#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

// With a small ridge the matrix is positive definite. The pivot of a redundant column is then
// proportional to the ridge, and any other is not.
Gram::Gram(const Sparse& products, const Vector& scales)
    : products_(products + 0 * identity(products.rows())), kept_(products.rows()) {
  analyse();
  const auto ridged = [&](const double ridge) {
    Sparse m = products_;
    m.diagonal() += ridge * scales;
    return Factor(*analysis_, analysis_->align(view(m)), true, Keep::kDeterminant);
  };
  const Factor larger = ridged(1e-8);
  const Factor smaller = ridged(1e-10);
  for (Index j = 0; j < products.rows(); ++j)
    kept_[j] = require_finite(smaller.pivot(j)) > 0.1 * larger.pivot(j);
  factorise();
}

Gram::Gram(const Sparse& products, std::vector<bool> kept)
    : products_(products + 0 * identity(products.rows())), kept_(std::move(kept)) {
  analyse();
  factorise();
}

void Gram::analyse() {
  analysis_ = std::make_unique<Analysis>(view(products_));
  try {
    analysis_->build_fronts();
  } catch (const SizeError&) {
    throw SizeError(
        "Removing these effects would take a factorisation of more than 400 million entries, as "
        "with two large factors that cross at random. Use fewer or coarser `effects`.");
  }
}

// A redundant column is replaced by one of the identity matrix.
void Gram::factorise() {
  for (Index i = 0; i < products_.rows(); ++i) {
    for (Sparse::InnerIterator it(products_, i); it; ++it) {
      if (!kept_[i] || !kept_[it.index()]) it.valueRef() = it.index() == i ? 1 : 0;
    }
  }
  factor_ = std::make_unique<const Factor>(*analysis_, analysis_->align(view(products_)), true,
                                           Keep::kFactors);
  if (!factor_->pivots_positive()) {
    throw FitError(
        "The effects are too close to collinear to be removed. Use fewer `effects`, or look for "
        "an omitted trend if the model has a spatial error.");
  }
}

Sparse Gram::selected_inverse() const {
  Sparse inverse = products_;
  Eigen::Map<Vector>(inverse.valuePtr(), inverse.nonZeros()) = factor_->selected_inverse();
  for (Index j = 0; j < inverse.rows(); ++j) {
    if (!kept_[j]) inverse.coeffRef(j, j) = 0;
  }
  return inverse;
}

}  // namespace semisar
