#include "dense/grouping.h"

#include <algorithm>
#include <utility>

#include "dense/sorting.h"

namespace semisar {

Grouping::Grouping(std::vector<int> codes)
    : codes_(std::move(codes)),
      sizes_(Vector::Zero(1 + *std::max_element(codes_.begin(), codes_.end()))) {
  for (const int code : codes_) sizes_[code] += 1;
}

Matrix Grouping::sums(const MatrixRef& x) const {
  Matrix totals = Matrix::Zero(levels(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) add_up(x.col(j).data(), totals.col(j).data());
  return totals;
}

Matrix Grouping::means(const MatrixRef& x) const {
  return sums(x).array().colwise() / sizes_.array();
}

Matrix Grouping::spread(const MatrixRef& by_level) const { return gather_rows(by_level, codes_); }

}  // namespace semisar
