#pragma once

#include <functional>

#include "dense/grouping.h"

namespace semisar {

// How the products of two rows' scores count in a covariance.
struct Dependence {
  bool heteroskedastic = false;  // which with nothing more gives White's covariance
  // Multiplies by weights that fall with distance (Conley 1999; Kelejian and Prucha 2007).
  std::function<Matrix(const MatrixRef&)> kernel;
  const Grouping* clusters = nullptr;

  bool is_classical() const { return !heteroskedastic && clusters == nullptr; }
};

// The covariance of columns' e, for errors e that are not classical, from their residuals.
Matrix score_covariance(const MatrixRef& columns, const Vector& residuals,
                        const Dependence& dependence, Index contrasts);

}  // namespace semisar
