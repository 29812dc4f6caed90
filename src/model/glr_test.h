#pragma once

#include <memory>

#include "model/bootstrap.h"
#include "smooth/local_linear.h"

namespace semisar {

// One side of a generalised likelihood ratio: a varying-coefficient SAR at a set bandwidth, or a
// linear SAR if `z` has no columns.
class ProfiledModel {
 public:
  ProfiledModel(const MatrixRef& x, const MatrixRef& z, const VectorRef& index, Kernel kernel,
                double bandwidth);
  ProfiledModel(const ProfiledModel&) = delete;
  ProfiledModel& operator=(const ProfiledModel&) = delete;

  // Overwrites the blocks with their residuals.
  std::vector<LagResiduals> residuals(Block& responses, Block& lagged) const;

 private:
  std::optional<LocalDesign> design_;
  std::optional<LocalLinear> smoother_;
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
