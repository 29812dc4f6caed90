#include "dense/least_squares.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "dense/dense_update.h"
#include "dense/sparse_span.h"
#include "dense/triangle.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {

namespace {

constexpr Index kFewRows = 4096;  // up to here, whole columns stay in the cache
constexpr Index kPanel = 16;
constexpr double kLargeProduct = 2e6;

ConstStrided strided(const MatrixRef& m) { return {m.data(), 1, m.outerStride()}; }

bool is_large(const Index rows, const Index columns, const Index depth) {
  return takes(FastPath::kPackedProducts,
               columns > 3 && real(rows) * real(columns) * real(depth) > kLargeProduct);
}

// c -= a b, a run of rows at a time.
void subtract_product(const MatrixRef& a, const MatrixRef& b, Eigen::Ref<Matrix> c) {
  constexpr Index kRun = 512;
  parallel_for((a.rows() + kRun - 1) / kRun, [&](const Index run) {
    const Index first = run * kRun;
    DenseUpdate().subtract(Strided{c.data(), 1, c.outerStride()}.from(first, 0),
                           strided(a).from(first, 0), strided(b).transposed(), nullptr,
                           {std::min(kRun, a.rows() - first), b.cols(), a.cols(), false});
    checkpoint();
  });
}

// Sums over fixed shares of the rows, so that the threads do not matter.
Matrix large_cross(const MatrixRef& a, const MatrixRef& b) {
  constexpr Index kRun = 2048;
  const Index most = a.rows() / (kFewRows + a.cols() + b.cols());
  const Index chunks = takes(FastPath::kSharedWork, most > 1) ? std::clamp<Index>(most, 2, 8) : 1;
  std::vector<Matrix> sums(chunks, Matrix::Zero(a.cols(), b.cols()));
  parallel_for(chunks, [&](const Index chunk) {
    DenseUpdate update;
    const Index end = (chunk + 1) * a.rows() / chunks;
    for (Index first = chunk * a.rows() / chunks; first < end; first += kRun) {
      update.subtract({sums[chunk].data(), 1, a.cols()}, strided(a).from(first, 0).transposed(),
                      strided(b).from(first, 0).transposed(), nullptr,
                      {a.cols(), b.cols(), std::min(kRun, end - first), false});
      checkpoint();
    }
  });
  for (Index chunk = 1; chunk < chunks; ++chunk) sums.front() += sums[chunk];
  return -sums.front();
}

bool is_long(const MatrixRef& x) {
  return takes(FastPath::kBlockedQr, x.rows() > kFewRows + x.cols());
}

Matrix condensed_long(const std::initializer_list<MatrixRef> parts) {
  const std::optional<SparseSpan> span = SparseSpan::of(parts);
  return span ? span->coordinates() : upper_triangle(parts);
}

}  // namespace

// NOLINTNEXTLINE(misc-no-recursion): a SparseSpan calls this again with fewer columns
LeastSquares::LeastSquares(const MatrixRef& x, const double tolerance) {
  const std::optional<SparseSpan> span = SparseSpan::of({x});
  orthogonalise(span ? MatrixRef(span->coordinates()) : x, tolerance);
  if (span) q_ = span->expand(q());
}

// Long columns come in panels, from which matrix products take out the earlier panels.
void LeastSquares::orthogonalise(const MatrixRef& x, const double tolerance) {
  q_ = unfilled(x.rows(), x.cols());
  r_.setZero(x.cols(), x.cols());
  const Index width =
      takes(FastPath::kColumnPanels, x.rows() > kFewRows) ? kPanel : std::max<Index>(x.cols(), 1);
  for (Index first = 0; first < x.cols(); first += width) {
    const Index count = std::min(width, x.cols() - first);
    const Index done = rank();
    auto panel = q_.middleCols(done, count);
    panel = x.middleCols(first, count);
    const Vector originals = panel.colwise().norm();
    Matrix along = Matrix::Zero(done, count);
    Vector norms = originals;
    for (int pass = 0; pass < 3 && done > 0; ++pass) {
      const Matrix step = cross(q(), panel);
      subtract_product(q(), step, panel);
      along += step;
      const Vector before = std::exchange(norms, Vector(panel.colwise().norm()));
      if ((norms.array() >= 0.5 * before.array()).all()) break;
    }
    for (Index j = 0; j < count; ++j) {
      if (rank() < done + j) q_.col(rank()) = q_.col(done + j);
      r_.col(rank()).setZero();
      r_.col(rank()).head(done) = along.col(j);
      if (accept_column(done, norms[j], originals[j], tolerance)) kept_.push_back(first + j);
      if (x.rows() > 10000) checkpoint();
    }
  }
}

bool LeastSquares::accept_column(const Index done, double norm, const double original,
                                 const double tolerance) {
  const Index k = rank();
  auto column = q_.col(k);
  for (int pass = 0; pass < 3 && k > done; ++pass) {
    const Index first = pass == 0 ? done : 0;
    const auto earlier = q_.middleCols(first, k - first);
    const Vector along = earlier.transpose() * column;
    column.noalias() -= earlier * along;
    r_.col(k).segment(first, k - first) += along;
    const double before = std::exchange(norm, column.norm());
    if (norm > 0.5 * before) break;
  }
  const double centred = k > 1 ? std::hypot(norm, r_.col(k).segment(1, k - 1).norm()) : norm;
  const double least = std::max(tolerance * centred, std::min(tolerance, 1e-12) * original);
  if (require_finite(norm) <= require_finite(least)) return false;
  column /= norm;
  r_(k, k) = norm;
  return true;
}

Matrix LeastSquares::coordinates(const MatrixRef& y) const { return cross(q(), y); }

Matrix LeastSquares::coefficients(const MatrixRef& y) const {
  Matrix solution = coordinates(y);
  if (solution.size() > 0) r().triangularView<Eigen::Upper>().solveInPlace(solution);
  return solution;
}

// The second pass removes the rounding error that a large mean leaves behind.
Matrix LeastSquares::residuals(const MatrixRef& y) const {
  Matrix rest = unfilled(y.rows(), y.cols());
  rest = y;
  for (int pass = 0; pass < 2 && rank() > 0; ++pass) {
    const Matrix along = coordinates(rest);
    if (is_large(y.rows(), y.cols(), rank())) {
      subtract_product(q(), along, rest);
    } else {
      for (Index j = 0; j < y.cols(); ++j) rest.col(j).noalias() -= q() * along.col(j);
    }
  }
  return rest;
}

Matrix LeastSquares::r_inverse() const {
  Matrix inverse = Matrix::Identity(rank(), rank());
  if (rank() > 0) r().triangularView<Eigen::Upper>().solveInPlace(inverse);
  return inverse;
}

Matrix LeastSquares::influence() const { return times(q(), r_inverse().transpose()); }

Matrix LeastSquares::unscaled_covariance() const {
  const Matrix inverse = r_inverse();
  return times(inverse, inverse.transpose());
}

LeastSquares full_rank(const MatrixRef& x, const char* const problem) {
  LeastSquares fit(x, 1e-2 * LeastSquares::kAliasTolerance);
  if (fit.rank() < x.cols()) throw FitError(problem);
  return fit;
}

Matrix condensed(const MatrixRef& x) {
  return is_long(x) ? condensed_long({x}) : LeastSquares(x, kKeepAll).coordinates(x);
}

std::vector<Index> independent_columns(const std::initializer_list<MatrixRef> parts) {
  return LeastSquares(is_long(*parts.begin()) ? condensed_long(parts) : join(parts)).kept();
}

// With few columns, Eigen's blocked product spends its time packing.
Matrix cross(const MatrixRef& a, const MatrixRef& b) {
  if (a.size() == 0 || b.size() == 0) return Matrix::Zero(a.cols(), b.cols());
  if (is_large(a.rows(), std::min(a.cols(), b.cols()), std::max(a.cols(), b.cols())))
    return large_cross(a, b);
  if (b.cols() > 8) return a.transpose() * b;
  Matrix product(a.cols(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) product.col(j).noalias() = a.transpose() * b.col(j);
  return product;
}

Matrix times(const MatrixRef& a, const MatrixRef& b) {
  if (a.size() == 0 || b.size() == 0) return Matrix::Zero(a.rows(), b.cols());
  Matrix product = unfilled(a.rows(), b.cols());
  if (is_large(a.rows(), b.cols(), a.cols())) {
    parallel_columns(a.rows(), b.cols(), [&](const Index j) { product.col(j).setZero(); });
    subtract_product(a, -b, product);
  } else if (b.cols() > 1) {
    product.noalias() = a * b;
  } else {
    product.col(0).noalias() = a * b.col(0);
  }
  return product;
}

Matrix sandwich(const MatrixRef& bread, const MatrixRef& meat) {
  const Matrix product = times(times(bread, meat), bread.transpose());
  return 0.5 * (product + product.transpose());
}

Vector row_dots(const MatrixRef& a, const MatrixRef& b) {
  Vector sums = evaluated(Vector::Zero(a.rows()));
  for (Index j = 0; j < a.cols(); ++j) sums += a.col(j).cwiseProduct(b.col(j));
  return sums;
}

Matrix join(const std::initializer_list<MatrixRef> parts) {
  Index columns = 0;
  for (const MatrixRef& part : parts) columns += part.cols();
  Matrix joined = unfilled(parts.begin()->rows(), columns);
  Index first = 0;
  for (const MatrixRef& part : parts) {
    if (part.cols() > 0) joined.middleCols(first, part.cols()) = part;
    first += part.cols();
  }
  return joined;
}

Matrix inverse_general(const MatrixRef& m) {
  const LeastSquares columns(m, 0);
  if (columns.rank() < m.cols()) return Matrix::Constant(m.rows(), m.cols(), kMissing);
  return columns.coefficients(Matrix::Identity(m.rows(), m.rows()));
}

Matrix inverse_positive(const MatrixRef& m) {
  const Index size = m.rows();
  if (size == 0) return m;
  const Vector scale = m.diagonal().cwiseSqrt().cwiseInverse();
  const Matrix scaled = scale.asDiagonal() * m * scale.asDiagonal();
  const Eigen::LLT<Matrix> cholesky(scaled);
  if (cholesky.info() != Eigen::Success || !scaled.allFinite()) {
    return Matrix::Constant(size, size, kMissing);
  }
  Matrix inverse = Matrix::Identity(size, size);
  cholesky.solveInPlace(inverse);
  return scale.asDiagonal() * inverse * scale.asDiagonal();
}

}  // namespace semisar
