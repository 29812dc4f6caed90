#include "recentred/dynamic_flattest.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "recentred/integrated_score.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr double kTauStep = 0.02;
constexpr int kTauSteps = 75;

// The terms for pairs of units can leave the robust variance of the scores indefinite. That of
// equal variances then serves.
DynamicEquations::Point with_variance(const DynamicEquations& equations, const Vector& theta) {
  const Index p = equations.pick().rows();
  for (const bool is_robust : {true, false}) {
    DynamicEquations::Point point = equations.at(theta, is_robust);
    if (inverse_positive(point.moments.variance.matrix.topLeftCorner(p, p)).allFinite())
      return point;
  }
  throw NoSolution(kNoDynamicRoot);
}

// The squared length s'V^-1 s of the scores, at its least over the parameters other than tau. Those
// need not have a root either, since a persistent rho flattens the profile as tau does.
class TauProfile {
 public:
  // V is that at theta.
  TauProfile(const DynamicEquations& equations, const Index position, const Vector& theta)
      : equations_(equations), position_(position) {
    const Index p = equations.pick().rows();
    precision_ = inverse_positive(
        with_variance(equations, theta).moments.variance.matrix.topLeftCorner(p, p));
  }

  // Moves theta to this tau, and the others by the steps of Gauss and Newton.
  double at(const double tau, Vector& theta) const {
    constexpr int kMostSteps = 30;
    constexpr double kLeastGain = 1e-6;
    theta[DynamicTraces::kTau] = tau;
    DynamicEquations::Point point = equations_.at(theta);
    Vector step = next_step(point);
    for (int count = 0; count < kMostSteps && step.norm() > kLeastGain; ++count) {
      std::optional<DynamicEquations::Point> trial;
      if (admits(theta + step)) trial = equations_.at(theta + step);
      if (!trial || !(length(*trial) < length(point))) {
        step /= 2;
        continue;
      }
      theta += step;
      const double gain = length(point) - length(*trial);
      point = std::move(*trial);
      if (gain < kLeastGain) break;
      step = next_step(point);
    }
    return length(point);
  }

 private:
  double length(const DynamicEquations::Point& point) const {
    return point.score.dot(times(precision_, point.score).col(0));
  }

  bool admits(const Vector& theta) const {
    const Interval usable = equations_.usable();
    return usable.room(theta[DynamicTraces::kRho]) > 0 &&
           usable.room(theta[DynamicTraces::kLambda]) > 0;
  }

  Vector next_step(const DynamicEquations::Point& point) const {
    Matrix slopes = point.moments.negative_jacobian;
    slopes.col(position_).setZero();
    const Matrix weighted = times(precision_, slopes);
    Matrix normal = cross(slopes, weighted);
    normal(position_, position_) = 1;
    return cross(equations_.pick(), times(inverse_general(normal), cross(weighted, point.score)));
  }

  const DynamicEquations& equations_;
  Index position_;
  Matrix precision_;
};

// The vertex of a parabola through the three lowest points of a grid that rises from theta.
double least_tau(const TauProfile& profile, Vector& theta) {
  const double start = theta[DynamicTraces::kTau];
  double before = profile.at(start - kTauStep, theta);
  double lowest = profile.at(start, theta);
  for (int step = 1; step <= kTauSteps; ++step) {
    const double next = profile.at(start + step * kTauStep, theta);
    if (next > lowest && before >= lowest)
      return start + kTauStep * (step - 1 + (before - next) / (before - 2 * lowest + next) / 2);
    before = std::exchange(lowest, next);
  }
  throw NoSolution(kNoDynamicRoot);
}

}  // namespace

FlattestPoint flattest_point(const DynamicEquations& equations, const Index position,
                             Vector& theta) {
  constexpr double kNormalQuantile = 1.959964;
  const TauProfile first(equations, position, theta);
  const double tau = least_tau(first, theta);
  first.at(tau, theta);
  const TauProfile profile(equations, position, theta);
  Vector moved = theta;
  const double least = profile.at(tau, moved);
  if (!(least < square(kFarthestDeviate))) throw NoSolution(kNoDynamicRoot);

  std::deque<Eigen::Vector2d> nodes{{tau, 0}};
  double width = 0;
  for (const double side : {-1.0, 1.0}) {
    moved = theta;
    double root = 0;
    for (int step = 1; root < kFarthestDeviate; ++step) {
      const double x = tau + side * step * kTauStep;
      const double earlier = root;
      const double excess =
          step < kTauSteps ? require_finite(profile.at(x, moved)) - least : kInfinity;
      root = std::max(std::sqrt(std::max(excess, 0.0)), earlier + 1e-6);
      if (earlier < kNormalQuantile)
        width += kTauStep *
                 (root < kNormalQuantile ? 1 : (kNormalQuantile - earlier) / (root - earlier));
      side < 0 ? nodes.emplace_front(x, -root) : nodes.emplace_back(x, root);
    }
  }
  Matrix path(nodes.size(), 2);
  for (Index node = 0; node < path.rows(); ++node) path.row(node) = nodes[node];

  // The Jacobian is singular along one direction of the scores. It gets the slope there at which
  // the standard error of tau is that of a normal interval of the same width.
  DynamicEquations::Point point = with_variance(equations, theta);
  Matrix& jacobian = point.moments.negative_jacobian;
  const Index p = jacobian.rows();
  const Matrix variance = point.moments.variance.matrix.topLeftCorner(p, p);
  const Matrix precision = inverse_positive(variance);
  Matrix others = jacobian;
  others.col(position).setZero();
  Matrix normal = sandwich(others.transpose(), precision);
  normal(position, position) = 1;
  const Matrix fitted = times(sandwich(others, inverse_general(normal)), precision);
  const Vector across = variance.col(position) - times(fitted, variance.col(position));
  const double error = width / (2 * kNormalQuantile);
  jacobian.col(position) =
      times(fitted, jacobian.col(position)) +
      across / (error * std::sqrt(across.dot(times(precision, across).col(0))));
  return {std::move(point), path};
}

}  // namespace semisar
