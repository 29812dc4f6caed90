#pragma once

#include "model/concentrated.h"
#include "model/spatial_terms.h"

namespace semisar {

// Rough estimates of several rho, from which a search for their root starts. They cost no solution:
// near zero, log|I - V| is -tr(V V) / 2, and further out it falls faster by a power of
// 1 / (1 - s^2), for the mean row sum s of V.
class LagGuide {
 public:
  explicit LagGuide(const SpatialTerms& terms);

  // Sets the lags of the estimates, with their rough information and log-likelihood.
  void estimate(const ErrorProfile::Slice& slice, Estimates& at) const;

 private:
  double growth(const Vector& rho) const;

  SpatialTerms lags_;
  Matrix traces_;     // the mean of tr(W_j W_k) and tr(W_j'W_k), over all copies
  Vector mean_sums_;  // of the rows of each W_k
};

}  // namespace semisar
