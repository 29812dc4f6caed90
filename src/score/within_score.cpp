#include "score/within_score.h"

#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr const char* kNoRoot =
    "The score has no root: once the effects and smooth terms are removed, it keeps its sign to "
    "the end of the admissible interval, so these data cannot tell the process from one that is "
    "not stable. Look for an omitted trend, or use fewer `effects` or other weights.";

}  // namespace

void WithinScore::solve() {
  // The guide that gave the start can end at a bound.
  for (Index j = 0; j < count(); ++j) {
    const Interval range = system(j).range().searched();
    estimate(j).value = Interval{0.8 * range.lower, 0.95 * range.upper}.clamp(estimate(j).value);
    estimate(j).rough_error = std::max(estimate(j).rough_error, 1e-3 * system(j).typical_error());
  }
  if (!find_root(*this)) throw FitError(kNoRoot);
}

Vector WithinScore::at(const Vector& theta, const bool settle) {
  const Estimates point = moved_to(theta);
  Vector score(count());
  for (Index j = 0; j < count(); ++j) {
    const EffectProbes::Traced trace = transform_.trace(term(j), point, settle);
    score[j] = form(term(j), point) - trace.values[0];
    if (!settle) continue;
    Jet& error = estimate(j).log_det_error;
    error = transform_.copies() * system(j).log_det().error(theta[j]);
    error.slope = std::hypot(error.slope, trace.error);
  }
  return score;
}

double log_jacobian(WithinTransform& transform, const Estimates& at) {
  double sum = 0;
  for (const SpatialTerm& term : transform.terms()) {
    const double value = at[term].value;
    if (value == 0) continue;
    const double log_det =
        term.system->settled(value, at[term].rough_error, transform.copies()).value;
    if (!term.invariant && term.is_lag()) return kMissing;
    sum += term.invariant ? term.log_jacobian(value).value
                          : transform.copies() * log_det - transform.log_gram_ratio(value) / 2;
  }
  return sum;
}

void require_interior(const SpatialTerms& terms, const Estimates& at) {
  for (const SpatialTerm& term : terms.free()) {
    if (term.lost > 0 && at[term].value * term.lost_eigenvalue > 1 - 1e-4) throw FitError(kNoRoot);
  }
}

}  // namespace semisar
