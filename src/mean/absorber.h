#pragma once

#include "dense/lanes.h"

namespace semisar {

// A part of the mean that is estimated as S y for some matrix S, and whose own coefficients are no
// parameters of the model. Estimators and tests see it only as M = I - S. Threads may share one.
class Absorber {
 public:
  virtual ~Absorber() = default;

  // Overwrites x with M x.
  virtual void remove_in_place(Block& x) const = 0;

  // The diagonal of S.
  virtual Vector leverages() const = 0;

  Matrix remove(const MatrixRef& x) const;
};

}  // namespace semisar
