#include "estimate/concentrated.h"

#include <algorithm>

#include "estimate/search.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr double kLogTwoPi = 1.83787706640934548356;

}  // namespace

LagResiduals::LagResiduals(const double own, const double mixed, const double lagged,
                           const Index units)
    : units_(real(units)),
      lagged_(lagged),
      centre_(require_finite(lagged) > 0 ? mixed / lagged : 0),
      least_(std::max(own - mixed * centre_, 0.0)) {}

LagResiduals::LagResiduals(const MatrixRef& pair, const Index units)
    : LagResiduals(0, pair.col(0).dot(pair.col(1)), pair.col(1).squaredNorm(), units) {
  least_ = (pair.col(0) - centre_ * pair.col(1)).squaredNorm();  // without cancellation
}

Jet LagResiduals::log_likelihood(const double rho, const Jet& log_det) const {
  const Jet squares{sum_of_squares(rho), 2 * lagged_ * (rho - centre_), 2 * lagged_};
  return log_det - units_ / 2 * (kLogTwoPi + 1 + log_of((1 / units_) * squares));
}

double LagResiduals::best_rho(const Interpolant& log_det) const {
  const Interval& range = log_det.range();
  return climb([&](const double rho) { return log_likelihood(rho, log_det.at(rho)).slope; },
               (range.lower + range.upper) / 2, range);
}

ErrorProfile::ErrorProfile(const MatrixRef& data, const std::optional<SparseView>& error_weights)
    : ErrorProfile(data, error_weights ? multiply(*error_weights, data) : Matrix(), data.rows()) {}

ErrorProfile::ErrorProfile(const MatrixRef& data, const MatrixRef& lagged, const Index units)
    : units_(units) {
  if (lagged.size() == 0) {
    const Matrix small = condensed(data);
    plain_ = condensed(
        LeastSquares(small.leftCols(data.cols() - 2), kKeepAll).residuals(small.rightCols(2)));
    lagged_ = Matrix::Zero(plain_.rows(), 2);
    return;
  }
  const Matrix coordinates = condensed(join({data, lagged}));
  plain_ = coordinates.leftCols(data.cols());
  lagged_ = coordinates.rightCols(data.cols());
}

ErrorProfile::Slice ErrorProfile::at(const double lambda) const {
  const Matrix filtered = plain_ - lambda * lagged_;
  const LeastSquares regression(filtered.leftCols(filtered.cols() - 2), kKeepAll);
  const Matrix pair = regression.residuals(filtered.rightCols(2));
  const Matrix coefficients = regression.coefficients(filtered.rightCols(2));
  Matrix slopes = lagged_.rightCols(2);
  for (Index j = 0; j < regression.rank(); ++j) {
    for (Index c = 0; c < 2; ++c)
      slopes.col(c) -= coefficients(j, c) * lagged_.col(regression.kept()[j]);
  }
  return {LagResiduals(pair, units_), pair, slopes};
}

double ErrorProfile::Slice::lambda_slope(const double rho) const {
  return (pair.col(0) - rho * pair.col(1)).dot(pair_slopes.col(0) - rho * pair_slopes.col(1)) /
         residuals.sum_of_squares(rho);
}

}  // namespace semisar
