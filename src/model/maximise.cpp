#include "model/maximise.h"

#include <algorithm>

#include "model/search.h"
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
  Surface(const ErrorProfile& profile, const SpatialTerm& lag, const SpatialTerm& error)
      : profile_(profile), lag_(lag), error_(error) {}

  // Peaks of the rough curves that could turn out the highest, best first.
  std::vector<Estimates> candidates() const {
    std::vector<double> lambdas{error_.fixed.value_or(0)};
    if (error_.free()) {
      lambdas =
          find_peaks([this](const double lambda) { return section(lambda, std::nullopt).slope; },
                     scanned(*error_.system), kErrorGrid);
    }
    std::vector<Estimates> peaks;
    peaks.reserve(lambdas.size());
    for (const double lambda : lambdas) peaks.push_back(section(lambda, std::nullopt).point);
    std::sort(peaks.begin(), peaks.end(), [](const Estimates& a, const Estimates& b) {
      return a.log_likelihood > b.log_likelihood;
    });
    const double threshold = peaks.front().log_likelihood - 5 - 0.002 * profile_.df();
    while (peaks.size() > kMaxPeaks || peaks.back().log_likelihood < threshold) peaks.pop_back();
    return peaks;
  }

  // Alternates between refining the log-determinants and climbing, until neither moves.
  Estimates settle(Estimates point) const {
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
    Estimates point;
    double slope;  // in lambda
  };

  // The maximum over rho at one lambda: the nearest to `start`, or without one the highest.
  Section section(const double lambda, const std::optional<double> start) const {
    const ErrorProfile::Slice slice = profile_.at(lambda);
    const auto at = [&](const double rho) {
      return slice.residuals.log_likelihood(rho, lag_.log_jacobian(rho));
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
    const Jet error_log_det = error_.log_jacobian(lambda);
    Estimates point;
    point.rho = {rho, rough_error(lag_, -here.curvature), lag_.log_jacobian(rho), {}};
    point.lambda = {lambda, rough_error(error_, -error_log_det.curvature), error_log_det, {}};
    point.log_likelihood = here.value + error_log_det.value;
    return {point, profile_.df() * slice.lambda_slope(rho) + error_log_det.slope};
  }

  Estimates climb_from(const Estimates& start) const {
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

  double rough_error(const SpatialTerm& term, const double information) const {
    if (!term.present()) return 1;
    if (information > 0 && std::isfinite(information)) return 1 / std::sqrt(information);
    return term.system->typical_error();
  }

  static bool refine(const SpatialTerm& term, SpatialEstimate& estimate) {
    if (!term.present()) return false;
    const bool moved = term.system->refine(estimate.value, estimate.rough_error, term.copies);
    estimate.log_det_error = term.copies * term.system->log_det().error(estimate.value);
    return moved;
  }

  const ErrorProfile& profile_;
  const SpatialTerm& lag_;
  const SpatialTerm& error_;
};

}  // namespace

Estimates maximise(const ErrorProfile& profile, const SpatialTerms& terms) {
  const SpatialTerm& lag = terms.lag();
  const SpatialTerm& error = terms.error();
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
  Estimates best;
  for (const Estimates& candidate : surface.candidates()) {
    const Estimates peak = surface.settle(candidate);
    if (require_number(peak.log_likelihood) > best.log_likelihood) best = peak;
  }
  return best;
}

}  // namespace semisar
