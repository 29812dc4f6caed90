#include "several/joint_likelihood.h"

#include <optional>
#include <stdexcept>

#include "model/concentrated.h"
#include "network/products.h"
#include "several/joint_root.h"

namespace semisar {

namespace {

// The root of the `forms` in the data less tr(Q G_k), or the fixed values.
Vector solve_within(JointData& data, const std::function<Vector(const Vector&)>& forms) {
  const Vector start = data.start();
  const JointScore score = [&](const Vector& rho, const bool settle, const Matrix& information) {
    return Vector(forms(rho) - data.traces(settle, information));
  };
  return data.is_free() ? find_joint_root(data, score, start) : start;
}

Vector solve_likelihood(JointData& data) {
  const MatrixRef lags = data.pair().rightCols(data.count());
  return solve_within(data, [&](const Vector& rho) {
    const Vector e = data.pair().col(0) - times(lags, rho);
    return Vector(cross(lags, e) * data.df() / e.squaredNorm());
  });
}

double log_likelihood(const double squares, const double df, const double log_jacobian) {
  return LagResiduals(squares, 0, 0, static_cast<Index>(df))
      .log_likelihood(0, {log_jacobian})
      .value;
}

}  // namespace

SpatialFit fit_joint_likelihood(const Regression& regression, const SpatialTerms& terms,
                                const Route route, const InformationKind information) {
  if (information == InformationKind::kObserved || information == InformationKind::kQuasi)
    throw std::logic_error("Several lags have no such information.");
  JointData data(regression, terms, route, WithinTransform::kRescale);
  const Vector rho = solve_likelihood(data);
  TransformedFit slopes(data.columns(), rho, data.df());
  SpatialFit fit;
  if (information != InformationKind::kNone) {
    const Grouping* const clusters =
        information == InformationKind::kCluster ? regression.clusters : nullptr;
    fit.covariance = slopes.score(data.forms(), clusters).covariance();
  }
  fit.estimates.log_likelihood =
      log_likelihood(slopes.residuals.squaredNorm(), data.df(), data.log_jacobian(rho));
  fit.log_likelihood_at_zero = log_likelihood(data.pair().col(0).squaredNorm(), data.df(), 0);
  fit.coefficients = slopes.coefficients;
  fit.innovations = std::move(slopes.residuals);
  data.finish(rho, fit);
  return fit;
}

SmoothFit fit_joint_penalised(const Regression& regression, const SpatialTerms& terms,
                              const Route route, const Penalties& penalties) {
  JointData data(regression, terms, route, WithinTransform::kRescale);
  Vector log_weights;
  const auto smoothed = [&](const Vector& rho) {
    PenalisedFit best =
        fit_reml(with_target(data.coordinates(), rho), data.df(), penalties, log_weights);
    log_weights = best.log_weights();
    return best;
  };
  const Vector rho = solve_within(data, [&](const Vector& at) {
    return penalised_lag_forms(data.coordinates(), at, penalties, smoothed(at));
  });
  const PenalisedFit best = smoothed(rho);
  const Index k = regression.x.cols();
  SmoothFit fit;
  fit.smoothing.emplace(with_target(data.coordinates(), rho), data.df(), penalties, best);
  fit.coefficients = best.coefficients();
  fit.innovations = data.columns().col(k) - times(data.columns().rightCols(rho.size()), rho) -
                    times(data.columns().leftCols(k), fit.coefficients);
  fit.covariance = bayesian_score(data.forms(), data.columns(), best, fit.innovations).covariance();
  fit.estimates.log_likelihood =
      log_likelihood(fit.innovations.squaredNorm(), data.df(), data.log_jacobian(rho));
  data.finish(rho, fit);
  return fit;
}

// The last element of the inverse information is one over what the rho leave of the score's
// variance.
double joint_residual_score(const Regression& regression, const SpatialTerms& terms,
                            const Route route) {
  JointData data(regression, terms, route, WithinTransform::kAllRows);
  const TransformedFit slopes(data.columns(), solve_likelihood(data), data.df());
  const QuadraticForms forms = data.forms();
  const Index last = forms.count() - 1;
  const Matrix variance = slopes.classical(forms, slopes.linear_parts(forms)).variance.matrix;
  const Vector& e = slopes.residuals;
  const double score = e.dot(multiply(terms.error().weights(), e).col(0)) / square(slopes.sigma) -
                       forms.traces[last];
  return square(score) * inverse_positive(variance.topLeftCorner(last + 1, last + 1))(last, last);
}

}  // namespace semisar
