#include "search/root_finder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dense/least_squares.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// Distances in standard errors, for exact equations and for those with probes.
struct Distances {
  double root;   // nearer than this, the search ends
  double noise;  // over a shorter step, the change in the values may be rounding or refinement
};
constexpr Distances kExact{1e-8, 1e-4};
constexpr Distances kProbed{5e-3, 0.2};

class NewtonSearch {
 public:
  NewtonSearch(Equations& equations, const RootPlan& plan) : equations_(equations), plan_(plan) {}

  std::optional<Solution> from(const Vector& start) {
    point_.theta = start;
    if (!evaluate()) return std::nullopt;
    point_.negative_jacobian = plan_.first_jacobian;
    if (plan_.first_jacobian.size() == 0) differentiate();
    int short_steps = 0;
    for (int count = 0; count < plan_.max_steps; ++count) {
      checkpoint();
      inverse_ = inverse_general(point_.negative_jacobian);
      if (!inverse_.allFinite() || (plan_.stays_at_peak && !is_peak(point_.negative_jacobian))) {
        if (is_fresh_) break;
        differentiate();
        continue;
      }
      precision_ = equations_.precision(point_.negative_jacobian);
      const Vector step = times(inverse_, point_.values);
      const double distance = length(step);
      if (equations_.refine(point_.theta, distance)) {
        if (!evaluate()) break;
        continue;
      }
      // Data with a huge offset leave rounding error that no step gets below.
      if (distance < distances().root || (distance < kExact.noise && ++short_steps > 5))
        return point_;
      const double overshoot = equations_.overshoot(point_.theta, step);
      if (std::isinf(overshoot)) break;
      if (take(step / std::max(1.0, overshoot), distance)) continue;
      if (is_fresh_ || !evaluate()) break;
      differentiate();
    }
    return std::nullopt;
  }

 private:
  Distances distances() const { return equations_.is_probed() ? kProbed : kExact; }

  double length(const Vector& step) const {
    return std::sqrt(std::abs(require_finite(sandwich(step.transpose(), precision_)(0, 0))));
  }

  bool evaluate() {
    std::optional<Vector> values = equations_.at(point_.theta);
    if (!values) return false;
    point_.values = *std::move(values);
    return true;
  }

  void differentiate() {
    point_.negative_jacobian = equations_.negative_jacobian(point_.theta, point_.values);
    is_fresh_ = true;
  }

  // A step counts as progress if the same Jacobian then asks for a shorter one (Deuflhard 2004).
  // Halvings that only return to the admissible region are not counted against it.
  bool take(Vector step, const double distance) {
    int tries = is_fresh_ ? 10 : 3;
    for (int halving = 0; halving < 30 && tries > 0; ++halving, step /= 2) {
      const std::optional<Vector> values = equations_.at(point_.theta + step);
      if (!values) continue;
      --tries;
      if (distance > distances().noise && length(times(inverse_, *values)) >= distance) continue;
      point_.theta += step;
      const Vector change = std::exchange(point_.values, *values) - *values;
      is_fresh_ = false;
      if (!plan_.is_jacobian_costly) {
        differentiate();
      } else if (length(step) > (equations_.is_probed() ? kProbed.noise : 100 * kExact.root)) {
        const Vector direction = times(precision_, step);
        point_.negative_jacobian += times(change - times(point_.negative_jacobian, step),
                                          direction.transpose() / direction.dot(step));
      }
      return true;
    }
    return false;
  }

  Equations& equations_;
  const RootPlan& plan_;
  Solution point_;
  Matrix inverse_;  // of the negative Jacobian
  Matrix precision_;
  bool is_fresh_ = false;  // whether the Jacobian was taken at this point
};

}  // namespace

std::optional<Solution> find_root(Equations& equations, const Vector& start, const RootPlan& plan) {
  return NewtonSearch(equations, plan).from(start);
}

bool is_peak(Matrix negative_jacobian) {
  Matrix& rest = negative_jacobian;
  for (Index j = 0; j < rest.rows(); ++j) {
    if (!(require_number(rest(j, j)) > 0)) return false;
    rest -= times(rest.col(j), rest.row(j)) / rest(j, j);
  }
  return true;
}

Matrix differenced_jacobian(const std::function<Vector(const Vector&)>& f, const Vector& theta,
                            const Matrix& steps, const Vector& value) {
  Matrix changes;
  for (Index j = 0; j < steps.cols(); ++j) {
    const Vector ahead = f(theta + steps.col(j));
    changes.conservativeResize(ahead.size(), steps.cols());
    changes.col(j) =
        value.size() > 0 ? Vector(ahead - value) : (ahead - f(theta - steps.col(j))) / 2;
  }
  return times(changes, inverse_general(steps));
}

}  // namespace semisar
