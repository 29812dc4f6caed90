#include "cases.h"

#include <Eigen/LU>
#include <Eigen/QR>
#include <vector>

namespace semisar {
namespace {

enum Kind { kSymmetric, kStandardised, kAsymmetric, kSigned };

RandomWeights random_weights(RandomStream& random, const int kind, const Index links) {
  const Index n = 40 + random.below(60);
  Matrix w = Matrix::Zero(n, n);
  for (Index link = 0; link < links * n; ++link) {
    const Index i = 2 + random.below(n - 2);
    const Index j = 2 + random.below(n - 2);
    if (i == j) continue;
    w(i, j) = kind == kSigned ? 2 * random.uniform() - 1 : 0.2 + random.uniform();
    if (kind <= kStandardised) w(j, i) = w(i, j);
  }
  const Vector sums = w.cwiseAbs().rowwise().sum();
  for (Index i = 0; i < n; ++i) {
    if (sums[i] > 0) w.row(i) /= kind == kSymmetric ? sums.maxCoeff() : sums[i];
  }
  Sparse transposed = Matrix(w.transpose()).sparseView();
  transposed.makeCompressed();
  return {w, transposed};
}

enum Design { kBlocks, kDummies, kScales, kOffset, kRepeats };

Matrix hard_design(RandomStream& random, const int kind) {
  const Index groups = 18 + random.below(6);
  const Index size = 130 + random.below(20);
  Matrix x = random_matrix(random, groups * size, 16);
  const Matrix levels = random_matrix(random, groups, x.cols());
  for (Index j = 1; j < x.cols(); ++j) {
    for (Index g = 0; g < groups && kind != kOffset; ++g) {
      x.col(j)
          .segment(g * size, size)
          .setConstant(kind == kDummies ? (g == j ? 1 : 0) : levels(g, j));
    }
    if (kind == kScales) x.col(j) *= std::pow(10.0, 90 * random.uniform() - 45);
    if (kind == kOffset) x.col(j).array() += 1e6;
  }
  x.col(0).setOnes();
  if (kind == kRepeats) {
    x.col(5) = x.col(1) - 3 * x.col(2);
    x.col(9).setZero();
  }
  return x;
}

}  // namespace

void for_hard_designs(const std::function<void(const Matrix&, Index, RandomStream&)>& body) {
  for (int kind = kBlocks; kind <= kRepeats; ++kind) {
    for (int seed = 0; seed < 2; ++seed) {
      CAPTURE(kind);
      CAPTURE(seed);
      RandomStream random(kind, seed);
      const Matrix x = hard_design(random, kind);
      body(x, x.cols() - (kind == kRepeats ? 2 : 0), random);
    }
  }
}

void on_both_paths(const FastPath path, const std::function<void()>& body) {
  for (const bool taken : {false, true}) {
    CAPTURE(taken);
    force(path, taken);
    body();
  }
  force_none();
}

Matrix random_matrix(RandomStream& random, const Index rows, const Index columns) {
  Matrix m(rows, columns);
  for (Index k = 0; k < m.size(); ++k) m.data()[k] = 2 * random.uniform() - 1;
  return m;
}

void for_random_weights(const std::function<void(const RandomWeights&, RandomStream&)>& body) {
  for (int kind = kSymmetric; kind <= kSigned; ++kind) {
    for (const Index links : {1, 3, 12}) {
      CAPTURE(kind);
      CAPTURE(links);
      RandomStream random(kind, links);
      body(random_weights(random, kind, links), random);
    }
  }
}

Sparse torus(const int side) {
  std::vector<Eigen::Triplet<double>> links;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j) {
      for (const int step : {1, side - 1}) {
        links.emplace_back(i * side + j, (i + step) % side * side + j, 0.25);
        links.emplace_back(i * side + j, i * side + (j + step) % side, 0.25);
      }
    }
  }
  const Index n = static_cast<Index>(side) * side;
  Sparse w(n, n);
  w.setFromTriplets(links.begin(), links.end());
  return w;
}

Matrix dense_filter(const Matrix& w, const double rho) {
  return Matrix::Identity(w.rows(), w.cols()) - rho * w;
}

Matrix dense_residuals(const Matrix& x, const Matrix& y) {
  const Vector norms = x.colwise().norm().cwiseMax(1e-300);
  Eigen::ColPivHouseholderQR<Matrix> qr(x * norms.cwiseInverse().asDiagonal());
  qr.setThreshold(1e-11);
  Matrix rotated = qr.householderQ().adjoint() * y;
  rotated.topRows(qr.rank()).setZero();
  return qr.householderQ() * rotated;
}

Matrix dense_inverse(const Matrix& m) { return m.partialPivLu().inverse(); }

double dense_log_det(const Matrix& m) {
  return m.partialPivLu().matrixLU().diagonal().array().abs().log().sum();
}

Matrix product(const Matrix& a, const Matrix& b) { return a * b; }

double gap(const Matrix& actual, const Matrix& expected) {
  if (actual.rows() != expected.rows() || actual.cols() != expected.cols() || !actual.allFinite())
    return kInfinity;
  return (actual - expected).cwiseAbs().maxCoeff() / expected.cwiseAbs().maxCoeff();
}

}  // namespace semisar
