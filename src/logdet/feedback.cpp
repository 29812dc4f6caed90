#include "logdet/feedback.h"

#include <cmath>

namespace semisar {
namespace {

double standard_error_of(const Feedback::Need& need) {
  return 1 / std::sqrt(need.information(0, 0));
}

}  // namespace

// The mean of the diagonal comes from the log-determinant, so only the spread of the weights
// counts.
void OneMatrix::prepare(const Vector& theta, const Need& need, const bool /*is_near_root*/) {
  constexpr double kDiagonalShare = 0.015;  // the probes' standard error, over the estimate's own
  const double standard_error = standard_error_of(need);
  if (need.weights.size() == 0 || route() == Route::kSeries)
    system_.settled(theta[0], standard_error, need.copies);
  if (need.weights.size() == 0) return;
  if (!diagonal_) {
    diagonal_.emplace(system_, probes_(), need.weights.array() - need.weights.mean(),
                      kDiagonalShare / standard_error);
  }
  diagonal_->prepare(theta[0]);
}

double OneMatrix::log_det(const Vector& theta, const Need& need) {
  return system_.settled(theta[0], standard_error_of(need), need.copies).value;
}

Vector OneMatrix::traces(const Vector& theta) {
  return Vector::Constant(1, -system_.log_det().at(theta[0]).slope);
}

Jet OneMatrix::error(const Index /*k*/, const Vector& theta, const double copies) {
  Jet result = route() == Route::kSeries ? copies * system_.log_det().error(theta[0]) : Jet{};
  if (diagonal_) result.slope = std::hypot(result.slope, diagonal_->error());
  return result;
}

Operator OneMatrix::image(const Index /*k*/, const Vector& theta, const double tolerance) {
  return lag_operator(system_, theta[0], tolerance);
}

// The traces of a dense W that is not symmetric need the inverse, which then serves here too.
std::shared_ptr<const Solver> OneMatrix::solver(const Vector& theta, const double tolerance) {
  if (system_.inverts_whole() && !system_.network().symmetric())
    return system_.direct_solver(theta[0]);
  return system_.solver(theta[0], tolerance);
}

}  // namespace semisar
