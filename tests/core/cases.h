#pragma once

#include <doctest.h>

#include <cstdint>
#include <functional>

#include "network/sparse.h"
#include "runtime/fast_paths.h"
#include "runtime/random.h"

// Seeded random cases, and the dense algebra that the core is checked against.
namespace semisar {

// Uniform on (-1, 1).
Matrix random_matrix(RandomStream& random, Index rows, Index columns);

// Runs the body on designs that are hard for least squares, with a few seeds for each: sorted rows
// whose columns are proportional within blocks, dummies, extreme scales, a large offset, and exact
// repeats. The first column is an intercept. The second argument is the design's rank.
void for_hard_designs(const std::function<void(const Matrix&, Index, RandomStream&)>& body);

// Runs the body with a fast path forced off, and then on.
void on_both_paths(FastPath path, const std::function<void()>& body);

// Weights whose absolute row sums are at most one. The core takes `transposed`.
struct RandomWeights {
  Matrix dense;
  Sparse transposed;
};

// Runs the body on symmetric, row-standardised, asymmetric and signed weights, with a few seeds for
// each. They have islands, and from a few links a unit to so many that the fronts are large.
void for_random_weights(const std::function<void(const RandomWeights&, RandomStream&)>& body);

// Row-standardised weights that link each cell of a square grid to the four beside it, with the
// edges of the grid joined. The transpose is the same.
Sparse torus(int side);

Matrix dense_filter(const Matrix& w, double rho);          // I - rho w
Matrix dense_residuals(const Matrix& x, const Matrix& y);  // of y on x, by Eigen's pivoted QR
Matrix dense_inverse(const Matrix& m);
double dense_log_det(const Matrix& m);
Matrix product(const Matrix& a, const Matrix& b);

// The largest difference, relative to the largest expected value.
double gap(const Matrix& actual, const Matrix& expected);

}  // namespace semisar
