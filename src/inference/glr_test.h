#pragma once

#include "inference/bootstrap.h"
#include "mean/residual_maker.h"

namespace semisar {

// The gain in profile log-likelihood from freeing rho, which the null holds at zero. These
// statistics keep references to their arguments.
Statistic no_lag_statistic(const ResidualMaker& model, const VectorRef& offset,
                           const Interpolant& log_det);

// The gain from `restricted` to `full`. Without a log-determinant, both hold rho at `fixed_rho`.
Statistic nested_statistic(const ResidualMaker& full, const ResidualMaker& restricted,
                           const VectorRef& offset, const std::optional<Interpolant>& log_det,
                           double fixed_rho);

}  // namespace semisar
