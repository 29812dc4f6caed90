#include "cases.h"
#include "logdet/matrix_sum.h"
#include "network/links.h"
#include "network/walks.h"

using namespace semisar;

namespace {

// The same links among units that are numbered from the other end, with rows of unequal sums.
RandomWeights mirrored(const RandomWeights& w, RandomStream& random) {
  const Vector scales = random_matrix(random, w.dense.rows(), 1).cwiseAbs();
  const Matrix dense = scales.asDiagonal() * w.dense.reverse();
  Sparse transposed = dense.transpose().sparseView();
  transposed.makeCompressed();
  return {dense, transposed};
}

}  // namespace

TEST_CASE("walks give the diagonals of one matrix times the powers of another") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const RandomWeights other = mirrored(w, random);
    const Network network(view(w.transposed));
    const Network first(view(other.transposed));
    const Matrix walked = mixed_diagonals(network, {first.w()}, 3);
    Matrix power = other.dense;
    for (Index q = 0; q < walked.cols(); ++q, power = product(power, w.dense))
      CHECK((walked.col(q) - power.diagonal()).cwiseAbs().maxCoeff() < 1e-12);
  });
}

TEST_CASE("a sum of matrices has its exact diagonals, or probed ones within their stated error") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const RandomWeights other = mirrored(w, random);
    const Index n = w.dense.rows();
    const Network first(view(w.transposed));
    const Network second(view(other.transposed));
    const Vector rho = 0.4 * random_matrix(random, 2, 1);
    const Matrix v = rho[0] * w.dense + rho[1] * other.dense;
    const Matrix inverse = dense_inverse(dense_filter(v, 1));
    Matrix expected(n, 2);
    expected << product(w.dense, inverse).diagonal(), product(other.dense, inverse).diagonal();
    CHECK(gap(Matrix(combination({first.w(), second.w()}, rho)), v) < 1e-14);

    constexpr double kError = 1e-3;
    const KeyedProbes probes(Vector::LinSpaced(n, 0, 1));
    for (const Route route : {Route::kSparse, Route::kSeries}) {
      MatrixSum system({first.wt(), second.wt()}, {first.w(), second.w()}, route,
                       [&]() -> const KeyedProbes& { return probes; });
      // The diagonals are settled at one rho, and read at another nearby.
      REQUIRE(system.admits(0.99 * rho));
      system.settle({Vector::Ones(n), Matrix::Identity(2, 2) / kError});

      const Matrix errors = system.diagonals(rho) - expected;
      if (route == Route::kSeries) {
        CHECK(errors.colwise().sum().cwiseAbs().maxCoeff() < 5 * kError);
      } else {
        CHECK(errors.cwiseAbs().maxCoeff() < 1e-12);
        CHECK(system.log_det(rho, {}) == doctest::Approx(dense_log_det(dense_filter(v, 1))));
      }
    }
  });
}
