#include "score/within_score.h"

#include <algorithm>

#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr const char* kNoRoot =
    "The score has no root: it keeps its sign to the end of the admissible region, so these data "
    "cannot tell the process from one that is not stable. Look for an omitted trend, or use fewer "
    "`effects` or matrices, or other weights.";

}  // namespace

// With rho and lambda, only the Jacobian tells a peak from a saddle.
void WithinScore::move_to_root() {
  keep_off_bounds(transform_.terms(), estimates());
  if (!solve(count() > 1 && transform_.terms().error().free())) throw FitError(kNoRoot);
}

bool WithinScore::has_final_touch() const {
  return std::any_of(anchors_.begin(), anchors_.end(),
                     std::mem_fn(&WithinTransform::Anchor::is_needed));
}

Vector WithinScore::values(const Estimates& at, const Effort effort) {
  if (count() == 0) return {};
  const Vector forms = forms_(at);
  Vector score(count());
  for (Index j = 0; j < count(); ++j) {
    const EffectProbes::Traced trace = transform_.trace(term(j), at, effort, &anchors_[j]);
    score[j] = forms[term(j).is_lag() ? j : forms.size() - 1] - trace.values[0];
    if (effort == Effort::kNearby) continue;
    Jet& error = estimate(j).log_det_error;
    error = term(j).feedback->error(term(j).position, at.theta(term(j)), transform_.copies());
    error.slope = std::hypot(error.slope, trace.error);
  }
  return score;
}

double log_jacobian(WithinTransform& transform, Estimates& at) {
  const double copies = transform.copies();
  double sum = 0;
  for (const SpatialTerm& term : transform.terms()) {
    const Vector theta = at.theta(term);
    if (theta.isZero(0)) continue;
    if (!term.invariant && term.is_lag() && !transform.regression().has_gaps()) return kMissing;
    if (term.position == 0) {
      sum += copies * term.feedback->log_det(theta, {at.information(term), copies});
      if (!term.invariant)
        sum -=
            term.is_lag() ? transform.lost_log_det(at) : transform.log_gram_ratio(at.lambda()) / 2;
      if (term.lost > 0)
        sum -= copies * term.lost * std::log(1 - lost_eigenvalue(transform.terms(), term, at));
    }
    at[term].log_det_error.value = term.feedback->error(term.position, theta, copies).value;
  }
  return sum;
}

void keep_off_bounds(const SpatialTerms& terms, Estimates& guide) {
  for (const SpatialTerm& term : terms.free()) {
    if (!term.is_single()) continue;
    SpatialEstimate& estimate = guide[term];
    const Interval range = term.system->range().searched();
    estimate.value = Interval{0.8 * range.lower, 0.95 * range.upper}.clamp(estimate.value);
    estimate.rough_error = std::max(estimate.rough_error, 1e-3 * term.system->typical_error());
  }
}

void require_interior(const SpatialTerms& terms, const Estimates& at) {
  for (const SpatialTerm& term : terms.free()) {
    if (term.lost > 0 && lost_eigenvalue(terms, term, at) > 1 - 1e-4) throw FitError(kNoRoot);
  }
}

}  // namespace semisar
