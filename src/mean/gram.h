#pragma once

#include <memory>
#include <vector>

#include "factor/factor.h"

namespace semisar {

// A sparse matrix of cross products, factorised over the columns that are not redundant.
class Gram {
 public:
  // Finds those columns. `scales` holds their squared norms before anything was taken out of them.
  Gram(const Sparse& products, const Vector& scales);

  // Takes them as given.
  Gram(const Sparse& products, std::vector<bool> kept);

  const std::vector<bool>& kept() const { return kept_; }
  double log_determinant() const { return factor_->log_abs_determinant(); }

  // Overwrites x with the solution that is zero at the redundant columns.
  template <class Value>
  void solve(Value* const x) const {
    for (std::size_t j = 0; j < kept_.size(); ++j) {
      if (!kept_[j]) x[j] = Value{};
    }
    factor_->solve(x, false);
  }

  // The entries of the same inverse along the pattern of the products.
  Sparse selected_inverse() const;

 private:
  void analyse();
  void factorise();

  Sparse products_;
  std::vector<bool> kept_;
  std::unique_ptr<Analysis> analysis_;
  std::unique_ptr<const Factor> factor_;
};

}  // namespace semisar
