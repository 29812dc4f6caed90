#include "estimate/penalised.h"

#include "estimate/within.h"
#include "estimate/within_covariance.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// [X, y, W y] at any lambda, in coordinates of their own span.
class Coordinates {
 public:
  Coordinates(const WithinData& data, const Regression& regression, Contrasts& contrasts)
      : data_(data), contrasts_(contrasts) {
    const Index columns = data.plain.cols();
    const Matrix both = data.lagged.size() == 0
                            ? condensed(data.plain)
                            : condensed(join({data.plain, data.lagged_within(regression)}));
    plain_ = both.leftCols(columns);
    lagged_ = both.rightCols(both.cols() - columns);
  }

  ErrorProfile unpenalised() const {
    return {plain_, lagged_, static_cast<Index>(contrasts_.df())};
  }

  Matrix at(const double lambda) const {
    if (lambda == 0) return plain_;
    return contrasts_.error_is_closed() ? Matrix(plain_ - lambda * lagged_)
                                        : condensed(data_.at(lambda, contrasts_));
  }

 private:
  const WithinData& data_;
  Contrasts& contrasts_;
  Matrix plain_;
  Matrix lagged_;
};

// [X, y - rho W y].
Matrix with_target(const Matrix& columns, const double rho) {
  Matrix data = columns.leftCols(columns.cols() - 1);
  data.rightCols(1) -= rho * columns.rightCols(1);
  return data;
}

// The weights are at their best for each rho and lambda, so their own change adds no slope.
class RemlScore final : public ContrastScore {
 public:
  RemlScore(const Coordinates& coordinates, const Penalties& penalties, Contrasts& contrasts,
            Maximum& estimates)
      : ContrastScore(contrasts, estimates),
        coordinates_(coordinates),
        penalties_(penalties),
        contrasts_(contrasts) {}

  const PenalisedFit& fit_at(const double rho, const double lambda) {
    if (fit_ && rho == rho_ && lambda == lambda_) return *fit_;
    if (lambda != lambda_) columns_ = coordinates_.at(lambda);
    rho_ = rho;
    lambda_ = lambda;
    return fit_.emplace(fit_reml(with_target(columns_, rho), contrasts_.df(), penalties_,
                                 fit_ ? fit_->log_weights() : Vector()));
  }

 private:
  double form(const bool is_lag, const double rho, const double lambda) override {
    const PenalisedFit& fit = fit_at(rho, lambda);
    const Index k = columns_.cols() - 2;
    if (is_lag) {
      const Vector e = columns_.col(k) - rho * columns_.col(k + 1) -
                       times(columns_.leftCols(k), fit.coefficients());
      // e is orthogonal to an intercept only up to rounding, which a large mean would magnify.
      const bool has_intercept = penalties_.columns.empty() || penalties_.columns[0] > 0;
      const LeastSquares first(columns_.leftCols(has_intercept ? 1 : 0));
      return e.dot(first.residuals(columns_.col(k + 1)).col(0)) / fit.variance();
    }
    const auto criterion = [&](const double value) {
      return PenalisedFit(with_target(coordinates_.at(value), rho), contrasts_.df(), penalties_,
                          fit.log_weights())
          .criterion();
    };
    const double step = 1e-4 / contrasts_.error().system->network().norm_bound();
    return (criterion(lambda - step) - criterion(lambda + step)) / (2 * step);
  }

  const Coordinates& coordinates_;
  const Penalties& penalties_;
  Contrasts& contrasts_;
  double rho_ = kMissing;
  double lambda_ = kMissing;
  Matrix columns_;
  std::optional<PenalisedFit> fit_;
};

// The expected W y informs rho by what the penalised fit leaves of it.
Covariance bayesian_covariance(Contrasts& contrasts, const Maximum& estimates,
                               const Matrix& columns, const PenalisedFit& fit, const Vector& e) {
  const Index k = columns.cols() - 2;
  const QuadraticScores scores = within_scores(contrasts, estimates);
  const Index p = scores.traces.size();
  const Matrix root = fit.inverse_root();
  const Matrix inverse = times(root, root.transpose());
  Covariance covariance{Matrix::Zero(p + k, p + k), 0};
  if (p > 0) {
    Matrix known = -2 / contrasts.df() * times(scores.traces, scores.traces.transpose());
    Matrix response = Matrix::Identity(p + k, p);
    if (contrasts.lag().free()) {
      const Vector expected = evaluated(columns.col(k + 1) - scores.echo(0, e));
      const Vector shift = times(inverse, cross(columns.leftCols(k), expected));
      known(0, 0) += ((expected - times(columns.leftCols(k), shift)).squaredNorm() +
                      times(fit.penalty_root(), shift).squaredNorm()) /
                     fit.variance();
      response.col(0).tail(k) = -shift;
    }
    const Information information = scores.add_variances(known);
    Matrix bread = information.matrix;
    bread.row(0) += scores.gap.transpose();
    covariance = {sandwich(times(response, inverse_general(bread)), information.matrix),
                  information.error};
  }
  covariance.matrix.bottomRightCorner(k, k) += fit.variance() * inverse;
  return covariance;
}

}  // namespace

Smoothing::Smoothing(const MatrixRef& data, const double df, const Penalties& penalties,
                     const PenalisedFit& fit)
    : spread(smoothness_spread(data, df, penalties, fit)), sigma(std::sqrt(fit.variance())) {
  const Matrix inverse_root = fit.inverse_root();
  const Matrix pulled = times(inverse_root, times(fit.penalty_root(), inverse_root).transpose());
  shrinkage = Matrix::Identity(pulled.rows(), pulled.rows()) - times(pulled, fit.penalty_root());
  bias = fit.variance() * times(pulled, pulled.transpose());
}

SmoothFit fit_penalised(const Regression& regression, const SpatialParameter& lag,
                        const SpatialParameter& error, const Penalties& penalties) {
  const Index k = regression.x.cols();
  Contrasts contrasts(regression, lag, error);
  const WithinData data(regression, lag, error);
  const Coordinates coordinates(data, regression, contrasts);
  const ErrorProfile guide = coordinates.unpenalised();
  if (lag.free() && is_negligible(guide.at(0).pair.col(1).norm(), data.lagged_response.norm()))
    throw FitError(kLagIsRegressor);
  if (is_negligible(guide.at(0).pair.col(0).norm(), regression.response.norm()))
    throw FitError(kExactFit);
  SmoothFit fit;
  Maximum& estimates = fit.estimates;
  estimates = maximise(guide, contrasts.lag(), contrasts.error());
  RemlScore score(coordinates, penalties, contrasts, estimates);
  score.solve();
  const double rho = estimates.rho.value;
  const double lambda = estimates.lambda.value;
  require_interior(contrasts.lag(), rho);
  require_interior(contrasts.error(), lambda);

  const PenalisedFit& best = score.fit_at(rho, lambda);
  const Matrix filtered = lambda == 0 ? Matrix() : data.at(lambda, contrasts);
  const Matrix& columns = lambda == 0 ? data.plain : filtered;
  fit.smoothing.emplace(with_target(coordinates.at(lambda), rho), contrasts.df(), penalties, best);
  fit.coefficients = best.coefficients();
  fit.innovations = evaluated(columns.col(k) - rho * columns.col(k + 1) -
                              times(columns.leftCols(k), fit.coefficients));
  fit.mean = evaluated(regression.response - rho * data.lagged_response -
                       contrasts.unfiltered(fit.innovations, lambda));
  estimates.log_likelihood =
      LagResiduals(fit.innovations.squaredNorm(), 0, 0, regression.contrasts())
          .log_likelihood(0, {log_jacobian(contrasts, estimates)})
          .value;
  fit.covariance = bayesian_covariance(contrasts, estimates, columns, best, fit.innovations);
  return fit;
}

Shrunk shrink(const Regression& regression, const SpatialParameter& error,
              const Penalties& penalties, const VectorRef& coefficients, const double squares,
              const VectorRef& reliability) {
  const Index k = regression.x.cols();
  Contrasts contrasts(regression, {}, error);
  const Matrix columns = WithinData(regression, {}, error).at(error.fixed.value_or(0), contrasts);
  const MatrixRef x = columns.leftCols(k);
  Matrix small;
  if (reliability.size() == 0) {
    small = condensed(x);
  } else {
    const Grouping& units = regression.panel->units();
    const Vector taken = 1 - (1 - reliability.array()).sqrt();
    small = condensed(x - units.spread(taken.asDiagonal() * units.means(x)));
  }
  Matrix data = Matrix::Zero(small.rows() + 1, k + 1);
  data.topRows(small.rows()) = join({small, times(small, coefficients)});
  data(small.rows(), k) = std::sqrt(squares);
  const PenalisedFit fit = fit_reml(data, contrasts.df(), penalties);
  return {Smoothing(data, contrasts.df(), penalties, fit),
          times(x, coefficients - fit.coefficients())};
}

}  // namespace semisar
