#include "smooth/curve.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "dense/least_squares.h"
#include "dense/sorting.h"
#include "network/products.h"
#include "smooth/bandwidth.h"
#include "smooth/reml.h"

namespace semisar {
namespace {

// Quantiles of the distinct values, less any that rounding alone keeps apart.
Vector choose_breaks(const VectorRef& sorted, const Index most) {
  const Vector values = distinct_values(sorted);
  const Index gaps = std::clamp<Index>(values.size() / 4, 1, most);
  const double last = values[values.size() - 1];
  const double least_gap = 1e-7 * (last - values[0]);
  std::vector<double> breaks{values[0]};
  for (Index j = 1; j < gaps; ++j) {
    const double next = sorted_quantile(values, real(j) / real(gaps));
    if (next - breaks.back() > least_gap && last - next > least_gap) breaks.push_back(next);
  }
  breaks.push_back(last);
  return Eigen::Map<const Vector>(breaks.data(), static_cast<Index>(breaks.size()));
}

// The weight of the penalty, by the restricted likelihood. The columns have the cross products
// `gram` with each other and `right` with a response whose sum of squares is `total`. The first and
// the last have no penalty.
double reml_weight(Matrix gram, const Vector& right, const double total, const double rows,
                   const Matrix& roughness) {
  const Index p = gram.rows();
  gram.diagonal().array() += 1e-12 * gram.diagonal().mean();  // for a spline with no rows under it
  const Eigen::LLT<Matrix> cholesky(gram);
  const Vector along = cholesky.matrixL().solve(right);
  Matrix data = Matrix::Zero(p + 1, p + 1);
  data.topRows(p) = join({Matrix(cholesky.matrixU()), along});
  data(p, p) = std::sqrt(std::max(total - along.squaredNorm(), 1e-14 * total + 1e-200));
  Penalties penalties{Matrix::Zero(p - 2, p), Matrix::Ones(p - 2, 1), std::vector<int>(p - 2)};
  penalties.roots.middleCols(1, p - 2) = Eigen::LLT<Matrix>(roughness).matrixU();
  std::iota(penalties.columns.begin(), penalties.columns.end(), 1);
  return std::exp(fit_reml(data, rows, penalties).log_weights()[0]);
}

}  // namespace

CurveBasis::CurveBasis(const Vector& x, const std::vector<int>& order, const bool for_kernel)
    : x_(x),
      splines_(choose_breaks(gather_rows(x, order).col(0), for_kernel ? 48 : 36)),
      rows_(splines_.design(x, 0)) {}

Curve penalised_spline(const CurveBasis& data, const VectorRef& y,
                       const std::initializer_list<MatrixRef> others) {
  const Vector& x = data.x();
  const SplineBasis& basis = data.splines();
  const Index p = basis.size();

  // A straight line replaces the two outer functions. It has no penalty, exactly, so the system
  // stays well conditioned however large the penalty is.
  Matrix change = Matrix::Identity(p, p);
  const Vector points = basis.greville_points();
  change.col(p - 1) = (points.array() - points[0]) / (points[p - 1] - points[0]);
  change.col(0).setOnes();
  const Matrix gram = sandwich(change.transpose(), narrow_gram(data.rows()));
  Matrix penalty = Matrix::Zero(p, p);
  penalty.block(1, 1, p - 2, p - 2) = basis.roughness().block(1, 1, p - 2, p - 2);

  const Vector curved = LeastSquares(join({Vector::Ones(x.size()), x})).residuals(y);
  const Vector right = cross(change, narrow_cross(data.rows(), curved));
  const double weight = reml_weight(gram, right, curved.squaredNorm(), real(x.size()),
                                    penalty.block(1, 1, p - 2, p - 2));

  const Matrix inverse = inverse_positive(gram + weight * penalty);
  const Matrix to_coefficients = sandwich(change, inverse);
  const Matrix bread = times(change, inverse);
  const double level = y.mean();
  const Matrix centred = narrow_cross(data.rows(), evaluated((y.array() - level).matrix()));
  Matrix crossed(p, 0);
  for (const MatrixRef& part : others) crossed = join({crossed, narrow_cross(data.rows(), part)});
  return {basis.breaks(),
          times(to_coefficients, centred).array() + level,
          times(to_coefficients, crossed),
          sandwich(bread, gram),
          sandwich(bread, weight * penalty),
          inverse.cwiseProduct(gram).sum(),
          weight};
}

Curve kernel_curve(const CurveBasis& data, const VectorRef& y,
                   const std::initializer_list<MatrixRef> others) {
  const Vector& x = data.x();
  const SplineBasis& basis = data.splines();
  const Index p = basis.size();
  const LocalDesign design(x, Matrix::Ones(x.size(), 1), Kernel::kBiweight);
  const double bandwidth = cross_validate(design, y, Matrix(x.size(), 0)).best;
  const Vector points = basis.greville_points();
  const LocalLinear local = LocalLinear::coefficients(design, bandwidth, points);
  const Matrix interpolate =
      LeastSquares(basis.design(points, 0).toDense(), 1e-14).coefficients(Matrix::Identity(p, p));
  Matrix gram(p, p);
  for (Index first = 0; first < p; first += kLanes) {
    const Index width = std::min<Index>(kLanes, p - first);
    gram.middleCols(first, width) =
        local.apply(local.adjoint(Matrix::Identity(p, p).middleCols(first, width)));
  }
  return {basis.breaks(),
          times(interpolate, local.apply(y)),
          times(interpolate, local.apply(join(others))),
          sandwich(interpolate, gram),
          Matrix::Zero(p, p),
          LocalLinear::smoother(design, bandwidth).leverages().sum(),
          bandwidth};
}

}  // namespace semisar
