// Splines, interpolation and searches in one dimension, at ordinary and at extreme scales.

#include <algorithm>

#include "cases.h"
#include "logdet/interpolant.h"
#include "runtime/errors.h"
#include "search/scalar.h"
#include "smooth/natural_spline.h"
#include "smooth/reml.h"
#include "smooth/tables.h"

using namespace semisar;

namespace {

constexpr std::array<double, 3> kMagnitudes{1e-40, 1.0, 1e40};

// Sorted and very uneven.
Vector uneven_points(RandomStream& random, const Index n) {
  Vector x = (6 * random_matrix(random, n, 1)).array().exp();
  std::sort(x.data(), x.data() + n);
  return x;
}

}  // namespace

TEST_CASE("B-splines sum to one and hold a line, also beyond their breaks") {
  RandomStream random(5, 1);
  for (const double scale : kMagnitudes) {
    const SplineBasis basis(scale * uneven_points(random, 9));
    const Vector x = scale * uneven_points(random, 60);
    const Matrix values = basis.design(x, 0);
    const Matrix slopes = basis.design(x, 1);
    CHECK(gap(values.rowwise().sum(), Vector::Ones(60)) < 1e-11);
    CHECK(gap(product(values, basis.greville_points()), x) < 1e-11);
    CHECK(gap(product(slopes, basis.greville_points()), Vector::Ones(60)) < 1e-9);
  }
}

TEST_CASE("a natural spline holds a line, and does not bend at its ends") {
  RandomStream random(5, 2);
  for (const double scale : kMagnitudes) {
    const Vector x = scale * uneven_points(random, 200);
    const NaturalBasis basis(x, 6);
    Matrix design(200, basis.size() + 1);
    design << Vector::Ones(200), basis.design(x, 0);
    CHECK(dense_residuals(design, x).norm() < 1e-9 * x.norm());
    const Matrix bends = basis.design(basis.splines().breaks(), 2);
    CHECK(bends.row(0).norm() < 1e-9 * bends.norm());
  }
}

TEST_CASE("a table gives a bilinear function exactly, on and beyond its grid") {
  RandomStream random(5, 3);
  for (const double scale : kMagnitudes) {
    const std::vector<Vector> axes{scale * uneven_points(random, 7), uneven_points(random, 5)};
    const auto f = [scale](const double a, const double b) { return (a / scale - 2) * (b + 1); };
    Vector table(35);
    for (Index k = 0; k < 35; ++k) table[k] = f(axes[0][k % 7], axes[1][k / 7]);
    Matrix points(40, 2);
    points << scale * uneven_points(random, 40), uneven_points(random, 40).reverse();
    Matrix values(40, 1);
    interpolate(axes, table, points, values);
    CHECK(gap(values, points.col(0).binaryExpr(points.col(1), f)) < 1e-9);
  }
}

TEST_CASE("the interpolant follows a logarithm up to its pole, and the search finds the peak") {
  RandomStream random(5, 4);
  for (const double scale : kMagnitudes) {
    const auto logs = [scale](const Vector& x) -> Vector {
      return (1 - x.array() / scale).log() + 3 * (1 + x.array() / (2 * scale)).log();
    };
    const Interval range{-1.9 * scale, 0.9999 * scale};
    const Interpolant curve = Interpolant::adaptive({-2 * scale, scale}, range, logs);
    for (int trial = 0; trial < 5; ++trial) {
      const double x = 1 - std::pow(1e-4, random.uniform());
      CHECK(curve.at(scale * x).value ==
            doctest::Approx(std::log(1 - x) + 3 * std::log(1 + x / 2)).epsilon(1e-7));
    }
    const Slope slope = [&curve](const double x) { return curve.at(x).slope; };
    CHECK(climb(slope, -scale, range) / scale == doctest::Approx(0.25).epsilon(1e-7));
    CHECK(find_peaks(slope, range, 16).at(0) / scale == doctest::Approx(0.25).epsilon(1e-7));
  }
  const Slope lost = [](double /*x*/) { return kMissing; };
  CHECK_THROWS_AS(climb(lost, 0, {-1, 1}), NotFinite);
  CHECK_THROWS_AS(find_peaks(lost, {-1, 1}, 8), NotFinite);
}

TEST_CASE("REML finds the least of its dense criterion, at any scale of the data") {
  RandomStream random(5, 5);
  const Index n = 80;
  Matrix data = random_matrix(random, n, 9);
  data.col(8) += product(data.leftCols(8), 0.4 * random_matrix(random, 8, 1));
  const Penalties penalties{
      Matrix::Identity(8, 8).bottomRows(6), Matrix::Ones(6, 1), {2, 3, 4, 5, 6, 7}};
  const auto criterion = [&](const double log_weight) {
    const Matrix all = product(data.transpose(), data);
    Matrix penalised = all;
    penalised.diagonal().segment(2, 6).array() += std::exp(log_weight);
    const double design = dense_log_det(penalised.topLeftCorner(8, 8));
    return real(n - 2) * (dense_log_det(penalised) - design) + design - 6 * log_weight;
  };
  for (const double scale : kMagnitudes) {
    const PenalisedFit fit = fit_reml(scale * data, real(n), penalties);
    const double best = fit.log_weights()[0] - 2 * std::log(scale);
    CHECK(criterion(best) < std::min(criterion(best - 0.01), criterion(best + 0.01)));
  }
}
