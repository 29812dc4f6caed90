#include "cases.h"
#include "factor/dense_solver.h"
#include "factor/determinants.h"
#include "factor/stability.h"
#include "network/spectrum.h"
#include "runtime/errors.h"

using namespace semisar;

TEST_CASE("a factorisation gives the determinant and both solutions") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const Network network(view(w.transposed));
    Factoriser factoriser(network);
    factoriser.prepare();
    const double rho = 1.9 * random.uniform() - 0.95;
    const Matrix a = dense_filter(w.dense, rho);
    CHECK(factoriser.factor(rho, Keep::kDeterminant).log_abs_determinant() ==
          doctest::Approx(dense_log_det(a)).epsilon(1e-11));
    const DirectSolver direct(factoriser, rho);
    const DenseSolver dense(network, rho);
    const IterativeSolver iterative(network, rho, {-1, 1}, 1e-11);
    const Matrix inverse = dense_inverse(a);
    // Few columns are solved one by one, and more in blocks.
    for (const Index columns : {2, 11}) {
      const Matrix right = random_matrix(random, a.rows(), columns);
      for (const bool transposed : {false, true}) {
        const Matrix expected = product(transposed ? Matrix(inverse.transpose()) : inverse, right);
        CHECK(gap(direct.solve(right, transposed), expected) < 1e-11);
        CHECK(gap(dense.solve(right, transposed), expected) < 1e-11);
        CHECK(gap(iterative.solve(right, transposed), expected) < 1e-9);
      }
    }
  });
}

TEST_CASE("determinants that are found together are those of each matrix") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const Network network(view(w.transposed));
    Factoriser factoriser(network);
    factoriser.prepare();
    const Analysis& analysis = factoriser.analysis();
    for (const Index count : {1, 3, 4, 7}) {
      const Vector rhos = 0.95 * random_matrix(random, count, 1);
      const Vector found = log_abs_determinants(
          analysis, count,
          [&](const Index j) { return analysis.filter_values(factoriser.aligned(), rhos[j]); },
          network.symmetrisable());
      for (Index j = 0; j < count; ++j) {
        CHECK(found[j] ==
              doctest::Approx(dense_log_det(dense_filter(w.dense, rhos[j]))).epsilon(1e-11));
      }
    }
  });
}

TEST_CASE("the selected inverse is the inverse along the pattern") {
  for_random_weights([](const RandomWeights& w, RandomStream& random) {
    const Network network(view(w.transposed));
    const double rho = 1.9 * random.uniform() - 0.95;
    const Matrix inverse = dense_inverse(dense_filter(w.dense, rho));

    Analysis analysis(network.w());
    analysis.build_fronts();
    const Vector values = analysis.filter_values(analysis.align(network.w()), rho);
    const Vector selected = Factor(analysis, values, false, Keep::kFactors).selected_inverse();
    CHECK(gap(analysis.diagonal(selected), inverse.diagonal()) < 1e-11);
    CHECK(gap(analysis.row_products(selected, analysis.align(network.w())),
              inverse.cwiseProduct(w.dense).rowwise().sum()) < 1e-11);

    Factoriser factoriser(network);
    factoriser.prepare();
    const Vector expected = product(inverse, w.dense).diagonal();
    CHECK(gap(DirectSolver(factoriser, rho).diagonal_times(network.w()), expected) < 1e-11);
    CHECK(gap(DenseSolver(network, rho).lag_diagonal(), expected) < 1e-11);
    CHECK(gap(DirectSolver(factoriser, rho).lag_diagonal(), expected) < 1e-11);
  });
}

TEST_CASE("a pivot turns negative just beyond the largest eigenvalue") {
  const Sparse w = torus(9);
  const Network network(view(w));
  Factoriser factoriser(network);
  factoriser.prepare();
  CHECK(factoriser.factor(0.9999, Keep::kDeterminant).pivots_positive());
  CHECK_FALSE(factoriser.factor(1.0001, Keep::kDeterminant).pivots_positive());
}

TEST_CASE("the log of a product of pivots neither overflows nor underflows") {
  RandomStream random(3, 1);
  for (const double exponent : {-120.0, -20.0, 0.0, 20.0, 120.0}) {
    const Vector pivots = std::pow(10.0, exponent) * random_matrix(random, 29, 1);
    CHECK(log_abs_product(pivots) ==
          doctest::Approx(pivots.array().abs().log().sum()).epsilon(1e-13));
  }
}

TEST_CASE("bounds on the spectrum hold at any scale of W") {
  for_random_weights([](const RandomWeights& w, RandomStream& /*random*/) {
    double radius = 0;
    for (const std::complex<double>& value : dense_eigenvalues(w.dense, false))
      radius = std::max(radius, std::abs(value));
    for (const double scale : {1e-40, 1.0, 1e40}) {
      const Sparse scaled = scale * w.transposed;
      const Network network(view(scaled));
      CHECK(spectral_radius(network) / scale == doctest::Approx(radius).epsilon(1e-6));
      CHECK(perron_bound(network, 30) / scale >= radius * (1 - 1e-9));
      CHECK(growth_rate(network) / scale == doctest::Approx(radius).epsilon(0.01));
    }
  });
}

// The eigenvalues of a cycle lie all around the circle, where Chebyshev's method diverges.
TEST_CASE("iteration solves a directed cycle, alone and beside a map") {
  constexpr int kSide = 6;
  constexpr int kCells = kSide * kSide;
  constexpr int kUnits = 2 * kCells;
  Matrix w = Matrix::Zero(kUnits, kUnits);
  w.topLeftCorner(kCells, kCells) = Matrix(torus(kSide));
  for (int i = 0; i < kCells; ++i) w(kCells + i, kCells + (i + 1) % kCells) = 1;
  const Sparse transposed = Matrix(w.transpose()).sparseView();
  const Network network(view(transposed));
  RandomStream random(1, 0);
  for (const double rho : {-0.97, 0.6, 0.8, 0.97}) {
    for (const double of_map : {0.0, 1.0, 1e8}) {
      Matrix right = random_matrix(random, kUnits, 9);
      right.topRows(kCells) *= of_map;
      const Matrix expected = product(dense_inverse(dense_filter(w, rho)), right);
      CHECK(gap(IterativeSolver(network, rho, {-1, 1}, 1e-11).solve(right), expected) < 1e-9);
    }
  }
}
