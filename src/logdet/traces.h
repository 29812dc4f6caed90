#pragma once

#include <functional>
#include <vector>

#include "dense/probes.h"
#include "logdet/system.h"

// The traces in the information matrix that the log-determinant does not give: those with a
// transpose in them, and those that mix two operators.
namespace semisar {

// Overwrites a block with P x or P'x.
using Operator = std::function<void(Block& x, bool transposed)>;

Matrix applied(const Operator& op, const MatrixRef& x, bool transposed);
Block applied(const Operator& op, Block x, bool transposed);

// The tolerance of iterative solutions that is enough for random probes.
constexpr double kProbeTolerance = 1e-4;

// G = W (I - rho W)^-1.
Operator lag_operator(System& system, double rho, double tolerance = kProbeTolerance);

// B G B^-1, with B = I - lambda M: how G acts on the innovations when the errors are correlated.
Operator conjugated(const Operator& lag, System& error, double lambda,
                    double tolerance = kProbeTolerance);

// How much work is affordable and how much error is bearable, which depends on the route.
struct TraceBudget {
  Index units;
  bool exact;     // every unit vector is affordable
  double target;  // the relative standard error wanted in the variances
  Index max_blocks;
};

TraceBudget trace_budget(const std::vector<System*>& systems);

// Adds tr(P_a'P_b) + sign * tr(P_a P_b) to element (a, b) of `known`. That sum is half the inner
// product of P_a + sign P_a' and P_b + sign P_b', and with sign = -1 it is small, because weights
// are nearly symmetric. So a few probes are enough where n unit vectors are too many.
ProbedMatrix add_transposed_traces(const Matrix& known, const std::vector<Operator>& operators,
                                   double sign, const TraceBudget& budget);

// tr(G'G) by factorisation, if that is cheap. In general it is tr(W'W (A'A)^-1), from the selected
// inverse of A'A.
std::optional<double> exact_gram_trace(System& system, double rho);

// The diagonal of an operator, from every unit vector.
Vector operator_diagonal(const Operator& op, Index units);

}  // namespace semisar
