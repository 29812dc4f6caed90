#pragma once

#include <optional>

#include "likelihood/random_effects.h"

namespace semisar {

// A random-effects panel with gaps, after the quasi-demeaning that makes its errors uncorrelated;
// equation (17.6). The panel is balanced, with one W and no case weights, so that W commutes with
// that. The ratio of the variances comes from the residuals with and without fixed unit effects.
class QuasiDemeaned {
 public:
  // The arguments must outlive this.
  QuasiDemeaned(const Regression& plain, const SpatialTerms& terms);
  QuasiDemeaned(const QuasiDemeaned&) = delete;
  QuasiDemeaned& operator=(const QuasiDemeaned&) = delete;

  const Regression& regression() const { return regression_; }
  const QuasiDemeaning& omega() const { return omega_; }
  double ratio() const { return ratio_; }  // of the effects' variance to the errors'
  double log_jacobian() const;             // of the transformation

 private:
  const Regression& plain_;
  double ratio_;
  QuasiDemeaning omega_;
  Matrix columns_;  // y, the offset and X
  Effects effects_;
  Regression regression_;
};

}  // namespace semisar
