#include <cmath>

#include "cases.h"
#include "logdet/series_logdet.h"
#include "logdet/system.h"
#include "network/powers.h"
#include "runtime/errors.h"

using namespace semisar;

namespace {

Jet dense_jet(const Matrix& w, const double rho) {
  const Matrix g = product(w, dense_inverse(dense_filter(w, rho)));
  return {dense_log_det(dense_filter(w, rho)), -g.trace(), -g.cwiseProduct(g.transpose()).sum()};
}

// The eigenvalues of a torus are known.
Jet torus_jet(const int side, const double rho) {
  const double turn = 2 * std::acos(-1.0) / side;
  Jet sum;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j)
      sum = sum + log_of(1.0 - (std::cos(turn * i) + std::cos(turn * j)) / 2 * variable(rho));
  }
  return sum;
}

}  // namespace

TEST_CASE("the exact routes give the log-determinant and its two derivatives") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const double rho = 1.8 * random.uniform() - 0.9;
    const Jet expected = dense_jet(w.dense, rho);
    for (const Route route : {Route::kEigen, Route::kSparse}) {
      System system(view(w.transposed), route);
      const Jet actual = system.settled(rho, system.typical_error());
      CHECK(system.route() == route);
      CHECK(actual.value == doctest::Approx(expected.value).epsilon(1e-9));
      CHECK(actual.slope == doctest::Approx(expected.slope).epsilon(1e-7));
      CHECK(actual.curvature == doctest::Approx(expected.curvature).epsilon(1e-5));
    }
  });
}

// A slope that is off by d moves rho by d times its variance.
TEST_CASE("the series keeps rho within 1% of its standard error, and that within 0.1%") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const double rho = 1.2 * random.uniform() - 0.6;
    const double error = 0.05;
    const Jet expected = dense_jet(w.dense, rho);
    System system(view(w.transposed), Route::kSeries);
    const Jet actual = system.settled(rho, error);
    CHECK(system.route() == Route::kSeries);
    CHECK(std::abs(actual.slope - expected.slope) * error < 0.01);
    CHECK(std::abs(actual.curvature - expected.curvature) * square(error) / 2 < 0.001);
  });
}

TEST_CASE("the series and the factorisation agree with the eigenvalues of a large torus") {
  constexpr int kSide = 135;  // more rows than one chunk
  const Sparse w = torus(kSide);
  const Jet expected = torus_jet(kSide, 0.7);
  for (const Route route : {Route::kSparse, Route::kSeries}) {
    System system(view(w), route);
    const double error = 1 / std::sqrt(-expected.curvature);
    CHECK(std::abs(system.settled(0.7, error).slope - expected.slope) * error < 0.01);
    CHECK(system.route() == route);
  }
}

TEST_CASE("near a bound, the series meets its tolerance or gives up before it walks further") {
  constexpr int kSide = 200;
  constexpr double kRho = 0.92;
  const Sparse w = torus(kSide);
  const Network network(view(w));
  const Jet expected = torus_jet(kSide, kRho);
  const Tolerance tolerance{0.01 * std::sqrt(-expected.curvature), -1e-3 * expected.curvature};

  double most = 0;
  SeriesLogDet unlimited(network, {-1, 1}, [&most](const double work) {
    most = std::max(most, work);
    return true;
  });
  unlimited.survey();
  const double surveyed = unlimited.error(kRho).slope;
  REQUIRE(surveyed > tolerance.slope);
  int rounds = 0;
  while (unlimited.refine(kRho, tolerance) == Refinement::kImproved) ++rounds;
  CHECK(rounds <= 4);
  CHECK(std::abs(unlimited.at(kRho).slope - expected.slope) < tolerance.slope);
  CHECK(std::abs(unlimited.at(kRho).curvature - expected.curvature) < tolerance.curvature);

  SeriesLogDet held(network, {-1, 1}, [most](const double work) { return work < most / 2; });
  held.survey();
  CHECK(held.refine(kRho, tolerance) == Refinement::kGaveUp);
  CHECK(held.error(kRho).slope == surveyed);
}

TEST_CASE("a value outside the admissible interval is refused") {
  const Sparse w = torus(12);
  System system(view(w), Route::kAuto);
  CHECK_NOTHROW(system.require(-0.99));
  CHECK_THROWS_AS(system.require(1.01), RangeError);
  CHECK_THROWS_AS(system.require(-1.01), RangeError);
}

TEST_CASE("walks give the diagonals of powers, and that of G within its bound") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const Network network(view(w.transposed));
    const Matrix diagonals = power_diagonals(network, 7);
    Matrix power = Matrix::Identity(network.size(), network.size());
    for (Index q = 0; q <= 7; ++q, power = product(power, w.dense))
      CHECK((diagonals.col(q) - power.diagonal()).cwiseAbs().maxCoeff() < 1e-13);
    CHECK(gap(mean_diagonals(network, 7), diagonals.colwise().mean().transpose()) < 1e-13);
    if (network.is_dense()) return;
    const double rho = random.uniform() - 0.5;
    const Vector walked = SeriesBasis(network, {-1, 1}).walked_diagonal(rho, 1e-5);
    const Matrix g = product(w.dense, dense_inverse(dense_filter(w.dense, rho)));
    REQUIRE(walked.size() == network.size());
    CHECK((walked - g.diagonal()).cwiseAbs().maxCoeff() < 1e-5);
  });
}
