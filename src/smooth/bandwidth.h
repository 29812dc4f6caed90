#pragma once

#include "smooth/local_linear.h"

namespace semisar {

// The normal reference rule with a robust spread, raised to a usable bandwidth if need be.
double rule_of_thumb(const LocalDesign& design);

struct CrossValidation {
  Vector bandwidths;  // increasing
  Vector scores;
  double best;
};

// The mean squared leave-one-out error of y = X b + Z a(u), with b refitted at each bandwidth.
// Only units in the central 95% of u are scored, so that outliers in u do not decide.
CrossValidation cross_validate(const LocalDesign& design, const VectorRef& y, const MatrixRef& x);

}  // namespace semisar
