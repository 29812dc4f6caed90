#include "estimate/contrast_score.h"

#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr const char* kNoRoot =
    "The score has no root: once the effects and smooth terms are removed, it keeps its sign to "
    "the end of the admissible interval, so these data cannot tell the process from one that is "
    "not stable. Look for an omitted trend, or use fewer `effects` or other weights.";

double own_jacobian(Contrasts& contrasts, const bool is_lag, const double value,
                    const double standard_error) {
  const SpatialParameter& parameter = is_lag ? contrasts.lag() : contrasts.error();
  if (!parameter.present() || value == 0) return 0;
  const double log_det = parameter.system->settled(value, standard_error, contrasts.copies()).value;
  if (is_lag ? contrasts.lag_is_closed() : contrasts.error_is_closed())
    return parameter.jacobian(value).value;
  return is_lag ? kMissing : contrasts.copies() * log_det - contrasts.log_gram_ratio(value) / 2;
}

}  // namespace

ContrastScore::ContrastScore(Contrasts& contrasts, Maximum& estimates)
    : space_(contrasts), estimates_(estimates) {
  if (contrasts.lag().free()) terms_.push_back(&estimates.rho);
  if (contrasts.error().free()) terms_.push_back(&estimates.lambda);
}

System& ContrastScore::system(const Index j) const {
  return *(is_lag(j) ? space_.lag() : space_.error()).system;
}

void ContrastScore::solve() {
  // The guide that gave the start can end at a bound.
  for (Index j = 0; j < count(); ++j) {
    const Interval range = system(j).range().searched();
    terms_[j]->value = Interval{0.8 * range.lower, 0.95 * range.upper}.clamp(terms_[j]->value);
    terms_[j]->rough_error = std::max(terms_[j]->rough_error, 1e-3 * system(j).typical_error());
  }
  const std::optional<Root> root = find_root(*this);
  if (!root) throw FitError(kNoRoot);
  for (Index j = 0; j < count(); ++j) terms_[j]->value = root->theta[j];
}

Vector ContrastScore::at(const Vector& theta, const bool settle) {
  const double rho = space_.lag().free() ? theta[0] : estimates_.rho.value;
  const double lambda = space_.error().free() ? theta[count() - 1] : estimates_.lambda.value;
  Vector score(count());
  for (Index j = 0; j < count(); ++j) {
    const EffectProbes::Traced trace =
        space_.trace(is_lag(j), rho, lambda, terms_[j]->rough_error, settle);
    score[j] = form(is_lag(j), rho, lambda) - trace.values[0];
    if (!settle) continue;
    Jet& error = terms_[j]->log_det_error;
    error = space_.copies() * system(j).log_det().error(theta[j]);
    error.slope = std::hypot(error.slope, trace.error);
  }
  return score;
}

double log_jacobian(Contrasts& contrasts, const Maximum& at) {
  return own_jacobian(contrasts, true, at.rho.value, at.rho.rough_error) +
         own_jacobian(contrasts, false, at.lambda.value, at.lambda.rough_error);
}

void require_interior(const SpatialParameter& parameter, const double value) {
  if (parameter.free() && parameter.lost > 0 && value * parameter.lost_eigenvalue > 1 - 1e-4)
    throw FitError(kNoRoot);
}

}  // namespace semisar
