#pragma once

#include "dense/lanes.h"

namespace semisar {

// A part of the mean that is estimated as S y for some matrix S, and whose own coefficients are no
// parameters of the model. Estimators and tests see it only as M = I - S. Threads may share one.
class Absorber {
 public:
  virtual ~Absorber() = default;

  // Overwrites x with M x or M'x.
  virtual void remove_in_place(Block& x, bool transposed) const = 0;

  // The diagonal of M M'.
  virtual Vector one_minus_leverage() const = 0;

  Matrix remove(const MatrixRef& x, const bool transposed = false) const {
    return remove_columns(x, transposed);
  }

 private:
  virtual Matrix remove_columns(const MatrixRef& x, const bool transposed) const {
    return by_blocks(x, x.rows(), [&](Block& block) { remove_in_place(block, transposed); });
  }
};

}  // namespace semisar
