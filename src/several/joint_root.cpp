#include "several/joint_root.h"

#include <cmath>
#include <optional>

#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr int kMaxSteps = 60;
constexpr int kMaxHalvings = 30;
constexpr double kSettledReach = 3;  // in standard errors

constexpr const char* kNoRoot =
    "The score has no root in the admissible region of the rho, so these data cannot tell the "
    "process from one that is not stable. Look for an omitted trend, or use fewer matrices, fewer "
    "terms in `rho` or fewer `effects`.";

// Columns of the length of one standard error, along which the estimates are uncorrelated. Steps
// are measured in these, so that nearly collinear lags do no harm.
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

// Newton's method with Broyden's updates, and steps that shrink the score.
class Search {
 public:
  Search(JointData& data, const JointScore& score, const Vector& start)
      : data_(data),
        score_(score),
        information_(data.rough_information(start)),
        covariance_(inverse_positive(information_)),
        jacobian_(data.rough_jacobian(start)),
        rho_(start) {}

  std::optional<Vector> run() {
    if (!data_.system().move_to(rho_)) return std::nullopt;
    // Plain probes are enough to come near the root, and spare the walks until then.
    if (data_.system().route() == Route::kSeries) {
      value_ = score_(rho_, false, information_);
    } else {
      settle();
    }
    bool is_fresh = false;
    for (int count = 0; count < kMaxSteps; ++count) {
      const Vector step = times(inverse_general(jacobian_), value_);
      if (!step.allFinite()) return std::nullopt;
      const double size = length(step);
      if (size < kSettledReach / 2 &&
          (settled_.size() == 0 || length(rho_ - settled_) > kSettledReach)) {
        settle();
      } else if (size < (data_.system().route() == Route::kSeries ? 5e-3 : 1e-8)) {
        return rho_;
      } else if (take(step, is_fresh ? kMaxHalvings : 3)) {
        is_fresh = false;
      } else if (size < 1e-4 || is_fresh) {
        // Data with a huge offset leave rounding error that no step gets below.
        return size < 1e-4 && data_.system().move_to(rho_) ? std::optional(rho_) : std::nullopt;
      } else {
        jacobian_ = joint_jacobian(data_, score_, rho_);
        is_fresh = true;
      }
    }
    return std::nullopt;
  }

 private:
  double length(const Vector& step) const {
    return std::sqrt(sandwich(step.transpose(), information_)(0, 0));
  }

  double size_of(const Vector& value) const {
    return require_finite(sandwich(value.transpose(), covariance_)(0, 0));
  }

  void settle() {
    value_ = score_(rho_, true, information_);
    settled_ = rho_;
  }

  // Halvings that only return to the admissible region do not count.
  bool take(Vector step, int halvings) {
    for (int count = 0; count < kMaxHalvings && halvings >= 0; ++count, step /= 2) {
      checkpoint();
      if (!data_.system().move_to(rho_ + step)) continue;
      const Vector next = score_(rho_ + step, false, information_);
      --halvings;
      if (size_of(next) >= size_of(value_)) continue;
      const Vector direction = times(information_, step);
      if (length(step) > (data_.system().route() == Route::kSeries ? 0.1 : 1e-6)) {
        jacobian_ += times(value_ - next - times(jacobian_, step),
                           direction.transpose() / direction.dot(step));
      }
      rho_ += step;
      value_ = next;
      return true;
    }
    return false;
  }

  JointData& data_;
  const JointScore& score_;
  Matrix information_;
  Matrix covariance_;
  Matrix jacobian_;  // negated
  Vector rho_;
  Vector value_;
  Vector settled_;
};

}  // namespace

// Iteration admits less of the region than a factorisation does.
Vector find_joint_root(JointData& data, const JointScore& score, const Vector& start) {
  std::optional<Vector> root = Search(data, score, start).run();
  if (!root && data.system().try_exact()) root = Search(data, score, start).run();
  if (!root) throw NoSolution(kNoRoot);
  return *root;
}

// The steps are longer where probes leave an error, and one-sided if the problem is also large.
Matrix joint_jacobian(JointData& data, const JointScore& score, const Vector& root) {
  JointSystem& system = data.system();
  const Matrix information = data.rough_information(root);
  const bool is_probed = system.route() == Route::kSeries;
  const bool is_central = !is_probed || system.size() < 20000;
  const Matrix steps = error_directions(information) * (is_probed ? 0.1 : 1e-3);
  const auto at = [&](const Vector& rho) {
    if (!system.move_to(rho)) throw NoSolution(kNoRoot);
    return score(rho, false, information);
  };
  const Vector here = is_central ? Vector() : at(root);
  Matrix changes(root.size(), root.size());
  for (Index j = 0; j < root.size(); ++j) {
    const Vector ahead = at(root + steps.col(j));
    changes.col(j) = is_central ? Vector((at(root - steps.col(j)) - ahead) / 2) : here - ahead;
  }
  system.move_to(root);
  return times(changes, inverse_general(steps));
}

}  // namespace semisar
