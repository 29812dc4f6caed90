#pragma once

#include <optional>
#include <vector>

#include "dense/least_squares.h"

namespace semisar {

// An orthonormal basis for long columns of which many are mostly zero, as dummies are, at a cost
// that follows their entries. Cholesky's method serves the sparse columns that are far from
// collinear, where squaring loses nothing. All others are orthogonalised as usual.
class SparseSpan {
 public:
  // Empty unless the columns, which stand side by side, are of that kind.
  static std::optional<SparseSpan> of(std::initializer_list<MatrixRef> parts);

  // The columns in this basis: a small matrix with the same inner products.
  const Matrix& coordinates() const { return coordinates_; }

  // The long columns that have these coordinates.
  Matrix expand(const MatrixRef& coordinates) const;

 private:
  using Column = Eigen::Map<const Vector>;
  struct Entry {
    int position;
    double value;
  };
  using Entries = std::vector<Entry>;

  SparseSpan(const std::vector<Column>& columns, std::vector<Entries> entries);

  void index_rows();
  std::vector<Index> factorise();
  Vector project_out(Eigen::Ref<Vector> column) const;
  void add_product(const Vector& coordinates, Eigen::Ref<Vector> sum) const;

  Index rows_;
  std::vector<Entries> entries_;  // of each sparse column, by row
  std::vector<Index> row_starts_;
  Entries by_row_;   // the same entries, of each row by column
  Matrix triangle_;  // a column that is left out has a one on the diagonal, and no entries
  std::optional<LeastSquares> rest_;
  Matrix coordinates_;
};

}  // namespace semisar
