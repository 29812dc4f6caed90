#include "cases.h"
#include "mean/effect_probes.h"
#include "mean/filtered_effects.h"
#include "network/products.h"

using namespace semisar;

namespace {

// Two factors on a torus of 400 rows. They cross at random within each of two halves, but for the
// last ten rows, whose levels meet no others.
struct CrossedFactors {
  explicit CrossedFactors(RandomStream& random) {
    for (int i = 0; i < kRows; ++i) {
      const int half = i < 195 ? 0 : 1;
      const int drawn = i % 195 < 40 ? i % 195 : static_cast<int>(random.below(40));
      first[i] = i < 390 ? 60 * half + i % 195 % 60 : 120 + (i - 390) / 2;
      second[i] = i < 390 ? 40 * half + drawn : 80 + (i - 390) / 2;
      dummies(i, first[i]) = dummies(i, 125 + second[i]) = 1;
    }
  }

  Effects effects() const {
    return Effects({EffectTerm(Grouping(first)), EffectTerm(Grouping(second))});
  }

  static constexpr int kRows = 400;
  std::vector<int> first = std::vector<int>(kRows);
  std::vector<int> second = std::vector<int>(kRows);
  Matrix dummies = Matrix::Zero(kRows, 210);
  Sparse w = torus(20);
};

}  // namespace

TEST_CASE("effects are removed as their dummies would be, when crossed, nested or disconnected") {
  for (int kind = 0; kind < 4; ++kind) {
    CAPTURE(kind);
    RandomStream random(4, kind);
    const int n = 120;
    std::vector<int> first(n);
    std::vector<int> second(n);
    std::vector<int> third(n);
    for (int i = 0; i < n; ++i) {
      first[i] = i / 6;
      // Crossed; nested; in two parts that share no level; and a chain of single links.
      second[i] = std::array<int, 4>{i % 6, i / 24, i % 3 + 3 * (i / 60), (i + 1) / 6 % 20}[kind];
      third[i] = i < 4 ? i : static_cast<int>(random.below(4));
    }
    const Effects effects(
        {EffectTerm(Grouping(first)), EffectTerm(Grouping(second)), EffectTerm(Grouping(third))});
    Matrix d = Matrix::Zero(n, 44);
    for (int i = 0; i < n; ++i) d(i, first[i]) = d(i, 20 + second[i]) = d(i, 40 + third[i]) = 1;
    const Matrix q = dense_residuals(d, Matrix::Identity(n, n));
    CHECK(real(n - effects.rank()) == doctest::Approx(q.trace()));
    CHECK(gap(effects.one_minus_leverage(), q.diagonal()) < 1e-10);
    const Matrix y = random_matrix(random, n, 3);
    for (const double scale : {1e-45, 1.0, 1e45}) {
      const Matrix shifted = scale * (y.array() + 1e6);
      CHECK(gap(effects.remove(shifted) / scale, product(q, y)) < 1e-8);
    }
  }
}

TEST_CASE("slopes and case weights are removed as their columns would be") {
  for (int kind = 0; kind < 4; ++kind) {
    CAPTURE(kind);
    RandomStream random(5, kind);
    const int n = 140;
    std::vector<int> unit(n);
    std::vector<int> period(n);
    Matrix unit_slopes = random_matrix(random, n, 2);
    const Matrix period_slopes = random_matrix(random, n, 1);
    for (int i = 0; i < n; ++i) {
      // The last unit has one row, and so no slope. A trend is zero in the middle period.
      unit[i] = i == n - 1 ? 20 : i / 7;
      period[i] = i % 7;
      unit_slopes(i, 0) = period[i] - 3;
      if (kind % 2 == 1 && unit[i] < 5) unit_slopes(i, 1) = 2 * unit_slopes(i, 0) + 1;
    }
    const Vector scales =
        kind < 2 ? Vector::Ones(n) : Vector(random_matrix(random, n, 1).array().exp());
    const Vector given = kind < 2 ? Vector() : scales;
    const Effects effects({EffectTerm(Grouping(period), period_slopes, given),
                           EffectTerm(Grouping(unit), unit_slopes, given)});
    Matrix d = Matrix::Zero(n, 77);
    for (Index i = 0; i < n; ++i) {
      d.row(i).segment(2 * Index{period[i]}, 2) << 1, period_slopes(i, 0);
      d.row(i).segment(14 + 3 * Index{unit[i]}, 3) << 1, unit_slopes.row(i);
      d.row(i) *= scales[i];
    }
    const Matrix q = dense_residuals(d, Matrix::Identity(n, n));
    CHECK(real(n - effects.rank()) == doctest::Approx(q.trace()));
    CHECK(gap(effects.one_minus_leverage(), q.diagonal()) < 1e-9);
    const Matrix y = random_matrix(random, n, 3);
    CHECK(gap(effects.remove(y), product(q, y)) < 1e-9);
    CHECK(gap(y - product(d, effects.coefficients(y)), product(q, y)) < 1e-9);
  }
}

TEST_CASE("two factors in several components are solved alike by a factor and by iteration") {
  RandomStream random(6, 0);
  const CrossedFactors crossed(random);
  const Matrix y = random_matrix(random, CrossedFactors::kRows, 2).array() + 100;
  on_both_paths(FastPath::kIterativeEffects, [&] {
    const Effects plain = crossed.effects();
    FilteredEffects filtered(plain, view(crossed.w));
    for (const double lambda : {0.0, 0.7}) {
      const Effects& effects = lambda == 0 ? plain : *filtered.at(lambda);
      const Matrix d = product(dense_filter(Matrix(crossed.w), lambda), crossed.dummies);
      const Matrix rest = dense_residuals(d, y);
      CHECK(gap(effects.remove(y), rest) < 1e-8);
      CHECK(gap(effects.remove(rest), rest) < 1e-8);
      const Matrix coefficients = effects.coefficients(y);
      CHECK(gap(product(d, coefficients), y - rest) < 1e-9);
      CHECK((coefficients.col(0).array() != 0).count() <= effects.rank());
    }
  });
}

TEST_CASE("probes of two factors give tr(P W), exactly or within the error that they state") {
  RandomStream random(6, 1);
  const CrossedFactors crossed(random);
  const Matrix w(crossed.w);
  const double expected = (w - dense_residuals(crossed.dummies, w)).trace();
  on_both_paths(FastPath::kIterativeEffects, [&] {
    const Effects effects = crossed.effects();
    for (const bool is_probed : {false, true}) {
      force(FastPath::kProbedEffects, is_probed);
      const EffectProbes::Traced traced =
          EffectProbes(effects, {view(crossed.w)}).filter_trace(effects, view(crossed.w));
      CHECK((traced.error > 0) == is_probed);
      CHECK(std::abs(traced.values[0] - expected) < 4 * traced.error + 1e-4);
    }
  });
}
