#include "logdet/slope_expansion.h"

#include <utility>

#include "dense/least_squares.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

// Off its diagonal, column j of the inverse is s_j times that of G. So no slope may be zero.
std::unique_ptr<const SlopeExpansion> SlopeExpansion::around(const Factoriser& factoriser,
                                                             Vector slopes) {
  const double least = 1e-12 / factoriser.network().norm_bound();
  slopes = (slopes.array().abs() < least).select(least, slopes);
  Factor factor = slope_factor(factoriser, slopes);
  if (!factor.pivots_positive()) return nullptr;
  return std::make_unique<const SlopeExpansion>(factoriser, std::move(slopes), std::move(factor));
}

SlopeExpansion::SlopeExpansion(const Factoriser& factoriser, Vector slopes, Factor factor)
    : factoriser_(factoriser), slopes_(std::move(slopes)), factor_(std::move(factor)) {
  const Analysis& analysis = factoriser.analysis();
  const Vector inverse = factor_.selected_inverse();
  centre_ = {
      factor_.log_abs_determinant(),
      analysis.row_products(inverse, analysis.align(factoriser.network().similar_transposed()))};
  near_ = analysis.scale_columns(inverse, slopes_.cwiseInverse());
  analysis.add_diagonal(-analysis.diagonal(near_), near_);
  analysis.add_diagonal(centre_.diagonal, near_);
  const Sparse mirrored = transpose(along_pattern(near_));
  paired_ = near_.cwiseProduct(Eigen::Map<const Vector>(mirrored.valuePtr(), near_.size()));
}

SparseView SlopeExpansion::along_pattern(const Vector& values) const {
  const Sparse& pattern = factoriser_.analysis().pattern();
  return {pattern.rows(),          pattern.cols(),          pattern.nonZeros(),
          pattern.outerIndexPtr(), pattern.innerIndexPtr(), values.data()};
}

SlopeLogDet SlopeExpansion::at(const Vector& slopes) const {
  const Vector step = slopes - slopes_;
  const Vector change = multiply(along_pattern(paired_), step);
  return {centre_.value - step.dot(centre_.diagonal + change / 2), centre_.diagonal + change};
}

double SlopeExpansion::second_order(const Vector& slopes) const {
  const Vector step = (slopes - slopes_).cwiseAbs();
  return step.dot(multiply(along_pattern(paired_), step).col(0).cwiseAbs()) / 2;
}

Matrix SlopeExpansion::near_hessian(const MatrixRef& x) const {
  const Matrix changes = by_blocks(
      x, x.rows(), [this](Block& block) { block = multiply(along_pattern(paired_), block); });
  return cross(x, changes);
}

// F x, where F is G without its near part.
Block SlopeExpansion::far_product(const Block& x) const {
  Block product = multiply(factoriser_.network().similar(), x);
  factor_.solve(product.data(), false);
  sweep(along_pattern(near_), x.data(),
        [out = product.data()](const Index i, const Lanes& row, Sums<Lanes>&) { out[i] -= row; });
  return product;
}

// Entry (a, b) of the rest is tr(diag(x_a) F diag(x_b) F).
std::optional<Matrix> SlopeExpansion::hessian(const MatrixRef& x, const KeyedProbes& probes) const {
  constexpr ProbePlan kPlan{1e-3, 6};
  const Index p = x.cols();
  const Matrix near = near_hessian(x);
  const Vector scales = (1 + near.diagonal().array().abs()).rsqrt();
  Matrix samples(0, p * p);
  double error = 0;
  probe_until(kPlan, [&](const Index first, const Index last) {
    samples.conservativeResize(last * kLanes, Eigen::NoChange);
    Progress progress("Standard errors", (last - first) * p);
    for (Index block = first; block < last; ++block) {
      Block z;
      probes.fill(block, z);
      const Block image = far_product(z);
      parallel_for(p, [&](const Index b) {
        Block y(z.size());
        for (Index i = 0; i < x.rows(); ++i) y[i] = x(i, b) * image[i];
        y = far_product(y);
        for (Index i = 0; i < x.rows(); ++i) y[i] = y[i] * z[i];
        const Block sums = cross(x, y);
        for (Index a = 0; a < p; ++a) {
          for (int lane = 0; lane < kLanes; ++lane)
            samples(block * kLanes + lane, a * p + b) = sums[a][lane];
        }
        progress.advance();
      });
    }
    error = 0;
    for (Index a = 0; a < p; ++a) {
      for (Index b = 0; b <= a; ++b) {
        const Vector both = (samples.col(a * p + b) + samples.col(b * p + a)) / 2;
        error = std::max(error, require_finite(error_of_mean(both)) * scales[a] * scales[b]);
      }
    }
    return error;
  });
  if (error > kPlan.target) return std::nullopt;
  const Matrix half = (near + as_square(samples.colwise().mean().transpose())) / 2;
  return Matrix(half + half.transpose());
}

}  // namespace semisar
