#pragma once

#include "model/within_transform.h"

namespace semisar {

// The traces of the matrices K of the free terms, and of their products.
class ScoreTraces {
 public:
  // Each log-determinant is first made accurate enough for a likelihood that holds these `copies`.
  ScoreTraces(const SpatialTerms& terms, const Estimates& at, double copies = 1);

  const SpatialTerms& free() const { return free_; }
  std::vector<Operator> matrices() const;
  TraceBudget budget() const;

  Vector traces() const;
  Matrix products() const;  // tr(K_a K_b)

  // Adds tr(K_a K_b) + tr(K_a'K_b). Any probes are judged by the inverse of the sum.
  ProbedMatrix add_variances(Matrix known) const;

 private:
  bool products_known() const {
    return free_.lag().is_single() && (free_.count() == 1 || !terms_.has_two_matrices());
  }

  SpatialTerms terms_;
  SpatialTerms free_;
  Estimates at_;
  std::vector<Jet> log_dets_;  // of the terms on the fast path
};

// tr(K_a K_b) for any operators, by probes if need be.
Matrix probed_products(const std::vector<Operator>& matrices, const TraceBudget& budget);

// The quadratic parts e'Q K e of some scores, through traces of C = Q K Q over all rows.
struct QuadraticForms {
  double df = 0;                                      // tr(Q)
  std::vector<bool> is_lag;                           // whether a score also has a linear part
  std::function<std::vector<Operator>()> matrices;    // K
  std::function<Vector(Index, const Vector&)> image;  // Q K_j e
  Vector traces;                                      // tr(C)
  std::function<Matrix()> products;                   // tr(C_a C_b)
  std::function<ProbedMatrix(const Matrix&)> add_variances;  // tr(C_a C_b) + tr(C_a'C_b)

  // Minus the expected Jacobian of the scores, less their covariance. It is zero in a likelihood.
  Matrix jacobian_excess;

  std::function<Vector(const Grouping&)> inflation;  // the residual_inflation() for some clusters

  Index count() const { return traces.size(); }

  // What estimating the error variance takes from the covariance of the scores.
  Matrix through_variance() const;
};

// The forms of the free terms at these estimates. The transform must outlive the result.
QuadraticForms within_forms(WithinTransform& transform, const Estimates& at);

}  // namespace semisar
