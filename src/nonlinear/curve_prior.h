#pragma once

#include "smooth/natural_spline.h"

namespace semisar {

// The penalty for f, as a prior whose one parameter s is the spread of f' over the data; equation
// (9.9). The estimate is an average over s.
class CurvePrior {
 public:
  // `sorted` is W y, no eigenvalue of W is beyond the `bound`, and the average slope is thought to
  // be within 1 / bound of that of `start`.
  CurvePrior(const NaturalBasis& basis, const VectorRef& sorted, double bound, Vector start);

  // The number of values of s, from the smallest.
  static constexpr int kLevels = 31;

  struct Posterior {
    Vector mean;
    Matrix gain;    // its derivative in the moments
    Matrix spread;  // what the bias and the doubt about s add to its covariance
    double level;   // the mean number of s
  };
  // For moments t - J c that are weighted as if they had a variance of one, from the first `levels`
  // values of s. `variance` is their true one.
  Posterior given(const Matrix& j, const Vector& t, const Matrix& variance, int levels) const;

  // The inverse covariance of c at the middle value of s.
  Matrix precision(const Matrix& j) const;

 private:
  Matrix loadings_;  // c is the start plus these times standard normals, all but the first times s
  Vector start_;
};

}  // namespace semisar
