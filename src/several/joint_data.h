#pragma once

#include "dense/least_squares.h"
#include "likelihood/likelihood.h"
#include "logdet/joint_system.h"
#include "score/score_traces.h"

// The model y = sum of rho_k W_k y + X b + e; equation (15.1). Its lag terms are all free or all
// fixed.
namespace semisar {

// What every estimator of that model needs: the columns without the effects, and A.
class JointData {
 public:
  // The regression must outlive this. Throws if a W_k y, or y, is a combination of the other
  // columns.
  JointData(const Regression& regression, const SpatialTerms& terms, Route route,
            WithinTransform::CaseWeights case_weights);

  const Regression& regression() const { return regression_; }
  WithinTransform& transform() { return transform_; }
  JointSystem& system() { return system_; }
  const KeyedProbes& row_probes() const { return row_probes_; }

  Index count() const { return lags_.count(); }
  bool is_free() const { return lags_.front().free(); }
  double df() const { return transform_.df(); }

  const Matrix& columns() const { return columns_; }          // Q [X, y, W_1 y, W_2 y, ...]
  const Matrix& coordinates() const { return coordinates_; }  // a small matrix with their products
  const Matrix& pair() const { return pair_; }  // the coordinates of what X leaves of the others

  // Where a search starts, which is admissible, or else the fixed values. Throws if those are not.
  Vector start();

  // For the likelihood's score at rho, a guide to minus its Jacobian, and a positive definite one
  // to its covariance. Neither solves anything.
  Matrix rough_jacobian(const Vector& rho) const;
  Matrix rough_information(const Vector& rho) const;

  // Makes the diagonals accurate for scores with this information, which sum them with these
  // weights over the rows.
  void settle(const Vector& weights, const Matrix& information);

  // The rest is at the system's present rho.
  Vector traces(bool settle, const Matrix& information);       // tr(Q G_k)
  Matrix diagonals_on_rows();                                  // of the G_k
  std::vector<Operator> matrices(double tolerance);            // the G_k of one copy
  Vector product(Index k, const Vector& e, double tolerance);  // G_k e

  // The quadratic forms of the free rho, and then of any error term at lambda = 0.
  QuadraticForms forms();

  // log|A| after the transform, or NaN where there is no likelihood.
  double log_jacobian(const Vector& rho);

  // Gives the fit its estimates, and its mean for the innovations that it has.
  void finish(const Vector& rho, SpatialFit& fit) const;

 private:
  double lost_eigenvalue(const Vector& rho) const;
  double growth(const Vector& rho) const;
  double variance(const Vector& rho) const;

  const Regression& regression_;
  WithinTransform transform_;
  SpatialTerms lags_;  // of one copy
  Matrix lagged_;      // the W_k y
  Matrix columns_;
  Matrix coordinates_;
  Matrix pair_;
  KeyedProbes row_probes_;
  KeyedProbes unit_probes_;
  JointSystem system_;
  Matrix products_;   // tr(W_j W_k)
  Matrix gram_;       // tr(W_j'W_k)
  Vector mean_sums_;  // of the rows of each W_k
  Vector errors_;     // what probes leave in the estimates
  double log_det_error_ = 0;
};

}  // namespace semisar
