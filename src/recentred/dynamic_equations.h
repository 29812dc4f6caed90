#pragma once

#include <optional>

#include "model/within_data.h"
#include "recentred/dynamic_centres.h"
#include "score/linear_quadratic.h"

namespace semisar {

// The scores of some of the parameters of a dynamic panel, with b concentrated out.
class DynamicEquations {
 public:
  using Parameters = std::vector<DynamicTraces::Parameter>;

  // The columns are X, y_t-1, W y_t-1, y and W y without the effects. They may be condensed, unless
  // there are `centres`, which make the scores robust, or kSerial is `free`. The traces and the
  // centres must outlive this.
  DynamicEquations(Condensed columns, DynamicTraces& traces, const DynamicCentres* centres,
                   const Parameters& free);

  const Matrix& pick() const { return pick_; }  // the free parameters from all

  struct Point {
    Vector combination;  // of the columns, that gives the residuals
    Vector score;
    LinearQuadraticScore moments;
  };

  // With centres, the variance of the scores is that of equal variances until it is asked for.
  Point at(const Vector& theta, bool robust_variance = false) const;

  // Moves theta to the nearest maximum of an objective that is unbounded in tau, if there is one.
  std::optional<Point> solve(Vector& theta) const;

  // The covariance of the free parameters and b by leaving out each unit, with its degrees of
  // freedom; equation (18.7). It is empty where the units are so many that it is the sandwich.
  ProbedMatrix jackknife(const Vector& theta) const;

  Interval usable() const;  // of rho and lambda

 private:
  class Search;
  struct Residuals {
    LeastSquares x;
    Vector combination;
    Vector e;
    double variance;
    Matrix z;     // minus the derivatives of the residuals
    Matrix rest;  // what X leaves of those
  };

  Residuals residuals_at(const Vector& theta) const;
  Matrix centres_at(const Vector& theta) const;
  Vector robust_score(const Vector& theta) const;
  Matrix row_derivatives(const Vector& theta, const Vector& combination) const;
  double difference_step(Index j) const;
  std::vector<Operator> between_units(const Vector& theta) const;
  ProbedMatrix robust_variance(const Vector& theta, const Residuals& at) const;

  Condensed data_;
  DynamicTraces& traces_;
  const DynamicCentres* centres_;
  Parameters free_;
  Matrix pick_;
};

}  // namespace semisar
