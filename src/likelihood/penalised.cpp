#include "likelihood/penalised.h"

#include <algorithm>
#include <iterator>

#include "dense/sorting.h"
#include "model/maximise.h"
#include "model/within_data.h"
#include "score/linear_quadratic.h"
#include "score/within_score.h"

namespace semisar {
namespace {

// [X, y - sum of rho_k W_k y], from the columns [X, y, W_1 y, ...].
Matrix with_target(const Matrix& columns, const Vector& rho) {
  return join({columns.leftCols(columns.cols() - 1 - rho.size()), less_lags(columns, rho)});
}

// The restricted likelihood without its log-Jacobian. The smoothing parameters are at their best
// for each rho and lambda, so their change adds no slope.
class RestrictedLikelihood {
 public:
  RestrictedLikelihood(WithinData& data, const Penalties& penalties)
      : data_(data), penalties_(penalties) {}

  const PenalisedFit& fit_at(const Estimates& at) {
    if (fit_ && at.rho() == rho_ && at.lambda() == lambda_) return *fit_;
    if (at.lambda() != lambda_) columns_ = data_.coordinates(at.lambda());
    rho_ = at.rho();
    lambda_ = at.lambda();
    return fit_.emplace(fit_reml(with_target(columns_, rho_), data_.transform().df(), penalties_,
                                 fit_ ? fit_->log_weights() : Vector()));
  }

  Vector slopes(const Estimates& at) {
    const PenalisedFit& fit = fit_at(at);
    const Index k = fit.coefficients().size();
    const Vector e = less_lags(columns_, rho_) - times(columns_.leftCols(k), fit.coefficients());
    // e is orthogonal to the unpenalised columns only up to rounding, which a large mean of y would
    // magnify.
    Matrix free = columns_.leftCols(k);
    for (const int column : penalties_.columns) free.col(column).setZero();
    Vector result(rho_.size() + 1);
    result << cross(LeastSquares(free).residuals(columns_.rightCols(rho_.size())), e) /
                  fit.variance(),
        data_.terms().error().free() ? lambda_slope(fit) : 0;
    return result;
  }

 private:
  double lambda_slope(const PenalisedFit& fit) {
    const auto criterion = [&](const double lambda) {
      return PenalisedFit(with_target(data_.coordinates(lambda), rho_), data_.transform().df(),
                          penalties_, fit.log_weights())
          .criterion();
    };
    const double step = 1e-4 / data_.terms().error().system->network().norm_bound();
    return (criterion(lambda_ - step) - criterion(lambda_ + step)) / (2 * step);
  }

  WithinData& data_;
  const Penalties& penalties_;
  Vector rho_;
  double lambda_ = kMissing;
  Matrix columns_;
  std::optional<PenalisedFit> fit_;
};

// For each penalty, how many times noisier its term's coefficients are than equal variances would
// make them. `covariance` is in units of the mean error variance.
Vector noise_ratios(const Matrix& x, const Penalties& penalties, const Matrix& covariance) {
  const Matrix classical = LeastSquares(x, 0).unscaled_covariance();
  const Matrix touched = cross(penalties.roots.cwiseAbs2(), penalties.owners);
  Vector ratios(penalties.count());
  for (Index j = 0; j < ratios.size(); ++j) {
    // The penalties of a tensor product share its columns, and so one ratio.
    const Vector term = times(touched, cross(touched, touched.col(j)));
    std::vector<int> own;
    std::copy_if(penalties.columns.begin(), penalties.columns.end(), std::back_inserter(own),
                 [&](const int column) { return term[column] > 0; });
    const auto block = [&](const Matrix& m) {
      return gather_rows(gather_rows(m, own).transpose(), own);
    };
    const double ratio = inverse_positive(block(classical)).cwiseProduct(block(covariance)).mean() *
                         real(static_cast<Index>(own.size()));
    ratios[j] = ratio > 0 ? ratio : 1;
  }
  return ratios;
}

// The expected W y informs rho by what the penalised fit leaves of it; equation (8.2).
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

}  // namespace

Smoothing::Smoothing(const std::function<Matrix(Index)>& data_of, const double df,
                     const Penalties& penalties, const PenalisedFit& fit)
    : spread(Matrix::Zero(fit.coefficients().size(), fit.coefficients().size())),
      drift(spread.rows(), penalties.count()),
      sigma(std::sqrt(fit.variance())) {
  Vector variances(penalties.count());
  for (Index j = 0; j < penalties.count(); ++j) {
    const Matrix data = data_of(j);
    const PenalisedFit own(data, df, penalties, fit.log_weights());
    const SmoothnessSpread part = smoothness_spread(data, df, penalties, own, j);
    spread += part.covariance;
    drift.col(j) = part.drift;
    variances[j] = own.variance();
  }
  const Matrix inverse_root = fit.inverse_root();
  const Matrix penalised = times(inverse_root, times(fit.penalty_root(), inverse_root).transpose());
  shrinkage =
      Matrix::Identity(penalised.rows(), penalised.rows()) - times(penalised, fit.penalty_root());
  bias = times(penalised * times(penalties.owners, variances).col(0).asDiagonal(),
               penalised.transpose());
}

SmoothFit fit_penalised(const Regression& regression, const SpatialTerms& terms,
                        const Penalties& penalties) {
  const Index k = regression.x.cols();
  WithinData data(regression, terms);
  WithinTransform& transform = data.transform();
  SmoothFit fit;
  Estimates& estimates = fit.estimates = maximise(data.profile(), data.terms());
  RestrictedLikelihood restricted(data, penalties);
  WithinScore(transform, estimates, [&](const Estimates& at) {
    return restricted.slopes(at);
  }).move_to_root();
  require_interior(data.terms(), estimates);

  const PenalisedFit& best = restricted.fit_at(estimates);
  const Matrix coordinates = with_target(data.coordinates(estimates.lambda()), estimates.rho());
  fit.smoothing.emplace([&](Index /*penalty*/) -> const Matrix& { return coordinates; },
                        transform.df(), penalties, best);
  const Matrix& columns = data.at(estimates.lambda());
  fit.coefficients = best.coefficients();
  fit.innovations = less_lags(columns, estimates.rho());
  fit.innovations -= times(columns.leftCols(k), fit.coefficients);
  fit.mean = data.mean(estimates, fit.innovations);
  estimates.log_likelihood =
      gaussian_log_likelihood(fit.innovations.squaredNorm(), transform.df()) +
      log_jacobian(transform, estimates);
  fit.covariance =
      bayesian_score(within_forms(transform, estimates), columns, best, fit.innovations)
          .covariance();
  return fit;
}

Shrunk shrink(const Regression& regression, const SpatialTerms& terms, const Penalties& penalties,
              const VectorRef& coefficients, const double squares, const VectorRef& blup_shrinkage,
              const LeastSquares* const instruments, const MatrixRef& covariance) {
  const Index k = regression.x.cols();
  WithinData within(regression, terms);
  const double df = within.transform().df();
  const Matrix& columns = within.at(terms.error().fixed.value_or(0));
  const MatrixRef x = columns.leftCols(k);
  Matrix small;
  if (instruments != nullptr) {
    small = instruments->coordinates(x);
  } else if (blup_shrinkage.size() == 0) {
    small = condensed(within.coordinates(terms.error().fixed.value_or(0)).leftCols(k));
  } else {
    const EffectTerm units = regression.unit_intercepts();
    const Vector taken = 1 - (1 - blup_shrinkage.array()).sqrt();
    small = condensed(x - units.spread(taken.asDiagonal() * units.coefficients(x)));
  }
  Matrix data = Matrix::Zero(small.rows() + 1, k + 1);
  data.topRows(small.rows()) = join({small, times(small, coefficients)});
  data(small.rows(), k) = std::sqrt(squares);
  Vector ratios = Vector::Ones(penalties.count());
  const auto data_of = [&](const Index penalty) {
    Matrix noisier = data;
    noisier(small.rows(), k) *= std::sqrt(ratios[penalty]);
    return noisier;
  };
  Vector weights = fit_reml(data, df, penalties).log_weights();
  if (covariance.size() > 0) {
    ratios = noise_ratios(small, penalties, covariance * (df - real(k)) / squares);
    const Vector start = weights;
    for (Index j = 0; j < weights.size(); ++j)
      weights[j] = fit_reml(data_of(j), df, penalties, start).log_weights()[j];
  }
  const PenalisedFit fit(data, df, penalties, weights);
  return {Smoothing(data_of, df, penalties, fit), times(x, coefficients - fit.coefficients())};
}

}  // namespace semisar
