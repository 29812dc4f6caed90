#pragma once

#include <optional>

#include "dense/least_squares.h"
#include "logdet/slope_expansion.h"
#include "nonlinear/curve_design.h"

namespace semisar {

// Where a likelihood gets its log-determinant: from the expansion while there is one, and else from
// a factorisation at each point.
struct CurveJacobian {
  const Factoriser& factoriser;
  std::unique_ptr<const SlopeExpansion> expansion;

  // False, and without an expansion, if the slopes are not those of a stable process.
  bool expand_around(const Vector& slopes) {
    expansion.reset();
    expansion = SlopeExpansion::around(factoriser, slopes);
    return expansion != nullptr;
  }
};

// The log-likelihood of y = X b + f(W y) + e for one basis of f, with b and the variance
// concentrated out: -n/2 log(|e|^2 / n) + log|I - diag(f'(W y)) W|, equation (9.4). With
// [X, B] = Q R, f is given by phi, the coordinates along the columns of Q that B adds, over a fixed
// scale of e. In these the problem is well conditioned whatever the data.
//
// With effects, the mean of the score in a unit's slope is diag(G Q), by Stein's lemma, and no
// function has that gradient. The objective then takes the share m / n of the log-determinant, and
// a `score_correction` times the slopes, which makes up the difference at one point.
class CurveLikelihood {
 public:
  struct Point {
    Vector phi;
    Vector slopes;    // f' at each unit
    Vector diagonal;  // of G
    double squares;   // |e|^2 over the squared scale
    double value;
    Vector gradient;
  };

  // The arguments must outlive this.
  CurveLikelihood(const Regression& regression, const Vector& y, const Vector& lagged,
                  NaturalBasis basis, const CurveJacobian& jacobian,
                  const Vector& score_correction);

  const NaturalBasis& basis() const { return basis_; }
  const LeastSquares& design() const { return design_; }
  const Matrix& derivatives() const { return derivatives_; }  // of the slopes in phi
  double scale() const { return scale_; }
  double df_share() const { return real(dimensions_) / real(derivatives_.rows()); }

  // False if the regressors hold a function of W y that the basis has too.
  bool identified() const { return design_.rank() == columns_ + basis_.size(); }

  // The point whose slopes are nearest to these, or else one on the way to no feedback. An
  // expansion has no bounds to keep within, and starts from least squares.
  Point nearest(const Vector& slopes) const;

  // Quasi-Newton steps until less than `tolerance` of log-likelihood is left to gain, or nothing if
  // that does not happen. `logdet_hessian` starts as, and stays, an estimate of minus the Hessian
  // of the log-determinant.
  std::optional<Point> maximise(Point point, Matrix& logdet_hessian, double tolerance) const;

  Matrix rough_logdet_hessian(const Point& point) const;
  Matrix information(const Point& point, const Matrix& logdet_hessian) const;  // minus the Hessian

  // The coordinates in Q of X b + f(W y).
  Vector coordinates(const Point& point) const;

  std::optional<Point> at(const Vector& phi) const;

 private:
  class Search;

  const CurveJacobian& jacobian_;
  const Vector& score_correction_;  // empty without effects
  NaturalBasis basis_;
  Index dimensions_;
  Index columns_;
  LeastSquares design_;
  Vector target_;  // the coordinates of y
  double scale_ = 1;
  Matrix derivatives_;
};

}  // namespace semisar
