#pragma once

#include <memory>
#include <vector>

#include "model/regression.h"

namespace semisar {

// Units that stay in W without a response; equation (17.2). Whatever stands in for y_j leaves a
// multiple of B A e_j in the innovations, so that column is absorbed like an effect. It moves with
// the spatial parameters.
class UnknownResponses {
 public:
  // The arguments must outlive this. The terms are those of all rows.
  UnknownResponses(const Regression& regression, const SpatialTerms& terms);

  // All the absorbed columns at these estimates.
  std::shared_ptr<const Effects> effects_at(const Estimates& at);

  // [y, W_1 y, W_2 y, ...] for a y that holds the last of the `coefficients` of those columns at
  // the unknown responses, and zero elsewhere.
  Matrix lags_of(const VectorRef& coefficients) const;

  // The part B W_k y of that, for a block of coefficients.
  Block filtered_lag(Index k, double lambda, const Block& coefficients) const;

 private:
  const Effects& plain_;
  const SpatialTerms& terms_;
  Sparse unlagged_;           // the absorbed columns at rho = 0
  Sparse units_;              // e_j in the last of those columns, and zero in the others
  std::vector<Sparse> lags_;  // each W_k times that
  std::shared_ptr<const Analysis> analysis_;
};

}  // namespace semisar
