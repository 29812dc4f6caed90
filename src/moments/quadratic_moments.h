#pragma once

#include "model/within_transform.h"

namespace semisar {

// The moments e'A e of e = Q B u, whose mean is zero whatever the variances of the errors if A has
// a zero diagonal; equation (6.3). Removing effects gives Q A Q a diagonal, so a moment is then
// recentred by the sum of d e^2, with d = diag(Q A Q) / diag(Q).
class QuadraticMoments {
 public:
  // The arguments must outlive this. `weights` is M over all rows. In a cross-section with
  // clusters, the entries of A within a cluster are removed too.
  QuadraticMoments(const Regression& regression, WithinTransform& transform,
                   const SparseView& weights);

  Index count() const { return static_cast<Index>(forms_.size()); }

  // The lambda that minimises the criterion for the disturbances u, and the moments' slope there.
  struct Minimum {
    double lambda;
    Vector slope;
  };
  Minimum minimise(const Vector& u, const Matrix& weights);

  // (A - d) e for each moment, whose product with e is that moment.
  Matrix images(const Vector& e, double lambda);

  // Adds the covariance of the moments for independent errors to `known`; equation (6.4).
  Matrix add_covariance(const Matrix& known, const Vector& e, double lambda);

  // The matrices A over all rows, and the mean of each one's d.
  std::vector<Operator> matrices() const;
  Vector mean_centres(const double lambda) { return centres(lambda).colwise().mean(); }

  // 1 / diag(Q) at the last lambda.
  const Vector& leverage_factors() const { return leverage_factors_; }

 private:
  Operator matrix(Index r) const;
  const Matrix& centres(double lambda);

  const Regression& regression_;
  WithinTransform& transform_;
  SparseView weights_;
  std::vector<Sparse> forms_;  // A, over one copy of the transform
  double lambda_ = kMissing;
  Vector leverage_factors_;
  Matrix centres_;
};

}  // namespace semisar
