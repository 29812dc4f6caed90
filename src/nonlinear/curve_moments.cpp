#include "nonlinear/curve_moments.h"

#include <utility>

#include "network/products.h"
#include "nonlinear/curve_variance.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

// Every row of a spline's design has four entries.
Sparse scaled_design(const NaturalBasis& basis, const Vector& at, const int derivative,
                     const Vector& scales) {
  Sparse design = basis.splines().design(at, derivative);
  for (Index p = 0; p < design.nonZeros(); ++p) design.valuePtr()[p] *= scales[p / 4];
  return design;
}

}  // namespace

CurveMoments::CurveMoments(const CurveData& data, const LagForecast& forecast, NaturalBasis basis,
                           NaturalBasis instruments)
    : data_(data),
      forecast_(forecast),
      basis_(std::move(basis)),
      instruments_(std::move(instruments)),
      splines_(scaled_design(basis_, data.lagged, 0, data.scales)),
      start_(forecast.slope() * basis_.line()) {}

Vector CurveMoments::change(const Vector& c) const {
  const Vector added = multiply(view(splines_), times(basis_.to_splines(), c - start_));
  return added - added.dot(data_.scales) / data_.scales.squaredNorm() * data_.scales;
}

Vector CurveMoments::residuals(const Vector& c) const {
  return forecast_.residuals() - data_.residuals(change(c));
}

Vector CurveMoments::slopes(const Vector& c) const {
  const Vector curve = multiply(view(splines_), times(basis_.to_splines(), c));
  return data_.x.coefficients(around_means(data_.regression, data_.target - curve));
}

Matrix CurveMoments::shift() const {
  return cross(narrow_cross(view(splines_), data_.x.influence()), basis_.to_splines());
}

CurveMoments::Expansion CurveMoments::at(const Vector& c) const {
  checkpoint();
  const Vector& scales = data_.scales;
  const Matrix& to_splines = instruments_.to_splines();
  const Vector e = residuals(c);
  data_.regression.require_error_variance(e.norm());
  const Vector u = forecast_.values() - multiply(forecast_.paths(), change(c));
  const double count = data_.shares.sum();
  const double variance = e.squaredNorm() / count;
  const Sparse z = scaled_design(instruments_, u, 0, scales);
  const Vector overlap = cross(
      to_splines, narrow_cross(view(instruments_.splines().design(u, 1)), forecast_.overlap()));

  // A change in f moves the moments through u, through e, and through the variance.
  Sparse in_u = scaled_design(instruments_, u, 1, e.cwiseProduct(scales));
  in_u.coeffs() += scaled_design(instruments_, u, 2, variance * forecast_.overlap()).coeffs();
  Matrix through = multiply(forecast_.transposed_paths(), multiply(view(in_u), to_splines));
  const Matrix left = data_.residuals(multiply(view(z), to_splines));
  for (Index j = 0; j < through.cols(); ++j) {
    through.col(j) += left.col(j) + 2 * overlap[j] / count * e -
                      through.col(j).dot(scales) / scales.squaredNorm() * scales;
  }
  return {c,
          e,
          u,
          variance,
          cross(left, e) + variance * overlap,
          cross(narrow_cross(view(splines_), through), basis_.to_splines()),
          LeastSquares(left)};
}

Matrix CurveMoments::variance(const Expansion& expansion) const {
  return moment_variance(data_, forecast_, instruments_, expansion.left, expansion.u, expansion.e);
}

}  // namespace semisar
