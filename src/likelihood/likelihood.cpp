#include "likelihood/likelihood.h"

#include "likelihood/information.h"
#include "model/maximise.h"
#include "score/within_score.h"
#include "search/scalar.h"

namespace semisar {
namespace {

// Where the effects change with lambda, the forms are taken over the rows.
WithinScore::Forms likelihood_forms(WithinData& data) {
  if (data.transform().error_is_invariant()) {
    return [profile = data.profile()](const Estimates& at) {
      return profile.at(at.lambda()).slopes(at.rho());
    };
  }
  return [&data, lambda = kMissing, left = Matrix()](const Estimates& at) mutable {
    const Index lags = data.terms().lag_columns();
    if (at.lambda() != lambda) left = residual_columns(data.at(lambda = at.lambda()), lags);
    const Vector e = less_lags(left, at.rho());
    const SpatialTerm& error = data.terms().error();
    Vector products(lags + 1);
    products << cross(left.rightCols(lags), e),
        error.free() ? e.dot(data.transform().score_product(error, at, e)) : 0;
    return Vector(products * (data.transform().df() / e.squaredNorm()));
  };
}

// Without the log-Jacobian.
double log_likelihood(WithinData& data, const Estimates& at) {
  const Matrix left = residual_columns(data.coordinates(at.lambda()), data.terms().lag_columns());
  return gaussian_log_likelihood(less_lags(left, at.rho()).squaredNorm(), data.transform().df());
}

}  // namespace

Estimates likelihood_estimates(WithinData& data) {
  WithinTransform& transform = data.transform();
  Estimates estimates = maximise(data.profile(), data.terms());
  const bool is_guide = !transform.invariant() || !data.terms().lag().is_single();
  if (is_guide) WithinScore(transform, estimates, likelihood_forms(data)).move_to_root();
  require_interior(data.terms(), estimates);
  if (is_guide)
    estimates.log_likelihood = log_likelihood(data, estimates) + log_jacobian(transform, estimates);
  return estimates;
}

SpatialFit fit_likelihood(const Regression& regression, const SpatialTerms& terms,
                          const InformationKind information) {
  WithinData data(regression, terms);
  WithinTransform& transform = data.transform();
  SpatialFit fit;
  Estimates& estimates = fit.estimates = likelihood_estimates(data);
  fit.log_likelihood_at_zero = data.profile().at(0).log_likelihood(0 * estimates.rho());

  TransformedFit slopes(data.at(estimates.lambda()), estimates.rho(), transform.df());
  if (information == InformationKind::kObserved) {
    const auto coefficients = [&](const Estimates& at) {
      const Matrix columns = data.coordinates(at.lambda());
      return TransformedFit(columns, at.rho(), transform.df()).coefficients;
    };
    fit.covariance = observed_score(transform, estimates, likelihood_forms(data), coefficients,
                                    square(slopes.sigma) * slopes.x.unscaled_covariance())
                         .covariance();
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
  Estimates at = Estimates::held(data.terms());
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
    return jacobian + share * log_likelihood(data, at);
  });
}

}  // namespace

Vector likelihood_path(const Regression& regression, const SpatialTerms& terms,
                       const Vector& path) {
  WithinData data(regression, terms);
  return tempered_path(regression, data, path, 1);
}

double integrated_likelihood(const Regression& regression, const SpatialTerms& terms,
                             const Interval& range) {
  const Quadrature rule = gauss_legendre<60>(range);
  WithinData data(regression, terms);
  const double share = 1 - static_cast<double>(regression.x.cols()) / data.transform().df();
  const Vector logs = tempered_path(regression, data, rule.nodes, share);
  const double peak = logs.maxCoeff();
  return peak + std::log(rule.weights.dot(Vector((logs.array() - peak).exp())));
}

}  // namespace semisar
