#include "model/concentrated.h"

#include <algorithm>

#include "runtime/errors.h"
#include "search/scalar.h"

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

Matrix residual_columns(const MatrixRef& columns, const Index lags) {
  return LeastSquares(columns.leftCols(columns.cols() - 1 - lags), kKeepAll)
      .residuals(columns.rightCols(1 + lags));
}

Vector less_lags(const MatrixRef& columns, const Vector& rho) {
  const Index first = columns.cols() - rho.size();
  Vector rest = evaluated(columns.col(first - 1) - rho[0] * columns.col(first));
  for (Index k = 1; k < rho.size(); ++k) rest -= rho[k] * columns.col(first + k);
  return rest;
}

double gaussian_log_likelihood(const double sum_of_squares, const double df) {
  return -df / 2 * (kLogTwoPi + 1 + std::log(sum_of_squares / df));
}

ErrorProfile::ErrorProfile(Condensed columns, const Index lags, const Index df)
    : df_(df), lags_(lags), columns_(std::move(columns)) {
  if (columns_.lagged.size() > 0) return;
  columns_.plain = condensed(residual_columns(columns_.plain, lags));
  columns_.lagged = Matrix::Zero(columns_.plain.rows(), 1 + lags);
}

ErrorProfile::Slice ErrorProfile::at(const double lambda) const {
  const Index count = 1 + lags_;
  const Matrix filtered = columns_.filtered(lambda);
  const LeastSquares regression(filtered.leftCols(filtered.cols() - count), kKeepAll);
  const Matrix coefficients = regression.coefficients(filtered.rightCols(count));
  Matrix slopes = columns_.lagged.rightCols(count);
  for (Index j = 0; j < regression.rank(); ++j) {
    for (Index c = 0; c < count; ++c)
      slopes.col(c) -= coefficients(j, c) * columns_.lagged.col(regression.kept()[j]);
  }
  return {regression.residuals(filtered.rightCols(count)), slopes, df()};
}

double ErrorProfile::Slice::log_likelihood(const Vector& rho) const {
  return gaussian_log_likelihood(less_lags(left, rho).squaredNorm(), df);
}

Vector ErrorProfile::Slice::slopes(const Vector& rho) const {
  const Vector e = less_lags(left, rho);
  Vector products(rho.size() + 1);
  for (Index k = 0; k < rho.size(); ++k) products[k] = e.dot(left.col(1 + k));
  products[rho.size()] = e.dot(less_lags(left_slopes, rho));
  return df / e.squaredNorm() * products;
}

}  // namespace semisar
