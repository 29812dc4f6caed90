#include "estimate/maximise.h"

#include <algorithm>

#include "estimate/search.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kLagGrid = 16;
constexpr int kErrorGrid = 48;
constexpr int kMaxRounds = 200;
constexpr std::size_t kMaxPeaks = 3;

// Where one end is far out, an even grid would pass over the region that matters.
Interval scanned(System& system) {
  const Interval range = system.trusted(0);
  const double reach =
      3 * std::min(-system.range().searched().lower, system.range().searched().upper);
  return range.contains(0) ? range.within({-reach, reach}) : range;
}

// lambda is searched on the outside, and rho is maximised for each of its values.
class Surface {
 public:
  Surface(const ErrorProfile& profile, const SpatialParameter& lag, const SpatialParameter& error)
      : profile_(profile), lag_(lag), error_(error) {}

  // Peaks of the rough curves that could turn out the highest, best first.
  std::vector<Maximum> candidates() const {
    std::vector<double> lambdas{error_.fixed.value_or(0)};
    if (error_.free()) {
      lambdas =
          find_peaks([this](const double lambda) { return section(lambda, std::nullopt).slope; },
                     scanned(*error_.system), kErrorGrid);
    }
    std::vector<Maximum> peaks;
    peaks.reserve(lambdas.size());
    for (const double lambda : lambdas) peaks.push_back(section(lambda, std::nullopt).point);
    std::sort(peaks.begin(), peaks.end(), [](const Maximum& a, const Maximum& b) {
      return a.log_likelihood > b.log_likelihood;
    });
    const double threshold = peaks.front().log_likelihood - 5 - 0.002 * profile_.units();
    while (peaks.size() > kMaxPeaks || peaks.back().log_likelihood < threshold) peaks.pop_back();
    return peaks;
  }

  // Alternates between refining the log-determinants and climbing, until neither moves.
  Maximum settle(Maximum point) const {
    for (int round = 0; round < kMaxRounds; ++round) {
      const bool lag_moved = refine(lag_, point.rho);
      const bool error_moved = refine(error_, point.lambda);
      if (round > 0 && !lag_moved && !error_moved) return point;
      point = climb_from(point);
      checkpoint();
    }
    throw FitError(
        "The likelihood has no clear maximum. Check that W y is not collinear with the "
        "regressors.");
  }

 private:
  struct Section {
    Maximum point;
    double slope;  // in lambda
  };

  // The maximum over rho at one lambda: the nearest to `start`, or without one the highest.
  Section section(const double lambda, const std::optional<double> start) const {
    const ErrorProfile::Slice slice = profile_.at(lambda);
    const auto at = [&](const double rho) {
      return slice.residuals.log_likelihood(rho, lag_.jacobian(rho));
    };
    const Slope slope = [&at](const double rho) { return at(rho).slope; };
    double rho = lag_.fixed.value_or(0);
    if (lag_.free() && start) {
      rho = climb(slope, *start, lag_.system->trusted(*start));
    } else if (lag_.free()) {
      const std::vector<double> peaks = find_peaks(slope, scanned(*lag_.system), kLagGrid);
      rho = *std::max_element(peaks.begin(), peaks.end(), [&at](const double a, const double b) {
        return at(a).value < at(b).value;
      });
    }
    const Jet here = at(rho);
    const Jet error_log_det = error_.jacobian(lambda);
    Maximum point;
    point.rho = {rho, rough_error(lag_, -here.curvature), lag_.jacobian(rho), {}};
    point.lambda = {lambda, rough_error(error_, -error_log_det.curvature), error_log_det, {}};
    point.log_likelihood = here.value + error_log_det.value;
    return {point, profile_.units() * slice.lambda_slope(rho) + error_log_det.slope};
  }

  Maximum climb_from(const Maximum& start) const {
    const double rho = start.rho.value;
    if (!error_.free()) return section(start.lambda.value, rho).point;
    const Interval range = error_.system->trusted(start.lambda.value);
    const double lambda =
        climb([&](const double x) { return section(x, rho).slope; }, start.lambda.value, range);
    const double step =
        std::copysign(1e-5 * (range.upper - range.lower), range.lower + range.upper - 2 * lambda);
    Section top = section(lambda, rho);
    const Section beside = section(lambda + step, rho);
    const double spread = rough_error(error_, (top.slope - beside.slope) / step);
    const double drift = (beside.point.rho.value - top.point.rho.value) / step;
    top.point.lambda.rough_error = spread;
    top.point.rho.rough_error = std::hypot(top.point.rho.rough_error, drift * spread);
    return top.point;
  }

  double rough_error(const SpatialParameter& parameter, const double information) const {
    if (!parameter.present()) return 1;
    if (information > 0 && std::isfinite(information)) return 1 / std::sqrt(information);
    return parameter.system->typical_error();
  }

  static bool refine(const SpatialParameter& parameter, SpatialEstimate& estimate) {
    if (!parameter.present()) return false;
    const bool moved =
        parameter.system->refine(estimate.value, estimate.rough_error, parameter.copies);
    estimate.log_det_error = parameter.copies * parameter.system->log_det().error(estimate.value);
    return moved;
  }

  const ErrorProfile& profile_;
  const SpatialParameter& lag_;
  const SpatialParameter& error_;
};

}  // namespace

Maximum maximise(const ErrorProfile& profile, const SpatialParameter& lag,
                 const SpatialParameter& error) {
  if (lag.fixed) {
    lag.system->require(*lag.fixed);
    // An exact curve that is refined here serves only here, so it waits while lambda is scanned.
    if (!error.free()) lag.system->settled(*lag.fixed, lag.system->typical_error());
  }
  if (lag.free() && error.free()) {
    lag.system->log_det().survey();
    error.system->log_det().survey();
  }
  const Surface surface(profile, lag, error);
  Maximum best;
  for (const Maximum& candidate : surface.candidates()) {
    const Maximum peak = surface.settle(candidate);
    if (require_number(peak.log_likelihood) > best.log_likelihood) best = peak;
  }
  if (!std::isfinite(best.log_likelihood)) {
    throw FitError(kExactFit);
  }
  return best;
}

}  // namespace semisar
