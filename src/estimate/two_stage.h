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

// [X, W y] without any effects. The lag comes last so that an intercept can come first, where least
// squares needs it.
Matrix with_lag(const Regression& regression, const SparseView& w);

// Reorders from (b, spatial parameters) to (spatial parameters, b).
void move_to_front(Index spatial, MomentFit& fit);

// How the products of two rows' scores count in a covariance. With neither member, the errors are
// taken as homoskedastic.
struct Dependence {
  // The identity gives White's covariance, and a distance kernel that of Kelejian and Prucha
  // (2007).
  std::optional<SparseView> kernel;
  const Grouping* clusters = nullptr;
};

// Two-stage least squares for the SAR.
MomentFit fit_two_stage(const Regression& regression, const SparseView& w,
                        const Dependence& dependence);

// The same robust covariance for least squares.
Matrix robust_covariance(const Regression& regression, const VectorRef& residuals,
                         const Dependence& dependence);

}  // namespace semisar
