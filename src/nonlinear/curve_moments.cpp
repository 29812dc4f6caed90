#include "nonlinear/curve_moments.h"

#include <utility>

#include "network/products.h"
#include "nonlinear/curve_variance.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "score/linear_quadratic.h"

namespace semisar {
namespace {

constexpr int kMaxSteps = 40;
constexpr int kMaxHalvings = 10;
constexpr double kTolerance = 1e-7;  // in standard deviations of the moments

}  // namespace

CurveMoments::CurveMoments(const CurveData& data, const LagForecast& forecast, NaturalBasis basis,
                           NaturalBasis instruments)
    : data_(data),
      forecast_(forecast),
      basis_(std::move(basis)),
      instruments_(std::move(instruments)),
      left_(Matrix(0, 0)) {
  Matrix columns = basis_.design(data.lagged, 0);
  const Matrix within = around_means(data.regression, columns);
  shift_ = data.x.coefficients(within);
  left_ = LeastSquares(data.x.residuals(within));
  if (!identified()) return;
  columns.rowwise() -= columns.colwise().mean().eval();
  carried_ = multiply(forecast.paths(), columns);
  line_ = basis_.through(forecast.slope() * basis_.splines().breaks());
}

CurveMoments::Point CurveMoments::at(const Vector& c) const {
  Point point{c,
              data_.left - times(left_.q(), times(left_.r(), c)),
              forecast_.values() - times(carried_, c - line_),
              {},
              {},
              {}};
  point.splines = instruments_.splines().design(point.u, 0);
  point.slopes = instruments_.splines().design(point.u, 1);
  const double variance = point.e.squaredNorm() / data_.shares.sum();
  point.moments = cross(instruments_.to_splines(),
                        narrow_cross(view(point.splines), point.e) +
                            variance * narrow_cross(view(point.slopes), forecast_.overlap()));
  return point;
}

LeastSquares CurveMoments::left_instruments(const Point& point) const {
  return LeastSquares(data_.residuals(multiply(view(point.splines), instruments_.to_splines())));
}

Matrix CurveMoments::negative_jacobian(const Point& point) const {
  const double count = data_.shares.sum();
  const Vector& overlap = forecast_.overlap();
  // Every row of these designs has its four entries in the same places.
  Sparse in_u = instruments_.splines().design(point.u, 2);
  const double variance = point.e.squaredNorm() / count;
  for (Index p = 0; p < in_u.nonZeros(); ++p) {
    in_u.valuePtr()[p] = point.e[p / 4] * point.slopes.valuePtr()[p] +
                         variance * overlap[p / 4] * in_u.valuePtr()[p];
  }
  const Matrix in_e =
      narrow_cross(view(point.splines), left_.q()) +
      times(narrow_cross(view(point.slopes), overlap), 2 / count * cross(point.e, left_.q()));
  return cross(instruments_.to_splines(),
               times(in_e, left_.r()) + narrow_cross(view(in_u), carried_));
}

std::optional<CurveMoments::Root> CurveMoments::solve(const Vector& c) const {
  Point point = at(c);
  const Matrix metric = left_instruments(point).r_inverse();
  if (metric.rows() < basis_.size()) return std::nullopt;
  const auto size = [&](const Point& one) {
    return require_finite(cross(metric, one.moments).squaredNorm());
  };
  for (int count = 0; count < kMaxSteps; ++count) {
    const Matrix jacobian = negative_jacobian(point);
    data_.regression.require_error_variance(point.e.norm());
    if (size(point) < square(kTolerance) * point.e.squaredNorm() / data_.shares.sum())
      return with_covariance(point, jacobian);
    Vector step = times(inverse_general(jacobian), point.moments);
    if (!step.allFinite()) return std::nullopt;
    Point next = at(point.c + step);
    for (int halving = 0; size(next) >= size(point); ++halving) {
      if (halving == kMaxHalvings) return std::nullopt;
      next = at(point.c + (step /= 2));
    }
    point = std::move(next);
    checkpoint();
  }
  return std::nullopt;
}

std::optional<CurveMoments::Root> CurveMoments::with_covariance(
    const Point& root, const Matrix& negative_jacobian) const {
  const Index df = basis_.size();
  const Index k = data_.x.rank();
  const LeastSquares z = left_instruments(root);
  if (z.rank() < df) return std::nullopt;
  const Matrix variance = moment_variance(data_, forecast_, instruments_, z, root.u, root.e);
  const Matrix c_first =
      LinearQuadraticScore{negative_jacobian, shift_, {variance}}.covariance().matrix;
  Root result{basis_, Vector(k + df), Matrix(k + df, k + df), root.e};
  result.coefficients << data_.x.coefficients(around_means(data_.regression, data_.target)) -
                             times(shift_, root.c),
      root.c;
  result.covariance << c_first.bottomRightCorner(k, k), c_first.bottomLeftCorner(k, df),
      c_first.topRightCorner(df, k), c_first.topLeftCorner(df, df);
  return result;
}

}  // namespace semisar
