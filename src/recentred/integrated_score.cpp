#include "recentred/integrated_score.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "dense/least_squares.h"
#include "runtime/errors.h"

namespace semisar {

ScoreSlice efficient_slice(const Vector& scores, const Matrix& negative_jacobian,
                           const Matrix& variance, const Index j, const bool solved) {
  Vector weights = Vector::Unit(scores.size(), j);
  if (solved && scores.size() > 1) {
    const Vector row = inverse_general(negative_jacobian).row(j);
    weights = row / row[j];
  }
  const double slope = weights.dot(negative_jacobian.col(j));
  const double spread = sandwich(weights.transpose(), variance)(0, 0);
  if (!(slope > 0 && spread > 0)) return {0, kInfinity};
  return {weights.dot(scores) * slope / spread, std::sqrt(spread) / slope};
}

// The trapezoidal rule, in steps of half a standard error that shorten near an end.
Matrix integrated_score(const std::function<ScoreSlice(double)>& slice, const double estimate,
                        const Interval& range) {
  constexpr int kMostSteps = 40;
  constexpr double kNearEnd = 0.004;  // as a share of the distance between the ends
  std::deque<Eigen::Vector2d> nodes{{estimate, 0}};
  for (const double side : {-1.0, 1.0}) {
    const auto add = [&](const double x, const double root) {
      side < 0 ? nodes.emplace_front(x, -root) : nodes.emplace_back(x, root);
    };
    const double end = side < 0 ? range.lower : range.upper;
    const double width = std::min(range.upper - range.lower, 2 * std::abs(end));
    double x = estimate;
    double deviance = 0;
    ScoreSlice last{0, slice(estimate).error};
    for (int step = 0; deviance < square(kFarthestDeviate); ++step) {
      const double room = std::abs(end - x);
      if (room < kNearEnd * width || step == kMostSteps) {
        add(end, kInfinity);
        break;
      }
      const double length = std::min({last.error / 2, room / 2, width / 10});
      x += side * length;
      const ScoreSlice next = slice(x);
      deviance -= side * length * require_finite(last.standardised + next.standardised);
      add(x, std::sqrt(std::max(deviance, 0.0)));
      last = next;
    }
  }
  Matrix path(nodes.size(), 2);
  for (Index row = 0; row < path.rows(); ++row) path.row(row) = nodes[row];
  return path;
}

}  // namespace semisar
