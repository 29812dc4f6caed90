#include <algorithm>

#include "cases.h"
#include "dense/least_squares.h"
#include "dense/small_cholesky.h"
#include "dense/sorting.h"
#include "dense/triangle.h"
#include "runtime/errors.h"

using namespace semisar;

namespace {

// The inner products of the columns of m, each divided by the lengths of those of x.
Matrix scaled_products(const Matrix& m, const Matrix& x) {
  const Matrix scaled = m * x.colwise().norm().cwiseMax(1e-300).cwiseInverse().asDiagonal();
  return product(scaled.transpose(), scaled);
}

}  // namespace

TEST_CASE("the blocked triangle keeps the inner products of hard designs") {
  for_hard_designs([](const Matrix& x, Index /*rank*/, RandomStream& /*random*/) {
    const Matrix expected = scaled_products(x, x);
    for (const FastPath path : {FastPath::kAvx2, FastPath::kSharedWork}) {
      on_both_paths(path, [&] {
        const Matrix r = upper_triangle({x.leftCols(3), x.rightCols(x.cols() - 3)});
        CHECK(gap(scaled_products(r, x), expected) < 1e-12);
      });
    }
  });
}

TEST_CASE("least squares finds the rank and the residuals of hard designs, on every path") {
  for_hard_designs([](const Matrix& x, const Index rank, RandomStream& random) {
    const Matrix y = random_matrix(random, x.rows(), 2);
    // Taking a row from every row is exact for a large offset, which would cost the oracle digits.
    Matrix shifted = x.rowwise() - x.row(0);
    shifted.col(0).setOnes();
    const Matrix expected = dense_residuals(shifted, y);
    const Matrix products = scaled_products(x, x);
    for (const FastPath path : {FastPath::kBlockedQr, FastPath::kSparseColumns,
                                FastPath::kColumnPanels, FastPath::kPackedProducts}) {
      force(FastPath::kBlockedQr, true);
      on_both_paths(path, [&] {
        const LeastSquares fit(x);
        CHECK(fit.rank() == rank);
        CHECK(independent_columns({x}) == fit.kept());
        CHECK(gap(fit.residuals(y), expected) < 1e-8);
        CHECK(gap(cross(fit.q(), fit.q()), Matrix::Identity(rank, rank)) < 1e-12);
        CHECK(gap(scaled_products(condensed(x), x), products) < 1e-12);
      });
    }
  });
}

TEST_CASE("a number that is not finite is never taken for a collinear column") {
  RandomStream random(2, 1);
  for (const double wrong : {kMissing, kInfinity}) {
    Matrix x = random_matrix(random, 300, 4);
    x(17, 2) = wrong;
    on_both_paths(FastPath::kBlockedQr,
                  [&] { CHECK_THROWS_AS(independent_columns({x}), NotFinite); });
    CHECK_THROWS_AS(is_negligible(x.col(2).norm(), 1), NotFinite);
  }
}

TEST_CASE("packed products are Eigen's, for shapes that do not fill their tiles") {
  RandomStream random(2, 2);
  for (int trial = 0; trial < 12; ++trial) {
    const Matrix a =
        random_matrix(random, 1 + random.below(700), 1 + random.below(trial < 3 ? 250 : 20));
    const Matrix b = random_matrix(random, a.cols(), 1 + random.below(13));
    const Matrix ab = product(a, b);
    for (const FastPath path : {FastPath::kAvx2, FastPath::kSharedWork}) {
      force(FastPath::kPackedProducts, true);
      on_both_paths(path, [&] {
        CHECK(gap(times(a, b), ab) < 1e-13);
        CHECK(gap(cross(a, ab), product(a.transpose(), ab)) < 1e-13);
      });
    }
  }
}

TEST_CASE("small inverses and the skipping Cholesky do not depend on the scales of the columns") {
  RandomStream random(2, 3);
  for (int trial = 0; trial < 10; ++trial) {
    const Matrix x = random_matrix(random, 30, 2 + random.below(6));
    const Vector scales = (90 * random_matrix(random, x.cols(), 1)).array().exp();
    const Matrix gram = product(x.transpose(), x);
    const Matrix scaled = scales.asDiagonal() * gram * scales.asDiagonal();
    const Matrix expected = dense_inverse(gram);
    CHECK(gap(scales.asDiagonal() * inverse_positive(scaled) * scales.asDiagonal(), expected) <
          1e-11);
    CHECK(gap(scales.asDiagonal() * inverse_general(gram * scales.asDiagonal()), expected) < 1e-11);
    Matrix factor = scaled;
    CHECK(factor_skipping(factor, 1e-10 * scaled.diagonal()));
    Vector solution = scales;
    solve_skipping(factor, solution.data());
    CHECK(gap(solution.cwiseProduct(scales), expected.rowwise().sum()) < 1e-11);
  }
}

TEST_CASE("sorting is stable, for numbers of any size and sign") {
  RandomStream random(2, 4);
  for (const Index n : {1, 50, 40000}) {
    Vector x = random_matrix(random, n, 1);
    for (Index i = 0; i < n; ++i)
      x[i] = std::copysign(std::exp(std::round(300 * random.uniform()) - 150), x[i]);
    std::vector<int> expected(n);
    for (int i = 0; i < n; ++i) expected[i] = i;
    std::stable_sort(expected.begin(), expected.end(),
                     [&](const int a, const int b) { return x[a] < x[b]; });
    CHECK(sort_order(x) == expected);
  }
}

TEST_CASE("quantiles without a full sort are those of the sorted values") {
  RandomStream random(1, 0);
  const Vector probabilities = Vector::LinSpaced(9, 0, 1);
  for (const Index count : {1, 2, 7, 5000}) {
    const Vector even = random_matrix(random, count, 1);
    for (const Vector& values : {even, Vector(even.cwiseInverse()), Vector(even.array().round())}) {
      const Vector sorted = gather_rows(values, sort_order(values));
      const Vector found = quantiles(values, probabilities);
      for (Index j = 0; j < found.size(); ++j) {
        CHECK(found[j] ==
              doctest::Approx(sorted_quantile(sorted, probabilities[j])).epsilon(1e-14));
      }
    }
  }
}

TEST_CASE("the quantiles of rows count infinite values, and are missing beside a NaN") {
  Matrix values = Vector::LinSpaced(10, 10, 1).transpose().replicate(11, 1);
  values(9, 0) = kInfinity;
  values(10, 3) = kMissing;
  const Matrix found = row_quantiles(values, Eigen::Vector3d(0.01, 0.5, 0.99));
  CHECK(gap(found.topRows(9), Eigen::RowVector3d(1, 5.5, 10).replicate(9, 1)) < 1e-14);
  CHECK(gap(found.block(9, 0, 1, 2), Eigen::RowVector2d(1, 5.5)) < 1e-14);
  CHECK(found(9, 2) == kInfinity);
  CHECK(found.row(10).array().isNaN().all());
}
