#include "estimate/dependence.h"

#include "dense/least_squares.h"
#include "estimate/cluster.h"

namespace semisar {

// Effects shrink the squared residuals, by the share of the dimensions that they take.
Matrix score_covariance(const MatrixRef& columns, const Vector& residuals,
                        const Dependence& dependence, const Index contrasts) {
  const Matrix scores = residuals.asDiagonal() * columns;
  if (dependence.clusters != nullptr)
    return cluster_covariance(scores, *dependence.clusters, residuals);
  const Matrix products =
      dependence.kernel ? cross(scores, dependence.kernel(scores)) : cross(scores, scores);
  return (products + products.transpose()) * (real(residuals.size()) / real(2 * contrasts));
}

}  // namespace semisar
