#include "dense/sparse_span.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr Index kLeastColumns = 32;
constexpr Index kLeastRows = 4096;
constexpr std::size_t kSparseness = 16;
constexpr double kLeastPivot = 1e-3;  // the share of a column's square that has to be new

}  // namespace

// NOLINTNEXTLINE(misc-no-recursion): see the constructor
std::optional<SparseSpan> SparseSpan::of(const std::initializer_list<MatrixRef> parts) {
  std::vector<Column> columns;
  for (const MatrixRef& part : parts) {
    for (Index j = 0; j < part.cols(); ++j) columns.emplace_back(part.col(j).data(), part.rows());
  }
  const Index rows = parts.begin()->rows();
  const auto count = static_cast<Index>(columns.size());
  const bool is_large = count >= kLeastColumns && rows >= kLeastRows + count;
  if (!takes(FastPath::kSparseColumns, is_large)) return std::nullopt;
  std::vector<Entries> entries(count);
  parallel_columns(rows, count, [&](const Index j) {
    Entries nonzero;
    for (int i = 0; i < rows; ++i) {
      if (columns[j][i] == 0) continue;
      nonzero.push_back({i, columns[j][i]});
      if (kSparseness * nonzero.size() > static_cast<std::size_t>(rows)) return;
    }
    entries[j] = std::move(nonzero);
  });
  const auto is_sparse = [](const Entries& column) { return !column.empty(); };
  const Index sparse = std::count_if(entries.begin(), entries.end(), is_sparse);
  if (sparse == 0 || !takes(FastPath::kSparseColumns, sparse >= kLeastColumns)) return std::nullopt;
  return SparseSpan(columns, std::move(entries));
}

// NOLINTNEXTLINE(misc-no-recursion): it takes least squares of fewer columns than it was given
SparseSpan::SparseSpan(const std::vector<Column>& columns, std::vector<Entries> entries)
    : rows_(columns.front().size()), entries_(std::move(entries)) {
  index_rows();
  const std::vector<Index> others = factorise();
  index_rows();
  const Index count = triangle_.cols();
  const auto other_count = static_cast<Index>(others.size());
  Matrix top = triangle_;
  Matrix left = unfilled(rows_, other_count);
  parallel_columns(rows_, other_count, [&](const Index k) {
    left.col(k) = columns[others[k]];
    top.col(others[k]) = project_out(left.col(k));
    top.col(others[k]) += project_out(left.col(k));
  });
  rest_ = LeastSquares(left, kKeepAll);
  const Matrix bottom = rest_->coordinates(left);
  coordinates_.setZero(count + bottom.rows(), count);
  coordinates_.topRows(count) = top;
  for (Index k = 0; k < other_count; ++k)
    coordinates_.col(others[k]).tail(bottom.rows()) = bottom.col(k);
}

void SparseSpan::index_rows() {
  row_starts_.assign(rows_ + 1, 0);
  for (const Entries& column : entries_) {
    for (const Entry& entry : column) ++row_starts_[entry.position + 1];
  }
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
  by_row_.resize(row_starts_.back());
  std::vector<Index> ends = row_starts_;
  for (std::size_t j = 0; j < entries_.size(); ++j) {
    for (const Entry& entry : entries_[j])
      by_row_[ends[entry.position]++] = {static_cast<int>(j), entry.value};
  }
}

// Returns the columns that are left out.
std::vector<Index> SparseSpan::factorise() {
  const auto count = static_cast<Index>(entries_.size());
  triangle_.setIdentity(count, count);
  std::vector<Index> others;
  for (Index j = 0; j < count; ++j) {
    Vector products = Vector::Zero(count);
    for (const Entry& entry : entries_[j]) {
      for (Index p = row_starts_[entry.position]; p < row_starts_[entry.position + 1]; ++p)
        products[by_row_[p].position] += entry.value * by_row_[p].value;
    }
    for (const Index other : others) products[other] = 0;
    for (Index i = 0; i < j; ++i) {
      products[i] -= triangle_.col(i).head(i).dot(products.head(i));
      products[i] /= triangle_(i, i);
    }
    const double pivot = products[j] - products.head(j).squaredNorm();
    if (require_finite(pivot) > kLeastPivot * products[j]) {
      triangle_.col(j).head(j) = products.head(j);
      triangle_(j, j) = std::sqrt(pivot);
    } else {
      others.push_back(j);
      entries_[j].clear();
    }
    checkpoint();
  }
  return others;
}

// Adds the long column that has these coordinates along the sparse part of the basis.
void SparseSpan::add_product(const Vector& coordinates, Eigen::Ref<Vector> sum) const {
  Vector weights = coordinates;
  for (Index j = weights.size() - 1; j >= 0; --j) {
    if (weights[j] == 0) continue;
    weights[j] /= triangle_(j, j);
    weights.head(j) -= weights[j] * triangle_.col(j).head(j);
  }
  for (Index i = 0; i < rows_; ++i) {
    for (Index p = row_starts_[i]; p < row_starts_[i + 1]; ++p)
      sum[i] += weights[by_row_[p].position] * by_row_[p].value;
  }
}

// Takes that part out of a column, and returns its coordinates.
Vector SparseSpan::project_out(Eigen::Ref<Vector> column) const {
  Vector along = Vector::Zero(triangle_.cols());
  for (Index j = 0; j < along.size(); ++j) {
    for (const Entry& entry : entries_[j]) along[j] += entry.value * column[entry.position];
    along[j] = (along[j] - triangle_.col(j).head(j).dot(along.head(j))) / triangle_(j, j);
  }
  add_product(-along, column);
  return along;
}

Matrix SparseSpan::expand(const MatrixRef& coordinates) const {
  const Index count = triangle_.cols();
  Matrix columns = times(rest_.value().q(), coordinates.bottomRows(coordinates.rows() - count));
  parallel_columns(rows_, columns.cols(), [&](const Index j) {
    add_product(coordinates.col(j).head(count), columns.col(j));
  });
  return columns;
}

}  // namespace semisar
