#pragma once

#include "dense/grouping.h"
#include "logdet/traces.h"

namespace semisar {

// The covariance of the column sums of `scores`, where clusters of rows are independent. `e` are
// the residuals.
Matrix cluster_covariance(const MatrixRef& scores, const Grouping& clusters, const VectorRef& e);

// The same where the first columns hold quadratic forms, e o (K e) less `centres` times e^2. A pair
// of clusters then enters the scores of both, which adds the sum over i != j of q_ij q_ji, with
// q_ij = e_i'K_ij e_j. That is exact up to 200,000 rows times clusters, and then probed.
Information cluster_covariance(const MatrixRef& scores, const Grouping& clusters,
                               const std::vector<Operator>& kernels, const Vector& centres,
                               const VectorRef& e);

}  // namespace semisar
