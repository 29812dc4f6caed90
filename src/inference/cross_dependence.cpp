#include "inference/cross_dependence.h"

#include "dense/least_squares.h"

namespace semisar {

// With the standardised residuals z in a table of units by periods, the correlations are z z'.
// Their sum and the sum of their squares need only the table's margins and its smaller product.
CrossDependence cross_dependence(const Grouping& units, const Grouping& periods,
                                 const VectorRef& residuals) {
  const Vector centred = residuals - units.spread(units.means(residuals));
  const Vector squares = units.sums(centred.cwiseAbs2());
  const Vector counted = (squares.array() > 1e-16 * squares.mean()).cast<double>();
  Matrix z = Matrix::Zero(units.levels(), periods.levels());
  Vector shares = Vector::Zero(periods.levels());  // the sum of 1 / T_i over a period's units
  for (Index i = 0; i < units.rows(); ++i) {
    if (counted[units[i]] == 0) continue;
    z(units[i], periods[i]) = centred[i] / std::sqrt(squares[units[i]]);
    shares[periods[i]] += 1 / units.sizes()[units[i]];
  }
  const double sum = (z.colwise().sum().squaredNorm() - counted.sum()) / 2;
  const double variance = (shares.squaredNorm() - counted.cwiseQuotient(units.sizes()).sum()) / 2;
  const Matrix product = z.rows() > z.cols() ? cross(z, z) : times(z, z.transpose());
  return {sum / std::sqrt(variance), sum / std::sqrt((product.squaredNorm() - counted.sum()) / 2)};
}

}  // namespace semisar
