#pragma once

#include "smooth/curve.h"

// The errors of the nonlinear model's estimates. Its k coefficients are b = H'y, and the p of its
// curve B c are c = L (y - Z b). Q is an orthonormal basis of the instruments. These functions
// expect `curve.of_others` to be L [H, Z, Q].
namespace semisar {

// Differencing leaves a little of the curve in b. Estimates that are free of it solve
//   b + (H'B) c = H'y   and   (L Z) b + c = L y.
// This is the inverse of that system, for `differencing_bias` = H'B. With zero in its place, it is
// the system that the fit solves. See equation (9.3). `scale` holds the rough size of each
// coefficient's error.
Matrix inverse_system(const Curve& curve, const MatrixRef& differencing_bias, const Vector& scale);

// The covariance of H'y and L y. Both are linear in the error of the second stage,
// e + gamma Q Q' eta, whose two parts have the given variances.
Matrix joint_noise(const Curve& curve, const MatrixRef& influence, const MatrixRef& instruments,
                   double variance, double first_stage_variance);

}  // namespace semisar
