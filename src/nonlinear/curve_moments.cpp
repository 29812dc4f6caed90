#include "nonlinear/curve_moments.h"

#include <utility>

#include "network/products.h"
#include "nonlinear/curve_variance.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "score/linear_quadratic.h"
#include "search/root_finder.h"

namespace semisar {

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

class CurveMoments::Search final : public Equations {
 public:
  Search(const CurveMoments& moments, const Vector& c)
      : moments_(moments),
        point_(moments.at(c)),
        whitening_(moments.left_instruments(point_).r_inverse()) {}

  bool is_identified() const { return whitening_.rows() == point_.c.size(); }
  const Point& point() const { return point_; }

  std::optional<Vector> at(const Vector& c) override {
    if (c != point_.c) point_ = moments_.at(c);
    return point_.moments;
  }

  Matrix negative_jacobian(const Vector& /*c*/, const Vector& /*values*/) override {
    moments_.data_.regression.require_error_variance(point_.e.norm());
    return moments_.negative_jacobian(point_);
  }

  Matrix precision(const Matrix& jacobian) const override {
    const Matrix root = cross(whitening_, jacobian);
    return cross(root, root) * moments_.data_.shares.sum() / point_.e.squaredNorm();
  }

 private:
  const CurveMoments& moments_;
  Point point_;
  Matrix whitening_;  // of the moments, as at the start
};

std::optional<CurveMoments::Root> CurveMoments::solve(const Vector& c) const {
  Search search(*this, c);
  if (!search.is_identified()) return std::nullopt;
  const std::optional<Solution> root = find_root(search, c, {40, false, false});
  if (!root) return std::nullopt;
  return with_covariance(search.point(), root->negative_jacobian);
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
