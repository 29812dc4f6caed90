#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// x = Q R over the columns of x that are not combinations of earlier ones, which is the rule of
// lm(). Gram-Schmidt, repeated where it cancels, gives Q explicitly and needs no pivoting.
class LeastSquares {
 public:
  static constexpr double kAliasTolerance = 1e-7;

  // A column is left out if less than `tolerance` of it is new. It is measured after the first
  // column is taken out, so that with an intercept a large offset does not hide a variable.
  explicit LeastSquares(const MatrixRef& x, double tolerance = kAliasTolerance);

  Index rank() const { return static_cast<Index>(kept_.size()); }
  const std::vector<Index>& kept() const { return kept_; }
  MatrixRef q() const { return q_.leftCols(rank()); }
  MatrixRef r() const { return r_.topLeftCorner(rank(), rank()); }

  Matrix coordinates(const MatrixRef& y) const;   // Q'y
  Matrix coefficients(const MatrixRef& y) const;  // one row for each kept column
  Matrix residuals(const MatrixRef& y) const;
  Matrix r_inverse() const;
  Matrix influence() const;            // x (x'x)^-1, whose transpose gives the coefficients
  Matrix unscaled_covariance() const;  // (x'x)^-1

 private:
  void orthogonalise(const MatrixRef& x, double tolerance);

  // Finishes the next column of Q, which is already clear of the first `done`, unless it is
  // aliased.
  bool accept_column(Index done, double norm, double original, double tolerance);

  Matrix q_;
  Matrix r_;
  std::vector<Index> kept_;
};

// The same, but refuses collinear columns with `problem` as the message.
LeastSquares full_rank(const MatrixRef& x, const char* problem);

// A tolerance that leaves out only what is lost to rounding.
constexpr double kKeepAll = 1e-14;

// The coordinates of some columns in their own span: a small matrix with the same inner products.
Matrix condensed(const MatrixRef& x);

// The columns that LeastSquares would keep of some matrices side by side.
std::vector<Index> independent_columns(std::initializer_list<MatrixRef> parts);

// a'b and a b. Calling these in place of Eigen's operators keeps one copy of the product code in
// the library.
Matrix cross(const MatrixRef& a, const MatrixRef& b);
Matrix times(const MatrixRef& a, const MatrixRef& b);
Matrix sandwich(const MatrixRef& bread, const MatrixRef& meat);  // bread meat bread'
Vector row_dots(const MatrixRef& a, const MatrixRef& b);         // the diagonal of a b'

Matrix join(std::initializer_list<MatrixRef> parts);  // side by side

// The inverse of a small square matrix. It is not finite if there is none.
Matrix inverse_general(const MatrixRef& m);

// The inverse of a small symmetric matrix whose rows may be on very different scales. It is NaN
// throughout if the matrix is not positive definite.
Matrix inverse_positive(const MatrixRef& m);

}  // namespace semisar
