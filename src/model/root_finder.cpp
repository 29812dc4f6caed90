#include "model/root_finder.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "model/search.h"

namespace semisar {
namespace {

constexpr int kMaxSteps = 25;
constexpr double kEdge = 1e-5;  // how near to a bound, relatively, a root may be

class RootFinder {
 public:
  explicit RootFinder(Score& score) : score_(score), errors_(score.count()) {
    for (Index j = 0; j < score.count(); ++j) errors_[j] = score.estimate(j).rough_error;
  }

  // Newton's method with Broyden's updates. Nothing is returned unless it converges to a point
  // where the score decreases, as it does at a maximum.
  std::optional<Vector> from(const Vector& start) {
    Point point = prepared(start);
    differentiate(point);
    bool fresh = true;
    for (int count = 0; count < kMaxSteps && is_peak(); ++count) {
      const Vector step = times(inverse_general(negative_jacobian_), point.score);
      const Vector scaled = step.cwiseQuotient(errors_);
      if (scaled.cwiseAbs().maxCoeff() < tolerance(count)) {
        // Probes leave more error than a Jacobian from so near by.
        const double moved =
            (point.theta - differentiated_).cwiseQuotient(rooms(point.theta)).norm();
        if (!fresh && score_.needs_jacobian() && !(is_probed() && moved < 1e-3))
          differentiate(point);
        return is_peak() ? std::optional(point.theta) : std::nullopt;
      }
      const double excess =
          step.cwiseAbs().cwiseQuotient(rooms(point.theta, step)).maxCoeff() / 0.6;
      const Vector taken = step / std::max(1.0, excess);
      const Vector room = rooms(point.theta + taken);
      if ((room.array() < kEdge * point.theta.array().abs()).any()) return std::nullopt;
      Point next = prepared(point.theta + taken);
      // A short step's change in the score is mostly rounding, or the refinement of a series.
      if (scaled.norm() > (is_probed() ? 0.5 : 1e-5)) {
        const Vector direction = taken.cwiseQuotient(errors_.cwiseAbs2());
        negative_jacobian_ += times(point.score - next.score - times(negative_jacobian_, taken),
                                    direction.transpose() / direction.dot(taken));
      }
      point = std::move(next);
      fresh = false;
    }
    return std::nullopt;
  }

  // Follows the sign of each score to its first change, the last parameter on the outside.
  Vector bracket(Vector theta, const Index last) {
    if (last < 0) return theta;
    const Interval range = score_.system(last).neighbourhood(theta[last], 1e3 * errors_[last]);
    const Vector start = theta;
    const Slope slope = [&](const double value) {
      theta = start;
      theta[last] = value;
      theta = bracket(theta, last - 1);
      return prepared(theta).score[last];
    };
    slope(climb(slope, start[last], range));
    return theta;
  }

  const Matrix& negative_jacobian() const { return negative_jacobian_; }

 private:
  struct Point {
    Vector theta;
    Vector score;
  };

  Point prepared(const Vector& theta) { return {theta, score_.at(theta, true)}; }

  bool is_probed() const { return score_.is_probed(); }

  // Whether every leading principal minor is positive.
  bool is_peak() const {
    Matrix rest = negative_jacobian_;
    for (Index j = 0; j < rest.rows(); ++j) {
      if (!(rest(j, j) > 0)) return false;
      rest -= times(rest.col(j), rest.row(j)) / rest(j, j);
    }
    return true;
  }

  // The distances to the bounds: the nearer ones, cut to the scale of W, or those that a step
  // points at.
  Vector rooms(const Vector& theta, const Vector& step = {}) const {
    Vector result(theta.size());
    for (Index j = 0; j < theta.size(); ++j) {
      System& system = score_.system(j);
      if (step.size() > 0) system.neighbourhood(theta[j], std::abs(step[j]));
      const Interval range = system.range().searched();
      result[j] = step.size() == 0
                      ? std::min(range.room(theta[j]), 1 / system.network().norm_bound())
                  : step[j] > 0 ? range.upper - theta[j]
                                : theta[j] - range.lower;
    }
    return result;
  }

  // The tolerance in standard errors. Data with a huge offset leave rounding error that no step
  // gets below.
  double tolerance(const int steps) const { return is_probed() ? 5e-3 : steps < 10 ? 1e-8 : 1e-4; }

  // Finds the Jacobian by central differences, or one-sided ones where a rough one is enough or
  // probes leave more error than those do.
  void differentiate(const Point& point) {
    const Index p = score_.count();
    const Vector steps = (is_probed() ? 1e-3 : 1e-4) * rooms(point.theta);
    negative_jacobian_.resize(p, p);
    for (Index j = 0; j < p; ++j) {
      const double step = std::copysign(steps[j], -point.theta[j]);
      const auto moved = [&](const double by) {
        return score_.at(point.theta + by * Vector::Unit(p, j), false);
      };
      negative_jacobian_.col(j) = is_probed() || !score_.needs_jacobian()
                                      ? Vector((point.score - moved(step)) / step)
                                      : Vector((moved(-step) - moved(step)) / (2 * step));
    }
    differentiated_ = point.theta;
  }

  Score& score_;
  Vector errors_;
  Matrix negative_jacobian_;
  Vector differentiated_;
};

}  // namespace

bool Score::is_probed() const {
  for (Index j = 0; j < count(); ++j) {
    if (system(j).route() == Route::kSeries) return true;
  }
  return false;
}

Estimates Score::moved_to(const Vector& theta) const {
  Estimates moved = estimates_;
  for (Index j = 0; j < count(); ++j) moved[term(j)].value = theta[j];
  return moved;
}

std::optional<Matrix> find_root(Score& score) {
  Vector start(score.count());
  for (Index j = 0; j < start.size(); ++j) start[j] = score.estimate(j).value;
  if (start.size() == 0) {
    score.at(start, true);
    return Matrix();
  }
  RootFinder finder(score);
  std::optional<Vector> root = finder.from(start);
  if (!root) root = finder.from(finder.bracket(start, start.size() - 1));
  if (!root) return std::nullopt;
  for (Index j = 0; j < start.size(); ++j) score.estimate(j).value = (*root)[j];
  return finder.negative_jacobian();
}

}  // namespace semisar
