#include "model/varying.h"

namespace semisar {

Transform remove_smooth(const LocalLinear& smoother) {
  return [&smoother](const MatrixRef& m) -> Matrix { return m - smoother.apply(m); };
}

CrossValidation cross_validate_lagged(const Regression& regression, const SpatialParameter& lag,
                                      const LocalDesign& design) {
  const Index k = regression.x.cols();
  const Matrix data = likelihood_data(regression, lag);
  double rho = lag.fixed.value_or(0);
  if (lag.free()) {
    const LocalLinear pilot = LocalLinear::smoother(design, rule_of_thumb(design));
    rho = maximise(ErrorProfile(remove_smooth(pilot)(data), std::nullopt), lag, {}).rho.value;
  }
  return cross_validate(design, data.col(k) - rho * data.col(k + 1), regression.x);
}

WeightedCoefficient weighted_coefficient(const LocalLinear& local, const Index terms,
                                         const Index term, const MatrixRef& unit_weights,
                                         const MatrixRef& columns) {
  WeightedCoefficient result{Matrix(unit_weights.cols(), columns.cols()),
                             Vector(unit_weights.cols())};
  for (Index first = 0; first < unit_weights.cols(); first += kLanes) {
    const Index width = std::min<Index>(kLanes, unit_weights.cols() - first);
    Matrix spread = Matrix::Zero(unit_weights.rows() * terms, width);
    for (Index i = 0; i < unit_weights.rows(); ++i)
      spread.row(i * terms + term) = unit_weights.row(i).segment(first, width);
    const Matrix weights = local.adjoint(spread);
    result.estimates.middleRows(first, width) = cross(weights, columns);
    result.squared_norms.segment(first, width) = weights.colwise().squaredNorm().transpose();
  }
  return result;
}

}  // namespace semisar
