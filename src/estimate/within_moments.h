#pragma once

#include "estimate/contrasts.h"
#include "estimate/quadratic_moments.h"

namespace semisar {

// The quadratic moments of e = Q B u. Removing effects gives each form a diagonal, so a moment is
// recentred by the sum of d e^2, with d = diag(Q A Q) / diag(Q).
class WithinMoments {
 public:
  // The contrasts must outlive this. The clusters are those of QuadraticMoments.
  WithinMoments(Contrasts& contrasts, const SparseView& weights, const Grouping* clusters);

  Index count() const { return forms_.count(); }

  // The lambda that minimises the criterion for the disturbances u, and the moments' slope there.
  struct Minimum {
    double lambda;
    Vector slope;
  };
  Minimum minimise(const Vector& u, const Matrix& weights);

  // (form - d) e / 2 for each moment, whose product with e is that moment.
  Matrix halves(const Vector& e, double lambda);

  // The covariance of the moments for independent errors. They are added to `known`.
  Matrix add_covariance(const Matrix& known, const Vector& e, double lambda);

  // Their kernels over the rows, and the means of what recentres them.
  std::vector<Operator> kernels() const;
  Vector mean_centres(double lambda) { return centres(lambda).colwise().mean(); }

  const Vector& inverse_shares(double lambda);

 private:
  Operator kernel(Index r) const;
  const Matrix& centres(double lambda);

  Contrasts& contrasts_;
  SparseView weights_;
  QuadraticMoments forms_;
  double lambda_ = kMissing;
  Vector inverse_shares_;
  Matrix centres_;
};

}  // namespace semisar
