#include "impacts/varying.h"

#include "dense/least_squares.h"

namespace semisar {

Matrix local_functionals(const LocalLinear& local, const MatrixRef& z,
                         const MatrixRef& unit_weights) {
  Matrix functionals(z.rows(), unit_weights.cols());
  for (Index first = 0; first < unit_weights.cols(); first += kLanes) {
    const Index width = std::min<Index>(kLanes, unit_weights.cols() - first);
    Matrix spread(z.size(), width);
    for (Index i = 0; i < z.rows(); ++i) {
      for (Index term = 0; term < z.cols(); ++term)
        spread.row(i * z.cols() + term) = z(i, term) * unit_weights.row(i).segment(first, width);
    }
    functionals.middleCols(first, width) = local.adjoint(spread);
  }
  return functionals;
}

}  // namespace semisar
