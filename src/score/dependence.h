#pragma once

#include "dense/grouping.h"
#include "logdet/traces.h"

namespace semisar {

// The covariance of the scores columns'e, where clusters of rows are independent; equation
// (3.4). The first columns may be those of quadratic forms, K e - centre e. A pair of
// clusters g and h then enters the scores of both, which adds the sum over g != h of q_gh q_hg,
// with q_gh = e_g'K_gh e_h. That is exact up to 200,000 rows times clusters, and beyond that
// probed.
ProbedMatrix cluster_covariance(const MatrixRef& columns, const VectorRef& e,
                                const Grouping& clusters,
                                const std::vector<Operator>& matrices = {},
                                const Vector& centres = {});

// How the products of two rows' scores count in a covariance.
struct Dependence {
  bool heteroskedastic = false;  // which with nothing more gives White's covariance
  // Multiplies by weights that fall with distance (Conley 1999; Kelejian and Prucha 2007).
  std::function<Matrix(const MatrixRef&)> hac_kernel;
  const Grouping* clusters = nullptr;

  bool is_classical() const { return !heteroskedastic && clusters == nullptr; }
};

// The covariance of columns' e, for errors e that are not classical, from their residuals.
Matrix score_covariance(const MatrixRef& columns, const Vector& residuals,
                        const Dependence& dependence, Index df);

}  // namespace semisar
