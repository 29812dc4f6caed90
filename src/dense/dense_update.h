#pragma once

#include <vector>

#include "dense/lanes.h"

namespace semisar {

// A window on dense storage. Swapping the strides transposes it.
template <class Element>
struct StridedView {
  Element* data;
  Index row_step;
  Index column_step;

  Element& operator()(const Index i, const Index j) const {
    return data[i * row_step + j * column_step];
  }
  StridedView from(const Index i, const Index j) const {
    return {data + i * row_step + j * column_step, row_step, column_step};
  }
  StridedView transposed() const { return {data, column_step, row_step}; }
  operator StridedView<const double>() const { return {data, row_step, column_step}; }
};

using Strided = StridedView<double>;
using ConstStrided = StridedView<const double>;

struct ProductShape {
  Index rows;
  Index columns;
  Index depth;
  bool lower_only;  // entries above the diagonal of the result may be left undefined
};

// The kernel of large dense products and of the sparse factorisation. Eigen's own product is fixed
// to the baseline instruction set at compile time; this one is chosen at run time.
class DenseUpdate {
 public:
  // c -= a * diag(scale) * b'. A null scale stands for ones.
  void subtract(const Strided& c, const ConstStrided& a, const ConstStrided& b, const double* scale,
                const ProductShape& shape);

 private:
  Block packed_a_;
  std::vector<double> packed_b_;
};

}  // namespace semisar
