#pragma once

#include "nonlinear/curve_design.h"

namespace semisar {

// The score test that f is a line, from the moments of CurveMoments at the linear SAR; equation
// (9.10). The network is W itself, also with case weights.
struct LinearityScore {
  double statistic = kMissing;  // missing if the moments have no root or a singular variance
  Index df = 0;
  // The coefficients of X after one step from the line towards a curve, and their covariance.
  Vector slopes;
  Matrix covariance;
};

LinearityScore linearity_score(const Regression& regression, const Network& network);

}  // namespace semisar
