#include "nonlinear/curve_robust.h"

#include <algorithm>
#include <utility>

#include "dense/sorting.h"
#include "nonlinear/curve_moments.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

using Root = CurveMoments::Root;

constexpr Index kLargestStart = 11;
constexpr Index kLargest = 24;
constexpr Index kRowsPerRobustCoefficient = 15;

Index larger(const Index size) { return size + std::max<Index>(2, size / 3); }

Vector sorted(const Vector& values) { return gather_rows(values, sort_order(values)); }

// The moments for a basis of any size.
class Bases {
 public:
  Bases(const Regression& regression, const Network& network)
      : data_(regression, network),
        forecast_(data_),
        lags_(sorted(data_.lagged)),
        forecasts_(sorted(forecast_.values())) {}

  // From the curve of an earlier root, or else from the line of the forecast.
  std::optional<Root> solve(const Index size, const std::optional<Root>& earlier) const {
    const NaturalBasis basis(lags_, size);
    if (basis.size() < 2 || !(forecasts_[0] < forecasts_[forecasts_.size() - 1]))
      return std::nullopt;
    const NaturalBasis instruments(forecasts_, basis.size());
    if (instruments.size() < basis.size()) return std::nullopt;
    const CurveMoments moments(data_, forecast_, basis, instruments);
    if (!moments.identified()) return std::nullopt;
    const Vector knots = basis.splines().breaks();
    return moments.solve(
        basis.through(earlier ? times(earlier->basis.design(knots, 0),
                                      earlier->coefficients.tail(earlier->basis.size()))
                              : Matrix(forecast_.slope() * knots)));
  }

  void require_identified() const {
    const NaturalBasis basis(lags_, 2);
    if (basis.size() < 2 || !CurveMoments(data_, forecast_, basis, basis).identified())
      throw FitError(kCurveNotIdentified);
  }

 private:
  CurveData data_;
  LagForecast forecast_;
  Vector lags_;
  Vector forecasts_;
};

// The Wald statistic that at its knots a curve equals one from a smaller basis. It is zero where
// the covariance is singular, as it is with fewer clusters than coefficients.
double distance(const Root& root, const NaturalBasis& smaller) {
  const Index df = root.basis.size();
  const Matrix precision = inverse_positive(root.covariance.bottomRightCorner(df, df));
  if (!precision.allFinite()) return 0;
  const Matrix span = root.basis.through(smaller.design(root.basis.splines().breaks(), 0));
  const Matrix inverse = inverse_positive(sandwich(span.transpose(), precision));
  if (!inverse.allFinite()) return 0;
  const Vector weighted = times(precision, root.coefficients.tail(df));
  const Vector along = cross(span, weighted);
  return weighted.dot(root.coefficients.tail(df)) - along.dot(times(inverse, along).col(0));
}

CurveFit fit_of(Root root) {
  return curve_fit(root.basis, root.coefficients, root.covariance, std::move(root.residuals));
}

}  // namespace

RobustCurveFit fit_curve_robust(const Regression& regression, const Network& network) {
  Progress progress("Choosing a basis", 3);
  const Bases bases(regression, network);
  progress.advance();
  const Index n = regression.within_df() - regression.x.cols();
  const Index first =
      std::clamp<Index>(std::lround(1.05 * std::pow(real(n), 0.2)), 3, kLargestStart);
  std::optional<Root> chosen = bases.solve(first, std::nullopt);
  std::optional<Root> passed_over;
  bool has_grown = false;
  for (Index size = larger(first);
       chosen && size <= std::min(kLargest, n / kRowsPerRobustCoefficient); size = larger(size)) {
    progress.advance();
    std::optional<Root> next = bases.solve(size, chosen);
    if (!next || next->basis.size() <= chosen->basis.size()) break;
    const bool rejects = distance(*next, chosen->basis) >
                         std::log(real(n)) * real(next->basis.size() - chosen->basis.size());
    (rejects || has_grown ? chosen : passed_over) = std::move(next);
    if (!rejects) break;
    has_grown = true;
  }
  for (Index size = first - 1; !chosen && size >= 2; --size)
    chosen = bases.solve(size, std::nullopt);
  if (!chosen) {
    bases.require_identified();
    throw NoSolution(
        "The moments of the nonlinear model have no root, even for a curve of two coefficients. "
        "Beyond a unit's own error, too little moves W y to trace f: the sample is small, or a few "
        "large errors dominate it. Use sar().");
  }
  RobustCurveFit result{fit_of(std::move(*chosen)), std::nullopt};
  if (!passed_over) return result;
  CurveFit& larger_fit = result.larger.emplace(fit_of(std::move(*passed_over)));
  const Vector means = regression.x.rightCols(larger_fit.slopes.size()).colwise().mean();
  larger_fit.curve.array() += means.dot(larger_fit.slopes - result.fit.slopes);
  return result;
}

}  // namespace semisar
