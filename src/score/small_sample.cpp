#include "score/small_sample.h"

#include <algorithm>
#include <cmath>

#include "dense/eigenvalues.h"
#include "dense/lanes.h"
#include "dense/probes.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr double kUnseenShare = 1e-8;  // of a variance, below which the residuals show none of it
constexpr Index kExactCells = 300;
constexpr Index kProbedKernelCells = 5000;  // beyond this, a kernel's degrees of freedom are rough

// Columns z over the cells, such that the sum of z'A z is the trace of A or an estimate of it.
Matrix trace_vectors(const Index cells, const Index most_exact = kExactCells) {
  constexpr Index kCellFirstBlock = 1 << 14;  // apart from other probes
  if (!takes(FastPath::kProbedCells, cells > most_exact)) return Matrix::Identity(cells, cells);
  Matrix signs(cells, kLanes * (cells > kProbedKernelCells ? 1 : 4));
  Block z(cells);
  for (Index j = 0; j < signs.cols(); ++j) {
    if (j % kLanes == 0) fill_probes(kCellFirstBlock + j / kLanes, z);
    signs.col(j) = lane_of(z, static_cast<int>(j % kLanes));
  }
  return signs / std::sqrt(real(signs.cols()));
}

double summed_products(const Matrix& a, const Matrix& b) { return a.cwiseProduct(b).sum(); }

Matrix symmetric(const Matrix& m) { return (m + m.transpose()) / 2; }

// tr(Q S) and tr(Q S Q S), for S = K o K.
std::pair<double, double> within_traces(const ErrorKernel& kernel, const Effects* const effects) {
  const Grouping& cells = kernel.cells;
  if (effects == nullptr)
    return {real(cells.rows()), cells.sizes().dot(kernel.times(cells.sizes(), 4).col(0))};
  const auto within = [&](const Matrix& y) {
    return by_blocks(y, y.rows(), [&](Block& block) {
      Block rows(cells.rows());
      for (Index i = 0; i < cells.rows(); ++i) rows[i] = block[cells[i]];
      effects->remove_in_place(rows, false);
      std::fill(block.begin(), block.end(), Lanes{});
      cells.add_up(rows.data(), block.data());
    });
  };
  const Matrix z = trace_vectors(cells.levels());
  const Matrix right = kernel.times(within(z), 2);
  return {summed_products(z, right),
          summed_products(kernel.is_diagonal ? right : within(kernel.times(z, 2)), right)};
}

}  // namespace

bool SmallSample::applies(const MatrixRef& q, const ErrorKernel& kernel) {
  constexpr double kManyClusters = 200;
  constexpr double kLittleLeverage = 0.05;
  const double entries = real(kernel.cells.levels()) * square(real(q.cols()));
  if (q.cols() == 0 || entries > 3e7 || entries * real(q.cols()) > 2e9) return false;
  const double leverage = kernel.reach * kernel.cells.sums(row_dots(q, q)).maxCoeff();
  return !takes(
      FastPath::kManyClusters,
      real(kernel.cells.levels()) >= kManyClusters * kernel.reach && leverage < kLittleLeverage);
}

SmallSample::SmallSample(const MatrixRef& q, const Vector& residuals, const ErrorKernel& kernel,
                         const Effects* const effects, const double inflation)
    : kernel_(kernel), totals_(kernel.cells.sums(q)) {
  const Matrix shared = kernel.cells.spread(kernel.times(totals_, 2));
  fit_share(q, residuals, shared, effects);

  const Matrix spread = (1 - share_) * q + share_ * shared;
  const SymmetricEigen truth(symmetric(cross(q, spread)));
  const Vector sizes = truth.values.cwiseMax(kUnseenShare).cwiseSqrt();
  root_ = truth.with(sizes);
  inverse_root_ = truth.with(sizes.cwiseInverse());

  const Matrix h = spread - times(q, truth.with(truth.values)) / 2;
  for (Index a = 0; a < q.cols(); ++a) {
    with_q_.push_back(kernel.cells.sums(q.col(a).asDiagonal() * q));
    with_h_.push_back(kernel.cells.sums(q.col(a).asDiagonal() * h));
    checkpoint();
  }
  const SymmetricEigen kept(sandwich(inverse_root_, expected_sandwich()));
  vectors_ = kept.vectors;
  kept_ = kept.values;
  require_finite(kept_.sum());
  if (effects == nullptr || share_ == 0 || !kernel.is_diagonal) return;
  constexpr double kRidge = 0.01;  // for directions of which the residuals show little
  const SymmetricEigen left(inflation * sandwich(inverse_root_, beside_effects(q, *effects)));
  const Matrix gain = times(kept.with((kept_.array().abs() + kRidge).sqrt()),
                            left.with((left.values.array().abs() + kRidge).rsqrt()));
  restoring_ = times(times(root_, gain), inverse_root_);
}

// As expected_sandwich(), for residuals that the effects have left. An effect that reaches across
// clusters takes more from the errors that these share than from the others.
Matrix SmallSample::beside_effects(const MatrixRef& q, const Effects& effects) const {
  const Grouping& cells = kernel_.cells;
  const Matrix z = trace_vectors(cells.levels(), Index{2} * kLanes);
  Matrix expected = Matrix::Zero(q.cols(), q.cols());
  for (Index j = 0; j < z.cols(); ++j) {
    const Vector signs = cells.spread(z.col(j));
    Matrix left = effects.remove(signs.asDiagonal() * q);
    left -= times(q, cross(q, left));
    const Matrix sums = cells.sums(left);
    expected += (1 - share_) * cross(left, left) + share_ * cross(sums, sums);
    checkpoint();
  }
  return expected;
}

// `shared` is S q. Where the effects absorb what the rows of a cell share, c stays zero.
void SmallSample::fit_share(const MatrixRef& q, const Vector& residuals, const Matrix& shared,
                            const Effects* const effects) {
  const Matrix inner = cross(q, shared);
  const auto [first, second] = within_traces(kernel_, effects);
  const double m = real(q.rows() - q.cols() - (effects == nullptr ? 0 : effects->rank()));
  const double t1 = first - inner.trace();
  const double t2 = second + inner.squaredNorm() -
                    2 * (effects == nullptr ? shared : effects->remove(shared)).squaredNorm();
  const Matrix sums = kernel_.cells.sums(residuals);
  const double r = summed_products(sums, kernel_.times(sums, 2)) / residuals.squaredNorm();
  if (t1 > 1e-6 * m && t2 * m > (1 + 1e-6) * square(t1)) {
    share_ = r >= t2 / t1 ? 1 : std::clamp((r * m - t1) / (t2 - t1 - r * (t1 - m)), 0.0, 1.0);
    shared_df_ = square(t1) / t2;
  } else {
    shared_df_ = m;
  }
  variance_ = residuals.squaredNorm() / ((1 - share_) * m + share_ * t1);
}

// Entry (a, b) is q_a'(K o M Sigma M) q_b. The diagonal of K is one.
Matrix SmallSample::expected_sandwich() const {
  constexpr Index kColumnsAtOnce = 64;
  const Index k = totals_.cols();
  Matrix expected =
      (1 - share_) * Matrix::Identity(k, k) + share_ * cross(totals_, kernel_.times(totals_, 3));
  const Index batch = std::max<Index>(1, kColumnsAtOnce / k);
  for (Index first = 0; first < k; first += batch) {
    const Index count = std::min(batch, k - first);
    Matrix joined(totals_.rows(), count * k);
    for (Index b = 0; b < count; ++b) joined.middleCols(b * k, k) = with_h_[first + b];
    const Matrix images = kernel_.times(joined, 1);
    for (Index b = 0; b < count; ++b) {
      for (Index a = 0; a < k; ++a)
        expected(a, first + b) -= 2 * with_q_[a].cwiseProduct(images.middleCols(b * k, k)).sum();
    }
    checkpoint();
  }
  return symmetric(expected);
}

// A direction of which the residuals show nothing has the variance of the working model.
Matrix SmallSample::corrected(const Matrix& sandwiched, const bool weak_only) const {
  constexpr double kWeakShare = 0.2;
  const auto is_seen = kept_.array() > kUnseenShare;
  Vector gains = is_seen.select(kept_.array().abs().rsqrt(), 0.0);
  if (weak_only) gains = (kept_.array() < kWeakShare).select(gains, 0.0);
  const Matrix to_standard = cross(vectors_, inverse_root_);
  Matrix standard = sandwich(gains.asDiagonal() * to_standard,
                             restoring_.size() > 0 ? sandwich(restoring_, sandwiched) : sandwiched);
  standard.diagonal() += is_seen.select(0.0, Vector::Constant(kept_.size(), variance_));
  return sandwich(times(root_, vectors_), standard);
}

// tr(O O) for the column q times the direction, with O = M A M Sigma.
double SmallSample::squared_trace(const Vector& direction) const {
  const Index cells = totals_.rows();
  Matrix with_q = Matrix::Zero(cells, direction.size());
  Matrix with_h = with_q;
  for (Index a = 0; a < direction.size(); ++a) {
    with_q += direction[a] * with_q_[a];
    with_h += direction[a] * with_h_[a];
  }
  const Vector squares = times(with_q, direction);
  const Vector totals = times(totals_, direction);
  if (!kernel_.is_diagonal && cells > kProbedKernelCells) {
    const Vector own = (1 - share_) * squares + share_ * totals.cwiseAbs2();
    return own.dot(kernel_.times(own, 2).col(0));
  }
  // The covariance of the sums of the scores by cell, times some columns.
  const auto covariance = [&](const Matrix& y) -> Matrix {
    return (1 - share_) * squares.asDiagonal() * y +
           share_ * totals.asDiagonal() * kernel_.times(totals.asDiagonal() * y, 2) -
           times(with_q, cross(with_h, y)) - times(with_h, cross(with_q, y));
  };
  const Matrix z = trace_vectors(cells);
  const Matrix right = kernel_.times(covariance(z), 1);
  return summed_products(kernel_.is_diagonal ? right : covariance(kernel_.times(z, 1)), right);
}

Vector SmallSample::degrees(const Matrix& combinations) const {
  const auto is_seen = kept_.array() > kUnseenShare;
  const Matrix parts = cross(times(root_, vectors_), combinations.transpose());
  Vector df(parts.cols());
  for (Index j = 0; j < df.size(); ++j) {
    const Vector part = parts.col(j).normalized();
    const double seen = is_seen.select(part.array().square(), 0.0).sum();
    const Vector direction =
        times(times(inverse_root_, vectors_),
              Vector(is_seen.select(part.array() * kept_.array().abs().rsqrt(), 0.0)));
    const double noise = squared_trace(direction) + square(1 - seen) / shared_df_;
    df[j] = noise > 0 ? std::max(1 / noise, 1.0) : kInfinity;
    checkpoint();
  }
  return df;
}

}  // namespace semisar
