#include "recentred/dynamic.h"

#include <algorithm>

#include "model/maximise.h"
#include "model/within_data.h"
#include "network/products.h"
#include "recentred/dynamic_traces.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "score/linear_quadratic.h"

namespace semisar {
namespace {

using Parameter = DynamicTraces::Parameter;

constexpr int kMaxSteps = 500;
constexpr double kLongestStep = 0.1;  // so that no step passes over the nearest root

constexpr const char* kNoRoot =
    "The score of the dynamic model has no root. That happens with few periods, a persistent "
    "response and weak regressors, where these data cannot tell tau from the unit effects. Add "
    "periods or regressors that vary over time.";

// The equations for the free parameters, with b concentrated out. The columns are X, y_t-1,
// W y_t-1, y and W y, condensed.
class Equations {
 public:
  Equations(const Condensed& columns, const double df, DynamicTraces& traces, const Matrix& pick)
      : df_(df), traces_(traces), pick_(pick), k_(columns.plain.cols() - 4), data_(columns) {
    if (data_.lagged.size() == 0) data_.lagged = 0 * data_.plain;
  }

  struct Point {
    Vector combination;  // of the columns, that gives the residuals
    Vector score;
    LinearQuadraticScore moments;
  };

  // tau and eta by least squares, given the other two.
  Vector start(const Estimates& within) const {
    const Matrix columns = data_.filtered(within.lambda.value);
    const Vector all =
        full_rank(columns.leftCols(k_ + 2),
                  "Last period's response, or its spatial lag, is a combination of the regressors "
                  "and the effects. Remove any lag of the response from the formula.")
            .coefficients(columns.col(k_ + 2) - within.rho.value * columns.col(k_ + 3));
    return Eigen::Vector4d(within.rho.value, within.lambda.value, all[k_], all[k_ + 1]);
  }

  Point at(const Vector& theta) const {
    const Matrix columns = data_.filtered(theta[Parameter::kLambda]);
    const LeastSquares x = full_rank(columns.leftCols(k_), kRegressorAbsorbed);
    Point point;
    point.combination.resize(k_ + 4);
    point.combination.tail(4) << -theta[Parameter::kTau], -theta[Parameter::kEta], 1,
        -theta[Parameter::kRho];
    point.combination.head(k_) =
        -x.coefficients(times(columns.rightCols(4), point.combination.tail(4)));
    const Vector e = times(columns, point.combination);
    const double variance = e.squaredNorm() / df_;
    const Matrix z = times(join({columns.col(k_ + 3), times(data_.lagged, point.combination),
                                 columns.middleCols(k_, 2)}),
                           pick_.transpose());
    const Matrix rest = x.residuals(z);
    const Vector forms = cross(rest, e) / variance;
    const Matrix common = cross(rest, rest) / variance - 2 / df_ * times(forms, forms.transpose());
    const DynamicTraces::Traces traces = traces_.at(theta);
    point.score = forms - times(pick_, traces.single);
    point.moments = {
        common + sandwich(pick_, traces.chain), x.coefficients(z),
        uncorrelated({common + sandwich(pick_, traces.pair)}, variance * x.unscaled_covariance())};
    return point;
  }

  // Newton's steps to the nearest maximum of an objective that is unbounded in tau.
  Point solve(Vector& theta, System& system) const {
    const Vector scales =
        Eigen::Vector4d(1, 1, 1 / system.network().norm_bound(), 1) * system.network().norm_bound();
    for (int count = 0; count < kMaxSteps; ++count) {
      Point point = at(theta);
      const Matrix inverse = inverse_positive(point.moments.negative_jacobian);
      if (!inverse.allFinite()) break;
      const Vector free_step = times(inverse, point.score);
      if (free_step.dot(point.score) < (count < 30 ? 1e-18 : 1e-8)) {
        Vector tolerances = cross(pick_, 0.01 * inverse.diagonal().cwiseSqrt().cwiseInverse());
        tolerances = (tolerances.array() > 0).select(tolerances, kInfinity);
        if (!traces_.refine(theta, tolerances)) return point;
        continue;
      }
      const Vector step = cross(pick_, free_step);
      double excess = step.cwiseProduct(scales).cwiseAbs().maxCoeff() / kLongestStep;
      for (const Index j : {Parameter::kRho, Parameter::kLambda}) {
        system.range().widen_near(theta[j] + step[j] / std::max(1.0, excess));
        const Interval range = traces_.sums().usable();
        const double room = (step[j] > 0 ? range.upper : range.lower) - theta[j];
        if (std::abs(room) < 1e-4 * std::abs(theta[j])) throw NoSolution(kNoRoot);
        excess = std::max(excess, 2 * step[j] / room);
      }
      theta += step / std::max(1.0, excess);
      checkpoint();
    }
    throw NoSolution(kNoRoot);
  }

 private:
  double df_;
  DynamicTraces& traces_;
  Matrix pick_;  // the free parameters from all four
  Index k_;
  Condensed data_;
};

Matrix free_parameters(const SpatialTerms& terms) {
  const Eigen::Vector4d free(terms.lag().free() ? 1 : 0, terms.error().free() ? 1 : 0, 1, 1);
  Matrix pick = Matrix::Zero(static_cast<Index>(free.sum()), Parameter::kParameters);
  for (Index j = 0, row = 0; j < Parameter::kParameters; ++j) {
    if (free[j] > 0) pick(row++, j) = 1;
  }
  return pick;
}

}  // namespace

DynamicFit fit_dynamic(const Regression& regression, const VectorRef& time_lag,
                       const SpatialTerms& terms) {
  const Index k = regression.x.cols();
  const Matrix x = join({regression.x, time_lag, multiply(terms.lag().weights(), time_lag)});
  const Regression widened = regression.with_columns(x);
  WithinData data(widened, terms);
  const WithinTransform& transform = data.transform();
  if (!transform.has_only_panel_effects() || !transform.error_is_invariant())
    throw std::logic_error("The dynamic score was given effects that do not separate.");
  System& system = *data.terms().lag().system;
  DynamicTraces traces(transform, system, regression.panel->periods());
  const Matrix pick = free_parameters(terms);
  const Equations equations(data.condensed_columns(), transform.df(), traces, pick);
  Estimates estimates = maximise(data.profile(), data.terms());
  Vector theta = equations.start(estimates);
  const Interval usable = traces.sums().usable();
  if (terms.lag().free()) theta[Parameter::kRho] = 0.99 * usable.clamp(theta[Parameter::kRho]);
  theta[Parameter::kLambda] = 0.99 * usable.clamp(theta[Parameter::kLambda]);
  const Equations::Point root = equations.solve(theta, system);

  DynamicFit fit;
  const Matrix bread = inverse_positive(root.moments.negative_jacobian);
  fit.parameters = theta;
  fit.route = traces.sums().route();
  fit.errors = times(sandwich(pick.transpose(), bread).cwiseAbs(), traces.errors(theta));
  fit.coefficients = -root.combination.head(k);
  fit.covariance = root.moments.covariance().matrix;
  estimates.rho.value = theta[Parameter::kRho];
  estimates.lambda.value = theta[Parameter::kLambda];
  fit.innovations = times(data.at(estimates.lambda.value), root.combination);
  fit.mean = data.mean(estimates, fit.innovations) - times(x.rightCols(2), theta.tail(2));
  fit.largest_root = traces.sums().largest_ratio(theta[Parameter::kTau], theta[Parameter::kEta],
                                                 theta[Parameter::kRho]);
  return fit;
}

}  // namespace semisar
