#include "model/score.h"

#include <algorithm>
#include <utility>

#include "dense/least_squares.h"
#include "runtime/errors.h"
#include "search/scalar.h"

namespace semisar {
namespace {

// Columns of the length of one standard error, along which the estimates are uncorrelated.
// Differences along these lose no digits where the lags are nearly collinear.
Matrix error_directions(const Matrix& information) {
  Matrix directions = Matrix::Identity(information.rows(), information.rows());
  for (Index j = 0; j < directions.cols(); ++j) {
    const auto earlier = directions.leftCols(j);
    directions.col(j) -= times(earlier, cross(earlier, information.col(j)));
    directions.col(j) /=
        std::sqrt(require_finite(sandwich(directions.col(j).transpose(), information)(0, 0)));
  }
  return directions;
}

}  // namespace

Index Score::summed_lags() const { return free_.lag().is_single() ? 0 : free_.lag_columns(); }

bool Score::is_probed() const {
  return std::any_of(free_.begin(), free_.end(), [](const SpatialTerm& one) {
    return one.feedback->route() == Route::kSeries;
  });
}

Vector Score::present_theta() const {
  Vector theta(count());
  for (Index j = 0; j < count(); ++j) theta[j] = estimate(j).value;
  return theta;
}

Estimates Score::moved_to(const Vector& theta) const {
  Estimates moved = estimates_;
  for (Index j = 0; j < count(); ++j) moved[term(j)].value = theta[j];
  return moved;
}

std::optional<Vector> Score::at(const Vector& theta) {
  const Estimates moved = moved_to(theta);
  if (summed_lags() > 0 && !term(0).feedback->admits(moved.rho())) return std::nullopt;
  return values(moved, std::exchange(next_effort_, Effort::kStep));
}

Matrix Score::precision(const Matrix& /*negative_jacobian*/) const {
  Matrix result = Matrix::Zero(count(), count());
  for (Index j = 0; j < count(); ++j) result(j, j) = 1 / square(estimate(j).rough_error);
  if (const Index lags = summed_lags(); lags > 0)
    result.topLeftCorner(lags, lags) = estimates_.information(term(0));
  return result;
}

// A sum of matrices is made accurate once the root is near, and again if the search then moves on.
// So is a final touch. It changes slowly with the parameters, so near is then on their own scale.
bool Score::refine(const Vector& theta, const double distance) {
  const double touch_reach = is_probed() ? 0.01 : 0.002;
  double reach = 3;  // in standard errors
  if (summed_lags() == 0 || term(0).feedback->route() != Route::kSeries) {
    if (!has_final_touch()) return false;
    reach = touch_reach / (estimate(0).rough_error * term(0).system->network().norm_bound());
  }
  if (distance > reach / 2) return false;
  if (refined_.size() > 0 &&
      sandwich((theta - refined_).transpose(), precision({}))(0, 0) < square(reach))
    return false;
  refined_ = theta;
  next_effort_ = Effort::kNearRoot;
  return true;
}

// The distance to the nearer bound of one matrix, cut to the scale of that matrix.
double Score::room(const Index j, const double value) const {
  System& system = *term(j).system;
  return std::min(system.range().searched().room(value), 1 / system.network().norm_bound());
}

// A step goes at most 60% of the way to a bound.
double Score::overshoot(const Vector& theta, const Vector& step) {
  constexpr double kEdge = 1e-5;  // how near to a bound, relatively, a root may be
  double most = 1;
  for (Index j = summed_lags(); j < count(); ++j) {
    System& system = *term(j).system;
    system.neighbourhood(theta[j], std::abs(step[j]));
    const Interval range = system.range().searched();
    most = std::max(most, step[j] / ((step[j] > 0 ? range.upper : range.lower) - theta[j]) / 0.6);
  }
  for (Index j = summed_lags(); j < count(); ++j) {
    if (room(j, theta[j] + step[j] / most) < kEdge * std::abs(theta[j])) return kInfinity;
  }
  return most;
}

// The steps are longer where probes leave an error. Those of one matrix point towards zero.
Matrix Score::difference_steps(const Vector& theta) const {
  const Index lags = summed_lags();
  Matrix steps = Matrix::Zero(count(), count());
  for (Index j = lags; j < count(); ++j)
    steps(j, j) = std::copysign((is_probed() ? 1e-3 : 1e-4) * room(j, theta[j]), -theta[j]);
  if (lags > 0) {
    steps.topLeftCorner(lags, lags) =
        (is_probed() ? 0.1 : 1e-3) * error_directions(estimates_.information(term(0)));
  }
  return steps;
}

Matrix Score::negative_jacobian(const Vector& theta, const Vector& here) {
  differentiated_ = theta;
  return -differenced_jacobian(
      [this](const Vector& nearby) { return values(moved_to(nearby), Effort::kNearby); }, theta,
      difference_steps(theta), here);
}

Matrix Score::derivatives(const std::function<Vector(const Estimates&)>& f) {
  const Vector theta = present_theta();
  return differenced_jacobian([&](const Vector& nearby) { return f(moved_to(nearby)); }, theta,
                              difference_steps(theta));
}

Matrix Score::negative_jacobian_here() {
  values(estimates_, Effort::kStep);
  return negative_jacobian(present_theta(), {});
}

// Follows the sign of each score to its first change, the last parameter on the outside.
Vector Score::bracket(Vector theta, const Index last) {
  if (last < 0) return theta;
  const Interval range =
      term(last).system->neighbourhood(theta[last], 1e3 * estimate(last).rough_error);
  const Vector start = theta;
  const Slope slope = [&](const double value) {
    theta = start;
    theta[last] = value;
    theta = bracket(theta, last - 1);
    return at(theta).value()[last];
  };
  slope(climb(slope, start[last], range));
  return theta;
}

// Where Newton's method fails, one matrix tries again from a change of sign. A sum of matrices
// tries its exact route, which admits more of the region.
std::optional<Matrix> Score::solve(const bool is_needed) {
  constexpr Index kOneSidedUnits = 20000;
  Vector start = present_theta();
  if (count() == 0) {
    at(start);
    return Matrix();
  }
  const Index lags = summed_lags();
  while (lags > 0 && !term(0).feedback->admits(start.head(lags))) start.head(lags) *= 0.9;
  const bool is_guided = lags == count() || (count() == 1 && has_final_touch() && is_probed());
  const RootPlan plan{60, lags == 0, true, is_guided ? precision({}) : Matrix()};
  std::optional<Solution> root = find_root(*this, start, plan);
  if (!root && lags == 0) root = find_root(*this, bracket(start, count() - 1), plan);
  if (!root && lags > 0 && term(0).feedback->widen()) root = find_root(*this, start, plan);
  if (!root) return std::nullopt;
  for (Index j = 0; j < count(); ++j) estimate(j).value = root->theta[j];

  // Probes leave more error than a Jacobian from very near by, or than one-sided differences.
  bool is_current = lags == 0 && is_probed() && !has_final_touch();
  for (Index j = 0; is_current && j < count(); ++j)
    is_current = std::abs(root->theta[j] - differentiated_[j]) < 1e-3 * room(j, root->theta[j]);
  if (!is_needed || is_current) return root->negative_jacobian;
  const bool is_one_sided =
      is_probed() && (lags == 0 || term(0).system->network().size() >= kOneSidedUnits);
  const Matrix jacobian = negative_jacobian(root->theta, is_one_sided ? root->values : Vector());
  return is_peak(jacobian) ? std::optional(jacobian) : std::nullopt;
}

}  // namespace semisar
