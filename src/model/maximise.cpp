#include "model/maximise.h"

#include <algorithm>

#include "model/lag_guide.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "search/scalar.h"

namespace semisar {
namespace {

constexpr int kLagGrid = 16;
constexpr int kErrorGrid = 48;
constexpr int kSettlingRounds = 200;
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
  Surface(const ErrorProfile& profile, const SpatialTerms& terms)
      : profile_(profile), terms_(terms), lag_(terms.lag()), error_(terms.error()) {
    if (!lag_.is_single()) guide_.emplace(terms);
  }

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
    for (int round = 0; round < kSettlingRounds; ++round) {
      const bool lag_moved = !guide_ && refine(lag_, point.lags[0]);
      const bool error_moved = refine(error_, point.error);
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

  // The maximum over one rho: the nearest to `start`, or without one the highest.
  void climb_lag(const LagResiduals& residuals, const std::optional<double> start,
                 Estimates& point) const {
    const auto at = [&](const double rho) {
      return residuals.log_likelihood(rho, lag_.log_jacobian(rho));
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
    point.lags[0] = {rho, rough_error(lag_, -here.curvature), {}};
    point.log_likelihood = here.value;
  }

  // The maximum over the lags at one lambda.
  Section section(const double lambda, const std::optional<double> start) const {
    const ErrorProfile::Slice slice = profile_.at(lambda);
    Estimates point = Estimates::held(terms_);
    if (guide_) {
      guide_->estimate(slice, point);
    } else {
      climb_lag(LagResiduals(slice.left, static_cast<Index>(slice.df)), start, point);
    }
    const Jet log_jacobian = error_.log_jacobian(lambda);
    point.error = {lambda, rough_error(error_, -log_jacobian.curvature), {}};
    point.log_likelihood += log_jacobian.value;
    return {point, slice.slopes(point.rho()).tail(1)[0] + log_jacobian.slope};
  }

  Estimates climb_from(const Estimates& start) const {
    const double rho = start.lags[0].value;
    if (!error_.free()) return section(start.lambda(), rho).point;
    const Interval range = error_.system->trusted(start.lambda());
    const double lambda =
        climb([&](const double x) { return section(x, rho).slope; }, start.lambda(), range);
    const double step =
        std::copysign(1e-5 * (range.upper - range.lower), range.lower + range.upper - 2 * lambda);
    Section top = section(lambda, rho);
    const Section beside = section(lambda + step, rho);
    const double lambda_error = rough_error(error_, (top.slope - beside.slope) / step);
    top.point.error.rough_error = lambda_error;
    for (std::size_t k = 0; k < top.point.lags.size(); ++k) {
      SpatialEstimate& lag = top.point.lags[k];
      const double drift = (beside.point.lags[k].value - lag.value) / step;
      lag.rough_error = std::hypot(lag.rough_error, drift * lambda_error);
    }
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
  const SpatialTerms& terms_;
  const SpatialTerm& lag_;
  const SpatialTerm& error_;
  std::optional<LagGuide> guide_;
};

}  // namespace

Estimates maximise(const ErrorProfile& profile, const SpatialTerms& terms) {
  const SpatialTerm& lag = terms.lag();
  const SpatialTerm& error = terms.error();
  if (lag.fixed) {
    lag.feedback->require(Estimates::held(terms).rho());
    // An exact curve that is refined here serves only here, so it waits while lambda is scanned.
    if (!error.free() && lag.is_single())
      lag.system->settled(*lag.fixed, lag.system->typical_error());
  }
  if (lag.free() && error.free()) {
    if (lag.is_single()) lag.system->log_det().survey();
    error.system->log_det().survey();
  }
  const Surface surface(profile, terms);
  Estimates best;
  for (const Estimates& candidate : surface.candidates()) {
    const Estimates peak = surface.settle(candidate);
    if (require_number(peak.log_likelihood) > best.log_likelihood) best = peak;
  }
  return best;
}

}  // namespace semisar
