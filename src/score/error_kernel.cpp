#include "score/error_kernel.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "dense/least_squares.h"
#include "network/products.h"

namespace semisar {
namespace {

std::vector<int> sorted_by(const Grouping& levels, std::vector<int> rows) {
  std::stable_sort(rows.begin(), rows.end(),
                   [&](const int a, const int b) { return levels[a] < levels[b]; });
  return rows;
}

// The level of each cell in a factor that is constant within the cells.
Grouping of_cells(const Grouping& cells, const Grouping& factor) {
  std::vector<int> codes(cells.levels());
  for (Index i = 0; i < cells.rows(); ++i) codes[cells[i]] = factor[i];
  return Grouping(std::move(codes));
}

}  // namespace

std::vector<int> rows_by_level(const Grouping& levels) {
  std::vector<int> rows(levels.rows());
  std::iota(rows.begin(), rows.end(), 0);
  return sorted_by(levels, std::move(rows));
}

Grouping intersection(const Grouping& first, const Grouping& second) {
  const std::vector<int> rows = sorted_by(first, rows_by_level(second));
  std::vector<int> codes(rows.size());
  for (std::size_t j = 1; j < rows.size(); ++j) {
    const int row = rows[j];
    const int last = rows[j - 1];
    codes[row] = codes[last] + (first[row] != first[last] || second[row] != second[last] ? 1 : 0);
  }
  return Grouping(std::move(codes));
}

Matrix ErrorKernel::products(const MatrixRef& scores) const {
  const Matrix sums = cells.sums(scores);
  const Matrix half = cross(sums, times(sums, 1));
  return (half + half.transpose()) / 2;
}

// Rows that share both clusters would count twice (Cameron, Gelbach and Miller 2011).
ErrorKernel cluster_kernel(const Grouping& first, const Grouping* const second) {
  if (second == nullptr) return {first, [](const MatrixRef& x, int) { return Matrix(x); }, true};
  const Grouping cells = intersection(first, *second);
  return {cells,
          [a = of_cells(cells, first), b = of_cells(cells, *second)](const MatrixRef& x, int) {
            return Matrix(a.spread(a.sums(x)) + b.spread(b.sums(x)) - x);
          },
          false};
}

Matrix powered_product(const SparseView& m, const MatrixRef& x, const int power) {
  if (power == 1) return multiply(m, x);
  const Vector values =
      Eigen::Map<const Vector>(m.valuePtr(), m.nonZeros()).unaryExpr([power](const double w) {
        return whole_power(w, power);
      });
  return multiply(SparseView(m.rows(), m.cols(), m.nonZeros(), m.outerIndexPtr(), m.innerIndexPtr(),
                             values.data()),
                  x);
}

ErrorKernel space_time_kernel(const Grouping& places, const Grouping& periods,
                              ErrorKernel::Product space, const SparseView& time) {
  const Grouping cells = intersection(periods, places);
  const auto product = [place = of_cells(cells, places), period = of_cells(cells, periods),
                        space = std::move(space), time](const MatrixRef& x, const int power) {
    // Each column becomes a table of places by periods.
    const Index t = period.levels();
    Matrix tables = Matrix::Zero(place.levels(), t * x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index c = 0; c < x.rows(); ++c) tables(place[c], j * t + period[c]) = x(c, j);
    }
    tables = space(tables, power);
    Matrix result = unfilled(x.rows(), x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      auto table = tables.middleCols(j * t, t);
      if (t > 1) table = powered_product(time, table.transpose(), power).transpose();
      for (Index c = 0; c < x.rows(); ++c) result(c, j) = table(place[c], period[c]);
    }
    return result;
  };
  return {cells, product, false};
}

}  // namespace semisar
