#pragma once

#include <functional>

#include "dense/types.h"

namespace semisar {

// On a small map the estimate of a spatial parameter is skewed, and its standard error changes with
// it. The score over its variance, times its expected slope, is like the slope of a log-likelihood.
// Twice its integral serves as a deviance; equation (18.2).
struct ScoreSlice {
  double standardised;  // that slope
  double error;         // the standard error that an estimate at this point would have
};

// The score of parameter j less its regression on the others, by minus their Jacobian. Those others
// that are not `solved` are left out.
ScoreSlice efficient_slice(const Vector& scores, const Matrix& negative_jacobian,
                           const Matrix& variance, Index j, bool solved);

// A row for each of some rising values of the parameter, with the root of the deviance beside it,
// which is negative below the estimate. It reaches 3.2, or else an end of the `range`, at which the
// root is infinite. `slice` is called from the `estimate` outwards, on one side after the other.
Matrix integrated_score(const std::function<ScoreSlice(double)>& slice, double estimate,
                        const Interval& range);

constexpr double kFarthestDeviate = 3.2;

}  // namespace semisar
