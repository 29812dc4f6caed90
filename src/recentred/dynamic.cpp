#include "recentred/dynamic.h"

#include "model/maximise.h"
#include "network/products.h"
#include "recentred/dynamic_equations.h"
#include "recentred/dynamic_flattest.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

using Parameter = DynamicTraces::Parameter;

Matrix with_time_lags(const DynamicModel& model) {
  const Matrix none(model.last_response.size(), 0);
  return join({model.regression.x, model.has_tau ? Matrix(model.last_response) : none,
               model.has_eta ? multiply(model.terms.lag().weights(), model.last_response) : none});
}

// The data without the effects, and the traces, which a fit and its tests both need.
class DynamicData {
 public:
  DynamicData(const DynamicModel& model, const DynamicTraces::Kind kind)
      : model_(model),
        x_(with_time_lags(model)),
        widened_(model.regression.with_columns(x_)),
        within_(widened_, model.terms),
        traces_(checked(within_.transform()), kind) {
    if (model.estimator == DynamicModel::kRobust) centres_.emplace(traces_);
  }

  WithinData& within() { return within_; }
  DynamicTraces& traces() { return traces_; }

  DynamicEquations::Parameters free() const {
    DynamicEquations::Parameters parameters;
    if (model_.terms.lag().free()) parameters.push_back(Parameter::kRho);
    if (model_.terms.error().free()) parameters.push_back(Parameter::kLambda);
    if (model_.has_tau) parameters.push_back(Parameter::kTau);
    if (model_.has_eta) parameters.push_back(Parameter::kEta);
    return parameters;
  }

  DynamicEquations equations(const DynamicEquations::Parameters& parameters, const bool on_rows) {
    Condensed columns = within_.condensed_columns();
    if (on_rows || centres_) columns = {within_.at(0), within_.lagged_within()};
    if (on_rows && columns.lagged.size() == 0)
      columns.lagged = widened_.within(multiply(model_.terms.lag().weights(), columns.plain));
    return {{with_both_lags(columns.plain), with_both_lags(columns.lagged)},
            traces_,
            centres_ ? &*centres_ : nullptr,
            parameters};
  }

  // A column of zeros stands for a time lag that the model lacks.
  Matrix with_both_lags(const Matrix& columns) const {
    if ((model_.has_tau && model_.has_eta) || columns.size() == 0) return columns;
    const Index before = model_.regression.x.cols() + (model_.has_tau ? 1 : 0);
    return join({columns.leftCols(before), Vector::Zero(columns.rows()),
                 columns.rightCols(columns.cols() - before)});
  }

  // tau and eta by least squares, given the other two.
  Vector start(const Estimates& within) const {
    const Matrix columns = within_.condensed_columns().filtered(within.lambda());
    const Index k = x_.cols();
    const Vector all =
        full_rank(columns.leftCols(k),
                  "Last period's response, or its spatial lag, is a combination of the regressors "
                  "and the effects. Remove any lag of the response from the formula.")
            .coefficients(columns.col(k) - within.lags[0].value * columns.col(k + 1));
    Vector theta(Parameter::kParameters);
    theta << within.lags[0].value, within.lambda(),
        model_.has_tau ? all[model_.regression.x.cols()] : 0, model_.has_eta ? all[k - 1] : 0, 0;
    return theta;
  }

 private:
  static const WithinTransform& checked(const WithinTransform& transform) {
    if (!transform.has_only_panel_effects() || !transform.error_is_invariant())
      throw std::logic_error("The dynamic score was given effects that do not separate.");
    return transform;
  }

  const DynamicModel& model_;
  Matrix x_;
  Regression widened_;
  WithinData within_;
  DynamicTraces traces_;
  std::optional<DynamicCentres> centres_;
};

void correct_bias(const DynamicEquations& equations, DynamicTraces& traces,
                  const LinearQuadraticScore& moments, Vector& theta) {
  const Vector bias = times(equations.pick(), traces.within_bias(theta));
  theta += cross(equations.pick(), times(inverse_positive(moments.negative_jacobian), bias));
  for (const Index j : {Parameter::kRho, Parameter::kLambda}) {
    traces.system().range().widen_near(require_finite(theta[j]));
    if (equations.usable().contains(theta[j])) continue;
    throw NoSolution(
        "The correction of the bias takes the spatial parameter out of its admissible interval, so "
        "these data cannot tell the process from one that is not stable. Add period effects.");
  }
}

}  // namespace

DynamicFit fit_dynamic(const DynamicModel& model) {
  const bool corrects = model.estimator == DynamicModel::kCorrected;
  DynamicData data(model, corrects ? DynamicTraces::kWithinLikelihood : DynamicTraces::kRecentred);
  DynamicTraces& traces = data.traces();
  const DynamicEquations equations = data.equations(data.free(), false);
  Estimates estimates = maximise(data.within().profile(), data.within().terms());
  Vector theta = data.start(estimates);
  const Interval usable = equations.usable();
  if (model.terms.lag().free())
    theta[Parameter::kRho] = 0.99 * usable.clamp(theta[Parameter::kRho]);
  theta[Parameter::kLambda] = 0.99 * usable.clamp(theta[Parameter::kLambda]);
  DynamicFit fit;
  std::optional<DynamicEquations::Point> found = equations.solve(theta);
  if (!found) {
    if (corrects || !model.has_tau || !model.regression.small_sample)
      throw NoSolution(kNoDynamicRoot);
    const DynamicEquations::Parameters free = data.free();
    const auto tau = std::find(free.begin(), free.end(), Parameter::kTau);
    FlattestPoint flattest = flattest_point(equations, tau - free.begin(), theta);
    found = std::move(flattest.point);
    fit.tau_path = std::move(flattest.path);
  } else if (model.estimator != DynamicModel::kRecentred) {
    if (corrects) correct_bias(equations, traces, found->moments, theta);
    found = equations.at(theta, true);
    if (!corrects && model.regression.small_sample) fit.covariance = equations.jackknife(theta);
  }
  const DynamicEquations::Point& root = *found;

  const Matrix bread = inverse_general(root.moments.negative_jacobian);
  fit.parameters = theta.head(Parameter::kSerial);
  fit.route = traces.sums().route();
  fit.errors =
      times(sandwich(equations.pick().transpose(), bread).cwiseAbs(), traces.errors(theta));
  fit.coefficients = -root.combination.head(model.regression.x.cols());
  if (fit.covariance.matrix.size() == 0) fit.covariance = root.moments.covariance();
  estimates.lags[0].value = theta[Parameter::kRho];
  estimates.error.value = theta[Parameter::kLambda];
  fit.innovations =
      times(data.with_both_lags(data.within().at(estimates.lambda())), root.combination);
  fit.mean = data.within().mean(estimates, fit.innovations);
  fit.largest_root = traces.sums().largest_ratio(theta[Parameter::kTau], theta[Parameter::kEta],
                                                 theta[Parameter::kRho]);
  return fit;
}

// The tested score less its regression on the others, by their Jacobian, has no part from the
// errors in the estimates.
DynamicTests test_dynamic(const DynamicModel& model, const VectorRef& parameters) {
  DynamicData data(model, DynamicTraces::kRecentred);
  Vector theta = Vector::Zero(Parameter::kParameters);
  theta.head(Parameter::kSerial) = parameters;
  DynamicEquations::Parameters all = data.free();
  const auto p = static_cast<Index>(all.size());
  const bool tests_lambda = !model.terms.error().present();
  all.push_back(Parameter::kSerial);
  if (tests_lambda) all.push_back(Parameter::kLambda);
  const DynamicEquations::Point point = data.equations(all, true).at(theta, true);
  const Matrix& jacobian = point.moments.negative_jacobian;
  const Matrix inverse = inverse_general(jacobian.topLeftCorner(p, p));
  const auto deviate = [&](const Index tested) {
    Matrix map = Matrix::Zero(1, point.moments.variance.matrix.rows());
    map.leftCols(p) = -times(jacobian.block(tested, 0, 1, p), inverse);
    map(0, tested) = 1;
    return times(map.leftCols(point.score.size()), point.score)(0, 0) /
           std::sqrt(sandwich(map, point.moments.variance.matrix)(0, 0));
  };
  return {deviate(p), tests_lambda ? deviate(p + 1) : kMissing};
}

}  // namespace semisar
