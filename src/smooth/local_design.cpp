#include "smooth/local_design.h"

#include "dense/least_squares.h"
#include "dense/sorting.h"

namespace semisar {
namespace {

constexpr Index kRowsPerLevel = 5;
constexpr double kThinShare = 0.05;
constexpr double kGaussianWindow = 4;  // bandwidths within which a row counts as present

Vector where_equal(const Vector& index, const VectorRef& column, const double level) {
  std::vector<int> rows;
  for (int i = 0; i < column.size(); ++i) {
    if (column[i] == level) rows.push_back(i);
  }
  return gather_rows(index, rows);
}

}  // namespace

LocalDesign::LocalDesign(const VectorRef& index, const MatrixRef& z, const Kernel kernel)
    : kernel_(kernel),
      order_(sort_order(index)),
      index_(gather_rows(index, order_)),
      distinct_(distinct_values(index_)) {
  const Matrix sorted = gather_rows(z, order_);
  const LeastSquares basis =
      full_rank(sorted, "The regressors in `varying` are collinear. Remove one of them.");
  z_ = std::sqrt(real(size())) * basis.q();
  to_original_ = std::sqrt(real(size())) * basis.r_inverse();
  for (Index j = 0; j < terms(); ++j) {
    const double low = sorted.col(j).minCoeff();
    const double high = sorted.col(j).maxCoeff();
    if (low == high || !(sorted.col(j).array() == low || sorted.col(j).array() == high).all())
      continue;
    for (const double level : {low, high})
      level_indices_.push_back(where_equal(index_, sorted.col(j), level));
  }
}

Vector LocalDesign::needed_bandwidths(const VectorRef& targets, const bool for_coefficients) const {
  Vector needed = kth_distances(index_, targets, 2 * terms() + 1)
                      .cwiseMax(kth_distances(distinct_, targets, 2));
  for (const Vector& rows : level_indices_) {
    if (for_coefficients) needed = needed.cwiseMax(kth_distances(rows, targets, kRowsPerLevel));
  }
  // The margin keeps the last row from entering with a weight that is only rounding error.
  return needed * (1 + 1e-6) / (kernel_ == Kernel::kGaussian ? kGaussianWindow : 1);
}

Vector LocalDesign::reported_bandwidths(const VectorRef& targets, const double bandwidth,
                                        const Index values) const {
  const Index rows = static_cast<Index>(std::ceil(real(terms()) * std::sqrt(real(size()))));
  const Eigen::ArrayXd needed = needed_bandwidths(targets, true);
  const Vector reach =
      kth_distances(index_, targets, rows).cwiseMax(kth_distances(distinct_, targets, values));
  // A Gaussian smooths as much as a compact kernel of about twice its bandwidth.
  const double per_distance = (1 + 1e-6) / (kernel_ == Kernel::kGaussian ? 2 : 1);
  return (needed > bandwidth).select(2 * needed, bandwidth).max(per_distance * reach.array());
}

Vector LocalDesign::supported(const VectorRef& points, const double bandwidth) const {
  const Vector needed = needed_bandwidths(index_, false);
  Index first = 0;
  Index last = size() - 1;
  while (first < last && needed[first] > bandwidth) ++first;
  while (first < last && needed[last] > bandwidth) --last;
  const Interval support{index_[first], index_[last]};
  const std::vector<int> order = sort_order(points);
  const Vector wanted = needed_bandwidths(gather_rows(points, order).col(0), false);
  Vector moved = points;
  for (Index k = 0; k < moved.size(); ++k) {
    if (wanted[k] > bandwidth) moved[order[k]] = support.clamp(moved[order[k]]);
  }
  return moved;
}

double LocalDesign::smallest_bandwidth() const {
  Vector needed = needed_bandwidths(index_, false);
  const Index rank = size() - 1 - static_cast<Index>(kThinShare * real(size()));
  std::nth_element(needed.data(), needed.data() + rank, needed.data() + size());
  return needed[rank];
}

}  // namespace semisar
