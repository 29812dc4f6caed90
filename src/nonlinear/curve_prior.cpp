#include "nonlinear/curve_prior.h"

#include <cmath>
#include <utility>

#include "dense/least_squares.h"
#include "dense/sorting.h"
#include "runtime/errors.h"

namespace semisar {

namespace {

constexpr Index kPriorPoints = 200;
constexpr Index kModes = 20;

constexpr double kLeastSpread = 0.003;
constexpr double kSpreadRatio = 1.3;
constexpr double kSpreadScale = 0.5;  // of the half-normal prior: a stable slope lies within one
// The most probable s flattens a peak of the slope by far more than its band allows for. So the
// estimate is that for a multiple of each s, and the band allows for its bias at another.
constexpr double kUndersmoothing = 6;
constexpr double kBiasAllowance = 3;
constexpr double kShareNormal = 0.7;

Matrix centred_columns(Matrix m) { return m.rowwise() - m.colwise().mean().eval(); }

// The coefficients of a line, and of functions whose slopes are cos(j pi t) / j^2. Over the knots,
// t runs from 0 to 1, and fastest where most of the values lie.
Matrix smooth_modes(const NaturalBasis& basis, const VectorRef& sorted) {
  const Vector knots = basis.splines().breaks();
  const Vector grid = Vector::LinSpaced(kPriorPoints, knots[0], knots[knots.size() - 1]);
  const double width = knots[knots.size() - 1] - knots[0];
  const double centre = (sorted_quantile(sorted, 0.1) + sorted_quantile(sorted, 0.9)) / 2;
  const double deviation = std::max((sorted_quantile(sorted, 0.9) - centre) / 1.28, width / 10);
  Vector normal = grid.unaryExpr(
      [&](const double v) { return std::erf((v - centre) / (deviation * std::sqrt(2.0))); });
  normal = (normal.array() - normal[0]) / (normal[kPriorPoints - 1] - normal[0]);
  const Vector t =
      kShareNormal * normal + (1 - kShareNormal) * Vector::LinSpaced(kPriorPoints, 0, 1);
  Matrix slopes(kPriorPoints, std::min(kModes, basis.size()));
  for (Index j = 0; j < slopes.cols(); ++j) {
    slopes.col(j) = (kPi * real(j) * t).array().cos() / square(std::max(real(j), 1.0));
  }
  // Where knots crowd between two points of the grid, the roughness decides.
  const Matrix design = basis.design(grid, 1);
  const Matrix gram = cross(design, design);
  const Matrix roughness = sandwich(basis.to_splines().transpose(), basis.splines().roughness());
  const double weight = 1e-6 * kPriorPoints * width;
  return times(inverse_positive(gram + weight * roughness), cross(design, slopes));
}

double spread_at(const double level) { return kLeastSpread * std::pow(kSpreadRatio, level); }

}  // namespace

CurvePrior::CurvePrior(const NaturalBasis& basis, const VectorRef& sorted, const double bound,
                       Vector start)
    : loadings_(smooth_modes(basis, sorted)), start_(std::move(start)) {
  Vector points(kPriorPoints);
  for (Index i = 0; i < kPriorPoints; ++i)
    points[i] = sorted_quantile(sorted, (real(i) + 0.5) / kPriorPoints);
  const Vector line = basis.line();
  auto bends = loadings_.rightCols(loadings_.cols() - 1);
  const Matrix slopes = times(basis.design(points, 1), bends);
  // The bends leave the average slope as it is.
  bends -= times(line, slopes.colwise().mean());
  bends /= bound * require_finite(centred_columns(slopes).norm()) / std::sqrt(real(kPriorPoints));
  loadings_.col(0) = line / bound;
}

// With G = J times the loadings, t - J start has the covariance I + g g' + s^2 B B', for the first
// column g of G and the others B. So all is done in the few dimensions of the moments.
CurvePrior::Posterior CurvePrior::given(const Matrix& j, const Vector& t, const Matrix& variance,
                                        const int levels) const {
  const Index p = loadings_.cols();
  const Matrix g = times(j, loadings_);
  const Vector gaps = t - times(j, start_);
  const auto prior_at = [p](const double spread) {
    Vector variances = Vector::Constant(p, square(spread));
    variances[0] = 1;
    return variances;
  };
  const auto root_at = [&](const Vector& prior) {
    const Matrix scaled = g * prior.cwiseSqrt().asDiagonal();
    return LeastSquares(join({scaled, Matrix::Identity(g.rows(), g.rows())}).transpose(), 0)
        .r_inverse();
  };
  Vector weights(levels);
  for (int level = 0; level < levels; ++level) {
    const double spread = spread_at(level);
    const Matrix root = root_at(prior_at(spread));
    weights[level] = root.diagonal().array().log().sum() + std::log(spread) -
                     (cross(root, gaps).squaredNorm() + square(spread / kSpreadScale)) / 2;
  }
  weights = (weights.array() - weights.maxCoeff()).exp();
  weights /= require_finite(weights.sum());

  Matrix gain = Matrix::Zero(p, g.rows());
  Matrix squares = Matrix::Zero(p, p);
  double mean_level = 0;
  for (int level = 0; level < levels; ++level) {
    if (weights[level] < 1e-12) continue;
    const Vector prior = prior_at(kUndersmoothing * spread_at(level));
    const Matrix root = root_at(prior);
    const Matrix own = times(prior.asDiagonal() * times(g.transpose(), root), root.transpose());
    const Vector mean = times(own, gaps);
    Matrix missed = Matrix::Identity(p, p) - times(own, g);
    missed *= prior_at(kBiasAllowance * spread_at(level)).cwiseSqrt().asDiagonal();

    squares += weights[level] * (sandwich(own, variance) + times(missed, missed.transpose()) +
                                 times(mean, mean.transpose()));
    gain += weights[level] * own;
    mean_level += weights[level] * level;
  }
  const Vector mean = times(gain, gaps);
  squares -= sandwich(gain, variance) + times(mean, mean.transpose());
  return {start_ + times(loadings_, mean), times(loadings_, gain), sandwich(loadings_, squares),
          mean_level};
}

Matrix CurvePrior::precision(const Matrix& j) const {
  const Matrix inverse = LeastSquares(loadings_).influence().transpose();
  return cross(j, j) + cross(inverse, inverse);
}

}  // namespace semisar
