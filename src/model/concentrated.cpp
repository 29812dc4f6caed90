#include "model/concentrated.h"

#include <algorithm>

#include "model/search.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr double kLogTwoPi = 1.83787706640934548356;

}  // namespace

LagResiduals::LagResiduals(const double squares, const double mixed, const double lagged,
                           const Index df)
    : df_(real(df)),
      lagged_(lagged),
      centre_(require_finite(lagged) > 0 ? mixed / lagged : 0),
      least_(std::max(squares - mixed * centre_, 0.0)) {}

LagResiduals::LagResiduals(const MatrixRef& pair, const Index df)
    : LagResiduals(0, pair.col(0).dot(pair.col(1)), pair.col(1).squaredNorm(), df) {
  least_ = (pair.col(0) - centre_ * pair.col(1)).squaredNorm();  // without cancellation
}

Jet LagResiduals::log_likelihood(const double rho, const Jet& log_det) const {
  const Jet squares{sum_of_squares(rho), 2 * lagged_ * (rho - centre_), 2 * lagged_};
  return log_det - df_ / 2 * (kLogTwoPi + 1 + log_of((1 / df_) * squares));
}

double LagResiduals::best_rho(const Interpolant& log_det) const {
  const Interval& range = log_det.range();
  return climb([&](const double rho) { return log_likelihood(rho, log_det.at(rho)).slope; },
               (range.lower + range.upper) / 2, range);
}

Condensed Condensed::of(const MatrixRef& plain, const MatrixRef& lagged) {
  if (lagged.size() == 0) return {condensed(plain), Matrix()};
  const Matrix both = condensed(join({plain, lagged}));
  return {both.leftCols(plain.cols()), both.rightCols(plain.cols())};
}

Matrix residual_pair(const MatrixRef& columns) {
  return LeastSquares(columns.leftCols(columns.cols() - 2), kKeepAll)
      .residuals(columns.rightCols(2));
}

ErrorProfile::ErrorProfile(Condensed columns, const Index df)
    : df_(df), columns_(std::move(columns)) {
  if (columns_.lagged.size() > 0) return;
  columns_.plain = condensed(residual_pair(columns_.plain));
  columns_.lagged = Matrix::Zero(columns_.plain.rows(), 2);
}

ErrorProfile::Slice ErrorProfile::at(const double lambda) const {
  const Matrix filtered = columns_.filtered(lambda);
  const LeastSquares regression(filtered.leftCols(filtered.cols() - 2), kKeepAll);
  const Matrix pair = regression.residuals(filtered.rightCols(2));
  const Matrix coefficients = regression.coefficients(filtered.rightCols(2));
  Matrix slopes = columns_.lagged.rightCols(2);
  for (Index j = 0; j < regression.rank(); ++j) {
    for (Index c = 0; c < 2; ++c)
      slopes.col(c) -= coefficients(j, c) * columns_.lagged.col(regression.kept()[j]);
  }
  return {LagResiduals(pair, df_), pair, slopes};
}

double ErrorProfile::Slice::lambda_slope(const double rho) const {
  return (pair.col(0) - rho * pair.col(1)).dot(pair_slopes.col(0) - rho * pair_slopes.col(1)) /
         residuals.sum_of_squares(rho);
}

}  // namespace semisar
