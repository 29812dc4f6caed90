#include "estimate/dynamic.h"

#include <algorithm>

#include "estimate/dynamic_traces.h"
#include "estimate/within.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

using Place = DynamicTraces::Place;

constexpr int kMaxSteps = 500;
constexpr double kLongestStep = 0.1;  // so that no step passes over the nearest root

constexpr const char* kNoRoot =
    "The score of the dynamic model has no root. That happens with few periods, a persistent "
    "response and weak regressors, where these data cannot tell tau from the unit effects. Add "
    "periods or regressors that vary over time, or use `dynamic = FALSE` with `se = \"cluster\"`.";

// The equations for the free parameters, with b concentrated out. The columns are X, y_t-1,
// W y_t-1, y and W y, condensed.
class Equations {
 public:
  Equations(const Matrix& plain, const Matrix& lagged, const double df, DynamicTraces& traces,
            const Matrix& pick)
      : df_(df), traces_(traces), pick_(pick), k_(plain.cols() - 4) {
    const Matrix both = condensed(join({plain, lagged}));
    plain_ = both.leftCols(plain.cols());
    lagged_ = lagged.size() == 0 ? Matrix(0 * plain_) : Matrix(both.rightCols(plain.cols()));
  }

  struct Point {
    Vector combination;  // of the columns, that gives the residuals
    Vector score;
    Matrix fall;        // minus its Jacobian
    Matrix variance;    // of the score
    Matrix shift;       // of b with the parameters, negated
    Matrix b_variance;  // given the parameters
  };

  // tau and eta by least squares, given the other two.
  Vector start(const Maximum& within) const {
    const Matrix columns = plain_ - within.lambda.value * lagged_;
    const Vector all =
        full_rank(columns.leftCols(k_ + 2),
                  "Last period's response, or its spatial lag, is a combination of the regressors "
                  "and the effects. Remove any lag of the response from the formula.")
            .coefficients(columns.col(k_ + 2) - within.rho.value * columns.col(k_ + 3));
    return Eigen::Vector4d(within.rho.value, within.lambda.value, all[k_], all[k_ + 1]);
  }

  Point at(const Vector& theta) const {
    const Matrix columns = plain_ - theta[Place::kLambda] * lagged_;
    const LeastSquares x = full_rank(columns.leftCols(k_), kRegressorAbsorbed);
    Point point;
    point.combination.resize(k_ + 4);
    point.combination.tail(4) << -theta[Place::kTau], -theta[Place::kEta], 1, -theta[Place::kRho];
    point.combination.head(k_) =
        -x.coefficients(times(columns.rightCols(4), point.combination.tail(4)));
    const Vector e = times(columns, point.combination);
    const double variance = e.squaredNorm() / df_;
    const Matrix z = times(
        join({columns.col(k_ + 3), times(lagged_, point.combination), columns.middleCols(k_, 2)}),
        pick_.transpose());
    const Matrix rest = x.residuals(z);
    const Vector pull = cross(rest, e) / variance;
    const Matrix common = cross(rest, rest) / variance - 2 / df_ * times(pull, pull.transpose());
    const DynamicTraces::Traces traces = traces_.at(theta);
    point.score = pull - times(pick_, traces.single);
    point.fall = common + sandwich(pick_, traces.chain);
    point.variance = common + sandwich(pick_, traces.pair);
    point.shift = x.coefficients(z);
    point.b_variance = variance * x.unscaled_covariance();
    return point;
  }

  // Newton's steps to the nearest maximum of an objective that is unbounded in tau.
  Point solve(Vector& theta, System& system) const {
    const Vector scales =
        Eigen::Vector4d(1, 1, 1 / system.network().norm_bound(), 1) * system.network().norm_bound();
    for (int count = 0; count < kMaxSteps; ++count) {
      Point point = at(theta);
      const Matrix inverse = inverse_positive(point.fall);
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
      for (const Index j : {Place::kRho, Place::kLambda}) {
        system.range().widen_near(theta[j] + step[j] / std::max(1.0, excess));
        const Interval range = traces_.sums().usable();
        const double room = (step[j] > 0 ? range.upper : range.lower) - theta[j];
        if (std::abs(room) < 1e-4 * std::abs(theta[j])) throw FitError(kNoRoot);
        excess = std::max(excess, 2 * step[j] / room);
      }
      theta += step / std::max(1.0, excess);
      checkpoint();
    }
    throw FitError(kNoRoot);
  }

 private:
  double df_;
  DynamicTraces& traces_;
  Matrix pick_;  // the free parameters from all four
  Index k_;
  Matrix plain_;
  Matrix lagged_;
};

Matrix free_places(const SpatialParameter& lag, const SpatialParameter& error) {
  const Eigen::Vector4d free(lag.free() ? 1 : 0, error.free() ? 1 : 0, 1, 1);
  Matrix pick = Matrix::Zero(static_cast<Index>(free.sum()), Place::kPlaces);
  for (Index j = 0, row = 0; j < Place::kPlaces; ++j) {
    if (free[j] > 0) pick(row++, j) = 1;
  }
  return pick;
}

void require_separable(const Contrasts& contrasts) {
  if (!contrasts.by_period() || !(contrasts.closed() || contrasts.space_effects()->rank() == 1)) {
    throw FitError(
        "With `dynamic = TRUE`, `effects` can hold only the units and the periods. Put other "
        "factors into the formula.");
  }
  if (!contrasts.error_is_closed()) {
    throw FitError(
        "A dynamic model with a spatial error and period effects needs rows of W with equal sums. "
        "Use sdm(), or row-standardised weights without islands.");
  }
}

}  // namespace

DynamicFit fit_dynamic(const Regression& regression, const VectorRef& previous,
                       const SpatialParameter& lag, const SpatialParameter& error) {
  Contrasts contrasts(regression, lag, error);
  require_separable(contrasts);
  const Index k = regression.x.cols();
  const Matrix x = join({regression.x, previous, multiply(lag.system->network().w(), previous)});
  const WithinData data(regression.with_columns(x), lag, error);
  const Matrix lagged = data.lagged_within(regression);
  System& system = *contrasts.lag().system;
  DynamicTraces traces(contrasts, system, regression.panel->periods());
  const Matrix pick = free_places(lag, error);
  const Equations equations(data.plain, lagged, contrasts.df(), traces, pick);
  Vector theta = equations.start(maximise(ErrorProfile(data.plain, lagged, regression.contrasts()),
                                          contrasts.lag(), contrasts.error()));
  const Interval usable = traces.sums().usable();
  if (lag.free()) theta[Place::kRho] = 0.99 * usable.clamp(theta[Place::kRho]);
  theta[Place::kLambda] = 0.99 * usable.clamp(theta[Place::kLambda]);
  const Equations::Point root = equations.solve(theta, system);

  DynamicFit fit;
  const Matrix bread = inverse_positive(root.fall);
  fit.parameters = theta;
  fit.route = traces.sums().route();
  fit.errors = times(sandwich(pick.transpose(), bread).cwiseAbs(), traces.errors(theta));
  fit.coefficients = -root.combination.head(k);
  Matrix response(pick.rows() + k, pick.rows());
  response << bread, -times(root.shift, bread);
  fit.covariance = sandwich(response, root.variance);
  fit.covariance.bottomRightCorner(k, k) += root.b_variance;
  const double lambda = theta[Place::kLambda];
  fit.innovations = times(data.plain, root.combination);
  if (lambda != 0) fit.innovations -= lambda * times(lagged, root.combination);
  if (is_negligible(fit.innovations.norm(), regression.response.norm())) throw FitError(kExactFit);
  fit.mean = regression.response - theta[Place::kRho] * data.lagged_response -
             times(x.rightCols(2), theta.tail(2)) - contrasts.unfiltered(fit.innovations, lambda);
  fit.largest_root =
      traces.sums().largest_ratio(theta[Place::kTau], theta[Place::kEta], theta[Place::kRho]);
  return fit;
}

}  // namespace semisar
