#include "mean/absorber.h"

#include "runtime/parallel.h"

namespace semisar {

Matrix Absorber::remove(const MatrixRef& x) const {
  Matrix rest = unfilled(x.rows(), x.cols());
  parallel_columns(x.rows(), block_count(x.cols()), [&](const Index block) {
    Block packed = pack(x, block);
    remove_in_place(packed);
    unpack(packed, block, rest);
  });
  return rest;
}

}  // namespace semisar
