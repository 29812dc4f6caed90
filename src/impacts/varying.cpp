#include "impacts/varying.h"

#include "dense/least_squares.h"

namespace semisar {

WeightedCoefficient weighted_coefficient(const LocalLinear& local, const Index terms,
                                         const Index term, const MatrixRef& unit_weights,
                                         const MatrixRef& columns, const VectorRef& variances) {
  WeightedCoefficient result{Matrix(unit_weights.cols(), columns.cols()),
                             Vector(unit_weights.cols())};
  for (Index first = 0; first < unit_weights.cols(); first += kLanes) {
    const Index width = std::min<Index>(kLanes, unit_weights.cols() - first);
    Matrix spread = Matrix::Zero(unit_weights.rows() * terms, width);
    for (Index i = 0; i < unit_weights.rows(); ++i)
      spread.row(i * terms + term) = unit_weights.row(i).segment(first, width);
    const Matrix weights = local.adjoint(spread);
    result.estimates.middleRows(first, width) = cross(weights, columns);
    result.variances.segment(first, width) = cross(weights.cwiseAbs2(), variances);
  }
  return result;
}

}  // namespace semisar
