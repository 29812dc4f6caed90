#pragma once

#include "estimate/regression.h"
#include "inference/bootstrap.h"

namespace semisar {

// One side of a generalised likelihood ratio: a SAR with the mean of this regression, whose
// absorbed part must outlive it.
class ProfiledModel {
 public:
  explicit ProfiledModel(const Regression& regression);

  // Overwrites the blocks with their residuals.
  std::vector<LagResiduals> residuals(Block& responses, Block& lagged) const;

 private:
  const Absorber* absorbed_;
  Matrix q_;
};

// The gain in profile log-likelihood from freeing rho, which the null holds at zero. These
// statistics keep references to their arguments.
Statistic no_lag_statistic(const ProfiledModel& model, const VectorRef& offset,
                           const Interpolant& log_det);

// The gain from `restricted` to `full`. Without a log-determinant, both hold rho at `fixed_rho`.
Statistic nested_statistic(const ProfiledModel& full, const ProfiledModel& restricted,
                           const VectorRef& offset, const std::optional<Interpolant>& log_det,
                           double fixed_rho);

}  // namespace semisar
