#include <cmath>

#include "cases.h"
#include "search/maximiser.h"
#include "search/root_finder.h"
#include "search/scalar.h"

using namespace semisar;

namespace {

// The gradient of sum(log(theta)) - theta' A theta / 2 + b' theta, which is concave where theta >
// 0. b is chosen so that the maximum is known.
struct Barrier {
  Matrix a;
  Vector b;
  Vector peak;

  explicit Barrier(RandomStream& random) {
    const Matrix root = random_matrix(random, 6, 4);
    a = product(root.transpose(), root);
    peak = random_matrix(random, 4, 1).array().abs() + 0.05;
    b = product(a, peak) - peak.cwiseInverse();
  }
  Vector gradient(const Vector& theta) const {
    return theta.cwiseInverse() - product(a, theta) + b;
  }
  Matrix information(const Vector& theta) const {
    return a + Matrix(theta.cwiseAbs2().cwiseInverse().asDiagonal());
  }
};

class BarrierEquations final : public Equations {
 public:
  explicit BarrierEquations(const Barrier& barrier) : barrier_(barrier) {}
  std::optional<Vector> at(const Vector& theta) override {
    if (theta.minCoeff() <= 0) return std::nullopt;
    return barrier_.gradient(theta);
  }
  Matrix negative_jacobian(const Vector& theta, const Vector& /*values*/) override {
    return barrier_.information(theta);
  }
  Matrix precision(const Matrix& jacobian) const override { return jacobian; }

 private:
  const Barrier& barrier_;
};

class BarrierObjective final : public Objective<Vector> {
 public:
  explicit BarrierObjective(const Barrier& barrier) : barrier_(barrier) {}
  std::optional<Vector> moved(const Vector& from, const Vector& step) override {
    if ((from + step).minCoeff() <= 0) return std::nullopt;
    return Vector(from + step);
  }
  Level level(const Vector& theta) const override {
    const Vector slope = barrier_.b - product(barrier_.a, theta) / 2;
    return {theta.array().log().sum() + theta.dot(slope), 1e-14};
  }
  Derivatives derivatives(const Vector& theta) override {
    return {barrier_.gradient(theta), barrier_.information(theta)};
  }
  Vector bounded(const Vector& /*from*/, Vector step, double /*gain*/) const override {
    return step;
  }

 private:
  const Barrier& barrier_;
};

class NoRoot final : public Equations {
 public:
  std::optional<Vector> at(const Vector& theta) override {
    return Vector(1 + theta.array().square());
  }
  Matrix negative_jacobian(const Vector& theta, const Vector& /*values*/) override {
    return -2 * theta;
  }
  Matrix precision(const Matrix& /*jacobian*/) const override { return Matrix::Ones(1, 1); }
};

}  // namespace

TEST_CASE("the root finder and the maximiser reach a known maximum from far away") {
  for (int seed = 1; seed <= 20; ++seed) {
    RandomStream random(seed, 0);
    const Barrier barrier(random);
    const Vector start = Vector::Constant(4, 5);
    for (const bool is_costly : {false, true}) {
      BarrierEquations equations(barrier);
      const std::optional<Solution> root = find_root(equations, start, {100, true, is_costly});
      REQUIRE(root.has_value());
      CHECK(gap(root.value().theta, barrier.peak) < 1e-6);
    }
    BarrierObjective objective(barrier);
    const Ascent<Vector> ascent = ascend(objective, start, 1e-14, 100);
    CHECK(ascent.end == Ascent<Vector>::kConverged);
    CHECK(gap(ascent.point, barrier.peak) < 1e-6);
  }
}

TEST_CASE("the root finder reports that there is no root") {
  NoRoot equations;
  CHECK(!find_root(equations, Vector::Constant(1, 3), {100, false, false}).has_value());
}

TEST_CASE("searches in one variable find the peaks of a sine") {
  const Slope slope = [](const double x) { return std::cos(x); };
  const double first = std::acos(0.0);
  CHECK(std::abs(climb(slope, 0.1, {0, 10}) - first) < 1e-8);
  const std::vector<double> peaks = find_peaks(slope, {0, 10}, 30);
  REQUIRE(peaks.size() == 2);
  CHECK(std::abs(peaks[1] - 5 * first) < 1e-8);
}
