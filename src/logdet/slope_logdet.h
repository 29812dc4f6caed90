#pragma once

#include <optional>

#include "factor/solver.h"

namespace semisar {

// log|I - diag(s) W| for a slope s_i at each unit, and its gradient, which is minus the diagonal of
// G = W (I - diag(s) W)^-1.
struct SlopeLogDet {
  double value;
  Vector diagonal;
};

constexpr const char* kEdgeOfStability =
    "The likelihood is highest where the feedback is on the edge of exploding, so there are no "
    "standard errors. Look for an omitted trend, or use sar() or `estimator = \"differencing\"`.";

// The factor of I - W diag(s), with the symmetric form of W if it has one.
Factor slope_factor(const Factoriser& factoriser, const Vector& slopes);

// Nothing if a pivot is not positive, when the slopes are beyond those of any stable process. The
// factoriser must be prepared. It may be called from several threads.
std::optional<SlopeLogDet> slope_log_det(const Factoriser& factoriser, const Vector& slopes);

// Overwrites a block with its product by that G. The slopes must be those of a stable process.
std::function<void(Block&)> slope_lag_operator(const Factoriser& factoriser, const Vector& slopes);

// (G o G') x, which is the change in that diagonal as the slopes move along each column of x.
Matrix diagonal_changes(const Factoriser& factoriser, const Vector& slopes, const Vector& diagonal,
                        const MatrixRef& x);

}  // namespace semisar
