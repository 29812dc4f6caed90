#pragma once

#include "estimate/instruments.h"
#include "estimate/regression.h"

namespace semisar {

// A fit by instruments or moments. The parameters are rho and lambda, where present, and then b.
struct MomentFit {
  Vector parameters;
  Matrix covariance;
  Vector innovations;
  std::optional<FirstStage> first;
  double overidentification = kMissing;  // chi-squared on first->excluded - 1 degrees of freedom
};

// [X, W y]. The lag comes last so that an intercept can come first, where least squares needs it.
Matrix with_lag(const Regression& regression, const SparseView& w);

// Reorders from (b, spatial parameters) to (spatial parameters, b).
void move_to_front(Index spatial, MomentFit& fit);

// Two-stage least squares for the SAR. Without a kernel the errors are taken as homoskedastic.
// With one, products of the scores of units i and j get the weight kernel(i, j): the identity
// gives White's covariance, and a distance kernel that of Kelejian and Prucha (2007).
MomentFit fit_two_stage(const Regression& regression, const SparseView& w,
                        const std::optional<SparseView>& kernel);

// The same robust covariance for least squares.
Matrix robust_covariance(const MatrixRef& x, const VectorRef& residuals, const SparseView& kernel);

}  // namespace semisar
