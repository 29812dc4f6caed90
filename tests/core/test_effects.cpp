#include "cases.h"
#include "mean/effects.h"

using namespace semisar;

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
    const Effects effects({Grouping(first), Grouping(second), Grouping(third)});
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
