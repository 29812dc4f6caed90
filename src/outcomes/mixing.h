#pragma once

#include <deque>

#include "dense/types.h"

namespace semisar {

// Anderson's acceleration of a fixed-point iteration x <- G(x). The next point is the combination
// of the last few values of G whose residuals combine to the least norm (Walker and Ni 2011).
class AndersonMixing {
 public:
  // `image` is G at the latest point, and `residual` vanishes at the fixed point.
  Vector next(const Vector& image, const Vector& residual);

  void restart();

 private:
  Vector image_;
  Vector residual_;
  std::deque<Vector> image_changes_;  // the latest first
  std::deque<Vector> residual_changes_;
};

}  // namespace semisar
