#include "likelihood/likelihood.h"

#include "likelihood/information.h"
#include "model/maximise.h"
#include "score/within_score.h"

namespace semisar {
namespace {

class LikelihoodScore final : public WithinScore {
 public:
  LikelihoodScore(WithinData& data, Estimates& estimates)
      : WithinScore(data.transform(), estimates), data_(data) {}

 private:
  double form(const SpatialTerm& term, const Estimates& at) override {
    if (at.lambda.value != lambda_) pair_ = residual_pair(data_.at(lambda_ = at.lambda.value));
    const Vector e = evaluated(pair_.col(0) - at.rho.value * pair_.col(1));
    const double variance = e.squaredNorm() / data_.transform().df();
    if (term.is_lag()) return e.dot(pair_.col(1)) / variance;
    return e.dot(data_.transform().score_product(term, at, e)) / variance;
  }

  WithinData& data_;
  double lambda_ = kMissing;
  Matrix pair_;
};

double log_likelihood(WithinData& data, const Estimates& at, const double log_jacobian) {
  return LagResiduals(residual_pair(data.coordinates(at.lambda.value)),
                      static_cast<Index>(data.transform().df()))
      .log_likelihood(at.rho.value, {log_jacobian})
      .value;
}

}  // namespace

SpatialFit fit_likelihood(const Regression& regression, const SpatialTerms& terms,
                          const InformationKind information) {
  WithinData data(regression, terms);
  WithinTransform& transform = data.transform();
  const ErrorProfile profile = data.profile();
  SpatialFit fit;
  Estimates& estimates = fit.estimates = maximise(profile, data.terms());
  fit.log_likelihood_at_zero = profile.at(0).residuals.log_likelihood(0, {}).value;
  if (!transform.invariant()) LikelihoodScore(data, estimates).solve();
  require_interior(data.terms(), estimates);
  if (!transform.invariant())
    estimates.log_likelihood = log_likelihood(data, estimates, log_jacobian(transform, estimates));

  TransformedFit slopes(data.at(estimates.lambda.value), estimates.rho.value, transform.df());
  if (information == InformationKind::kObserved) {
    fit.covariance = observed_score(data, slopes, estimates).covariance();
  } else if (information == InformationKind::kQuasi) {
    fit.covariance = quasi_score(transform, slopes, estimates).covariance();
  } else if (information != InformationKind::kNone) {
    fit.covariance =
        slopes
            .score(within_forms(transform, estimates),
                   information == InformationKind::kCluster ? regression.clusters : nullptr)
            .covariance();
  }
  fit.mean = regression.absorber == nullptr
                 ? evaluated(times(regression.x, slopes.coefficients) + regression.offset)
                 : data.mean(estimates, slopes.residuals);
  fit.coefficients = slopes.coefficients;
  fit.innovations = std::move(slopes.residuals);
  return fit;
}

namespace {

// The log-determinant, plus a `share` of the rest of the concentrated log-likelihood.
Vector tempered_path(const Regression& regression, WithinData& data, const Vector& path,
                     const double share) {
  const SpatialTerm moving = data.terms().free().front();
  Estimates at;
  for (const SpatialTerm& term : data.terms())
    at[term] = {term.fixed.value_or(0), term.system->typical_error(), {}, {}};
  // Without effects, one interpolated curve gives the log-determinant at all points.
  std::optional<Interpolant> curve;
  const double held = log_jacobian(data.transform(), at);
  if (regression.effects == nullptr) {
    curve = moving.system->curve({path.minCoeff(), path.maxCoeff()}, at[moving].rough_error);
  } else {
    at[moving].rough_error = (path.maxCoeff() - path.minCoeff()) / 8;
  }
  return path.unaryExpr([&](const double x) {
    at[moving].value = x;
    const double jacobian =
        curve ? held + moving.copies * curve->at(x).value : log_jacobian(data.transform(), at);
    return jacobian + share * log_likelihood(data, at, 0);
  });
}

}  // namespace

Vector likelihood_path(const Regression& regression, const SpatialTerms& terms,
                       const Vector& path) {
  WithinData data(regression, terms);
  return tempered_path(regression, data, path, 1);
}

// By Simpson's rule.
double integrated_likelihood(const Regression& regression, const SpatialTerms& terms,
                             const Interval& range) {
  constexpr Index kSteps = 100;
  WithinData data(regression, terms);
  const double share = 1 - static_cast<double>(regression.x.cols()) / data.transform().df();
  const Vector logs = tempered_path(regression, data,
                                    Vector::LinSpaced(kSteps + 1, range.lower, range.upper), share);
  const double peak = logs.maxCoeff();
  double sum = 0;
  for (Index j = 0; j <= kSteps; ++j) {
    const double inner_weight = j % 2 == 1 ? 4 : 2;
    sum += (j == 0 || j == kSteps ? 1 : inner_weight) * std::exp(logs[j] - peak);
  }
  return peak + std::log(sum * (range.upper - range.lower) / (3 * kSteps));
}

}  // namespace semisar
