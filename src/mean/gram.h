#pragma once

#include <memory>
#include <vector>

#include "factor/factor.h"

namespace semisar {

constexpr const char* kCollinearEffects =
    "The effects are too close to collinear to be removed. Use fewer `effects`, or look for an "
    "omitted trend if the model has a spatial error.";

// A sparse matrix of cross products, factorised over the columns that are not redundant.
class Gram {
 public:
  // For any matrices with this pattern. It refuses one whose factor is too large.
  static std::shared_ptr<const Analysis> analysed(const Sparse& products);

  // Finds those columns. `scales` holds their squared norms before anything was taken out of them.
  Gram(const Sparse& products, const Vector& scales);

  // These take them as given.
  Gram(const Sparse& products, std::vector<bool> kept);
  Gram(std::shared_ptr<const Analysis> analysis, Vector values, std::vector<bool> kept);

  const std::vector<bool>& kept() const { return kept_; }
  double fill() const { return analysis_->plan().fill; }
  double log_determinant() const { return factor_->log_abs_determinant(); }

  // Overwrites x with the solution that is zero at the redundant columns.
  template <class Value>
  void solve(Value* const x) const {
    for (std::size_t j = 0; j < kept_.size(); ++j) {
      if (!kept_[j]) x[j] = Value{};
    }
    factor_->solve(x, false);
  }

  // The entries of the same inverse along the pattern of the analysis.
  Sparse selected_inverse() const;

 private:
  void factorise(Vector values);

  std::shared_ptr<const Analysis> analysis_;
  std::vector<bool> kept_;
  std::shared_ptr<const Factor> factor_;
};

}  // namespace semisar
