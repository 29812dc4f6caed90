#include "likelihood/penalised.h"

#include "model/maximise.h"
#include "model/within_data.h"
#include "score/linear_quadratic.h"
#include "score/within_score.h"

namespace semisar {
namespace {

// The smoothing parameters are at their best for each rho and lambda, so their change adds no
// slope.
class RemlScore final : public WithinScore {
 public:
  RemlScore(WithinData& data, const Penalties& penalties, Estimates& estimates)
      : WithinScore(data.transform(), estimates), data_(data), penalties_(penalties) {}

  const PenalisedFit& fit_at(const double rho, const double lambda) {
    if (fit_ && rho == rho_ && lambda == lambda_) return *fit_;
    if (lambda != lambda_) columns_ = data_.coordinates(lambda);
    rho_ = rho;
    lambda_ = lambda;
    return fit_.emplace(fit_reml(with_target(columns_, Vector::Constant(1, rho)),
                                 data_.transform().df(), penalties_,
                                 fit_ ? fit_->log_weights() : Vector()));
  }

 private:
  double form(const SpatialTerm& term, const Estimates& at) override {
    const double rho = at.rho.value;
    const double lambda = at.lambda.value;
    const PenalisedFit& fit = fit_at(rho, lambda);
    if (term.is_lag())
      return penalised_lag_forms(columns_, Vector::Constant(1, rho), penalties_, fit)[0];
    const auto criterion = [&](const double value) {
      return PenalisedFit(with_target(data_.coordinates(value), Vector::Constant(1, rho)),
                          data_.transform().df(), penalties_, fit.log_weights())
          .criterion();
    };
    const double step = 1e-4 / term.system->network().norm_bound();
    return (criterion(lambda - step) - criterion(lambda + step)) / (2 * step);
  }

  WithinData& data_;
  const Penalties& penalties_;
  double rho_ = kMissing;
  double lambda_ = kMissing;
  Matrix columns_;
  std::optional<PenalisedFit> fit_;
};

}  // namespace

Matrix with_target(const Matrix& columns, const Vector& rho) {
  Matrix data = columns.leftCols(columns.cols() - rho.size());
  data.rightCols(1) -= times(columns.rightCols(rho.size()), rho);
  return data;
}

Vector penalised_lag_forms(const Matrix& columns, const Vector& rho, const Penalties& penalties,
                           const PenalisedFit& fit) {
  const Index k = fit.coefficients().size();
  const Vector e =
      with_target(columns, rho).col(k) - times(columns.leftCols(k), fit.coefficients());
  // e is orthogonal to the unpenalised columns only up to rounding, which a large mean of y would
  // magnify.
  Matrix free = columns.leftCols(k);
  for (const int column : penalties.columns) free.col(column).setZero();
  return cross(LeastSquares(free).residuals(columns.rightCols(rho.size())), e) / fit.variance();
}

LinearQuadraticScore bayesian_score(const QuadraticForms& forms, const Matrix& columns,
                                    const PenalisedFit& fit, const Vector& e) {
  const Index k = fit.coefficients().size();
  const Matrix root = fit.inverse_root();
  const Matrix inverse = times(root, root.transpose());
  Matrix expected = Matrix::Zero(e.size(), forms.count());
  for (Index j = 0; j < forms.count(); ++j) {
    if (forms.is_lag[j]) expected.col(j) = columns.col(k + 1 + j) - forms.image(j, e);
  }
  const Matrix shift = times(inverse, cross(columns.leftCols(k), expected));
  expected -= times(columns.leftCols(k), shift);
  const Matrix penalised = times(fit.penalty_root(), shift);
  return classical_score(forms,
                         (cross(expected, expected) + cross(penalised, penalised)) / fit.variance(),
                         shift, fit.variance() * inverse);
}

Smoothing::Smoothing(const MatrixRef& data, const double df, const Penalties& penalties,
                     const PenalisedFit& fit)
    : spread(smoothness_spread(data, df, penalties, fit)), sigma(std::sqrt(fit.variance())) {
  const Matrix inverse_root = fit.inverse_root();
  const Matrix penalised = times(inverse_root, times(fit.penalty_root(), inverse_root).transpose());
  shrinkage =
      Matrix::Identity(penalised.rows(), penalised.rows()) - times(penalised, fit.penalty_root());
  bias = fit.variance() * times(penalised, penalised.transpose());
}

SmoothFit fit_penalised(const Regression& regression, const SpatialTerms& terms,
                        const Penalties& penalties) {
  const Index k = regression.x.cols();
  WithinData data(regression, terms);
  WithinTransform& transform = data.transform();
  SmoothFit fit;
  Estimates& estimates = fit.estimates = maximise(data.profile(), data.terms());
  RemlScore score(data, penalties, estimates);
  score.solve();
  require_interior(data.terms(), estimates);
  const double rho = estimates.rho.value;
  const double lambda = estimates.lambda.value;

  const PenalisedFit& best = score.fit_at(rho, lambda);
  fit.smoothing.emplace(with_target(data.coordinates(lambda), Vector::Constant(1, rho)),
                        transform.df(), penalties, best);
  const Matrix& columns = data.at(lambda);
  fit.coefficients = best.coefficients();
  fit.innovations = evaluated(columns.col(k) - rho * columns.col(k + 1) -
                              times(columns.leftCols(k), fit.coefficients));
  fit.mean = data.mean(estimates, fit.innovations);
  estimates.log_likelihood =
      LagResiduals(fit.innovations.squaredNorm(), 0, 0, regression.within_df())
          .log_likelihood(0, {log_jacobian(transform, estimates)})
          .value;
  fit.covariance =
      bayesian_score(within_forms(transform, estimates), columns, best, fit.innovations)
          .covariance();
  return fit;
}

Shrunk shrink(const Regression& regression, const SpatialTerms& terms, const Penalties& penalties,
              const VectorRef& coefficients, const double squares,
              const VectorRef& blup_shrinkage) {
  const Index k = regression.x.cols();
  WithinData within(regression, terms);
  const double df = within.transform().df();
  const Matrix& columns = within.at(terms.error().fixed.value_or(0));
  const MatrixRef x = columns.leftCols(k);
  Matrix small;
  if (blup_shrinkage.size() == 0) {
    small = condensed(x);
  } else {
    const EffectTerm units = regression.unit_intercepts();
    const Vector taken = 1 - (1 - blup_shrinkage.array()).sqrt();
    small = condensed(x - units.spread(taken.asDiagonal() * units.coefficients(x)));
  }
  Matrix data = Matrix::Zero(small.rows() + 1, k + 1);
  data.topRows(small.rows()) = join({small, times(small, coefficients)});
  data(small.rows(), k) = std::sqrt(squares);
  const PenalisedFit fit = fit_reml(data, df, penalties);
  return {Smoothing(data, df, penalties, fit), times(x, coefficients - fit.coefficients())};
}

}  // namespace semisar
