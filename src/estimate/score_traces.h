#pragma once

#include "estimate/maximise.h"
#include "logdet/traces.h"

namespace semisar {

// The score of a spatial parameter holds a quadratic form e'K e in the errors. With
// B = I - lambda M, its kernel K is B G B^-1 for rho and M B^-1 for lambda.
Operator score_kernel(const SpatialParameter& lag, const SpatialParameter& error, bool is_lag,
                      double rho, double lambda, double tolerance = kProbeTolerance);

// G and B commute when the two matrices are the same, and B G B^-1 is then G.
inline bool has_two_matrices(const SpatialParameter& lag, const SpatialParameter& error) {
  return lag.free() && error.present() && lag.system != error.system;
}

// The traces of the kernels of the free parameters, and of their products.
class ScoreTraces {
 public:
  // Each estimate's `log_det` is that of its system.
  ScoreTraces(const SpatialParameter& lag, const SpatialParameter& error, const Maximum& at);

  Index count() const { return static_cast<Index>(is_lag_.size()); }
  bool is_lag(const Index j) const { return is_lag_[j]; }
  System& system(const Index j) const { return *(is_lag(j) ? lag_ : error_).system; }
  const SpatialEstimate& estimate(const Index j) const { return is_lag(j) ? at_.rho : at_.lambda; }

  Operator kernel(Index j, double tolerance = kProbeTolerance) const;
  TraceBudget budget() const;

  Vector traces() const;
  Matrix products() const;  // tr(K_a K_b)

  // Adds tr(K_a K_b) + tr(K_a'K_b). Any probes are judged by the inverse of the sum.
  Information add_variances(Matrix known) const;

 private:
  std::vector<Operator> kernels() const;
  bool products_known() const { return count() == 1 || !has_two_matrices(lag_, error_); }

  SpatialParameter lag_;
  SpatialParameter error_;
  Maximum at_;
  std::vector<bool> is_lag_;
};

// tr(K_a K_b) for any operators, by probes if need be.
Matrix probed_products(const std::vector<Operator>& kernels, const TraceBudget& budget);

}  // namespace semisar
