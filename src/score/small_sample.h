#pragma once

#include <vector>

#include "dense/least_squares.h"
#include "mean/effects.h"
#include "score/error_kernel.h"

namespace semisar {

// The sandwich of a kernel is too small, and noisy, where few clusters or stretches of the map
// carry the information. This finds by how much, under a working covariance (1 - c) I + c K o K
// that is fitted to the residuals; equations (18.3) to (18.5).
class SmallSample {
 public:
  // Whether the rule is worth its cost, for scores whose columns have the orthonormal basis q.
  static bool applies(const MatrixRef& q, const ErrorKernel& kernel);

  // The residuals are orthogonal to q, and to any `effects`. The sandwich has them times an
  // `inflation`, of which this is the mean square. The kernel must outlive this.
  SmallSample(const MatrixRef& q, const Vector& residuals, const ErrorKernel& kernel,
              const Effects* effects, double inflation);

  // From a sandwich for the scores q'e, which has no factor for its size, to one whose mean
  // is right. With `weak_only`, the result is just the part in the directions of which the
  // residuals show less than a fifth.
  Matrix corrected(const Matrix& sandwiched, bool weak_only = false) const;

  // Satterthwaite's degrees of freedom, for the combination of those scores in each row.
  Vector degrees(const Matrix& combinations) const;

 private:
  void fit_share(const MatrixRef& q, const Vector& residuals, const Matrix& shared,
                 const Effects* effects);
  Matrix expected_sandwich() const;
  Matrix beside_effects(const MatrixRef& q, const Effects& effects) const;
  double squared_trace(const Vector& direction) const;

  const ErrorKernel& kernel_;
  Matrix totals_;  // of q, by cell

  // The working covariance Sigma.
  double share_ = 0;  // c
  double variance_ = 0;
  double shared_df_ = 1;  // of the estimate of its shared part

  // M Sigma M = Sigma - q h' - h q'. These are the sums by cell of q and of h, times each column of
  // q.
  std::vector<Matrix> with_q_;
  std::vector<Matrix> with_h_;

  // Over the `root` of q'Sigma q, the mean of the sandwich has these eigenvalues and vectors.
  Matrix root_;
  Matrix inverse_root_;
  Matrix vectors_;
  Vector kept_;

  Matrix restoring_;  // what effects that reach across clusters take from the scores
};

}  // namespace semisar
