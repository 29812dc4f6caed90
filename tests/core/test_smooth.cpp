#include <cmath>

#include "cases.h"
#include "dense/sorting.h"
#include "smooth/curve.h"
#include "smooth/differences.h"
#include "smooth/kernel_mean.h"

using namespace semisar;

namespace {

// The rows that give a(at) from the response.
Matrix local_weights(const double at, const Vector& u, const Matrix& z, const Kernel kernel,
                     const double bandwidth) {
  Matrix local(z.rows(), 2 * z.cols());
  Matrix weighted = local;
  for (Index i = 0; i < z.rows(); ++i) {
    const double t = (u[i] - at) / bandwidth;
    const double weight = kernel == Kernel::kGaussian
                              ? std::exp(-t * t / 2)
                              : std::pow(std::max(0.0, 1 - t * t), static_cast<int>(kernel));
    for (Index j = 0; j < local.cols(); ++j) {
      local(i, j) = z(i, j % z.cols()) * (j < z.cols() ? 1 : t);
      weighted(i, j) = weight * local(i, j);
    }
  }
  const Matrix transposed = weighted.transpose();
  return product(dense_inverse(product(transposed, local)), transposed).topRows(z.cols());
}

}  // namespace

TEST_CASE("the local linear smoother is its dense formula, for each kernel") {
  for (const Kernel kernel :
       {Kernel::kGaussian, Kernel::kEpanechnikov, Kernel::kBiweight, Kernel::kTriweight}) {
    RandomStream random(1, static_cast<int>(kernel));
    const Index n = 60 + random.below(40);
    const double bandwidth = 0.6 + random.uniform();
    const Vector u = random_matrix(random, n, 1);
    const Matrix z = random_matrix(random, n, 1 + random.below(3));
    const Matrix y = random_matrix(random, n, 9);
    Matrix s(n, n);
    for (Index i = 0; i < n; ++i)
      s.row(i) = product(z.row(i), local_weights(u[i], u, z, kernel, bandwidth));

    const auto design = std::make_shared<const LocalDesign>(u, z, kernel);
    const LocalLinear smoother = LocalLinear::smoother(*design, bandwidth);
    CHECK(gap(smoother.apply(y), product(s, y)) < 1e-9);
    CHECK(gap(smoother.adjoint(y), product(s.transpose(), y)) < 1e-9);
    CHECK(gap(smoother.leverages(), s.diagonal()) < 1e-9);
    CHECK(gap(smoother.squared_norms(), s.rowwise().squaredNorm()) < 1e-9);
    CHECK(gap(KernelMean(design, bandwidth).remove(y), y - product(s, y)) < 1e-9);
    CHECK(gap(LocalLinear::coefficients(*design, bandwidth, Vector::Constant(1, 0.3)).apply(y),
              product(local_weights(0.3, u, z, kernel, bandwidth), y)) < 1e-9);
  }
}

TEST_CASE("the penalised spline solves its normal equations, and holds a straight line") {
  for (int seed = 0; seed < 3; ++seed) {
    RandomStream random(2, seed);
    const Vector x = random_matrix(random, 50 + random.below(50), 1);
    const Vector y = (3 * x).array().sin().matrix() + 0.2 * random_matrix(random, x.size(), 1);
    const CurveBasis basis(x, sort_order(x), false);
    const Matrix b = basis.rows().toDense();
    CHECK(gap(product(b, basis.splines().greville_points()), x) < 1e-12);
    const Curve curve = penalised_spline(basis, y, {});
    const Matrix penalised =
        product(b.transpose(), b) + curve.smoothness * basis.splines().roughness();
    const Matrix map = product(dense_inverse(penalised), b.transpose());
    CHECK(gap(curve.coefficients, product(map, y)) < 1e-7);
    CHECK(gap(curve.noise, product(map, map.transpose())) < 1e-7);
    CHECK(curve.effective_df == doctest::Approx(product(b, map).trace()).epsilon(1e-7));
  }
}

TEST_CASE("differencing is a banded matrix with the optimal autocorrelations") {
  for (const int m : {1, 2, 7, 25}) {
    RandomStream random(3, m);
    const Index n = 60;
    const Vector weights = difference_weights(m);
    const std::vector<int> order = sort_order(random_matrix(random, n, 1).col(0));
    Matrix d = Matrix::Zero(n - m, n);
    for (Index i = 0; i < n - m; ++i) {
      for (int j = 0; j <= m; ++j) d(i, order[i + m - j]) = weights[j];
    }
    Vector expected = Vector::Zero(n - m);
    expected.head(m + 1).setConstant(-0.5 / m);
    expected[0] = 1;
    CHECK(gap(product(d, d.transpose()).col(0), expected) < 1e-10);
    const Matrix x = random_matrix(random, n, 3);
    CHECK(gap(difference(x, order, weights), product(d, x)) < 1e-12);
    CHECK(gap(difference_adjoint(x.topRows(n - m), order, weights),
              product(d.transpose(), x.topRows(n - m))) < 1e-12);
  }
}

TEST_CASE("the difference weights are optimal at any order") {
  CHECK((difference_weights(2) - Eigen::Vector3d(0.8090, -0.5000, -0.3090)).norm() < 1e-4);
  CHECK((difference_weights(10).head(3) - Eigen::Vector3d(0.9494, -0.1437, -0.1314)).norm() < 1e-4);
  for (const int order : {1, 3, 25, 200}) {
    const Vector d = difference_weights(order);
    CHECK(std::abs(d.sum()) < 1e-9);
    for (Index lag = 0; lag <= order; ++lag) {
      const double expected = lag == 0 ? 1 : -0.5 / order;
      CHECK(std::abs(d.head(order + 1 - lag).dot(d.tail(order + 1 - lag)) / expected - 1) < 1e-8);
    }
  }
}
