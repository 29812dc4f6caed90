#include "nonlinear/curve_test.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "dense/sorting.h"
#include "nonlinear/curve_moments.h"
#include "nonlinear/curve_variance.h"
#include "score/linear_quadratic.h"
#include "search/root_finder.h"

namespace semisar {

namespace {

// The moment whose instrument is u itself, as a function of the slope of a straight f.
class LineEquation final : public Equations {
 public:
  explicit LineEquation(const CurveMoments& moments)
      : moments_(moments), line_(moments.basis().line()), along_(moments.instruments().line()) {}

  std::optional<Vector> at(const Vector& slope) override {
    return cross(along_, last_.emplace(moments_.at(slope[0] * line_)).moments);
  }
  Matrix negative_jacobian(const Vector& /*slope*/, const Vector& /*values*/) override {
    return cross(along_, times(last_.value().negative_jacobian, line_));
  }
  Matrix precision(const Matrix& jacobian) const override {
    const CurveMoments::Expansion& last = last_.value();
    if (last.left.rank() < along_.size()) return Matrix::Ones(1, 1);
    return jacobian.cwiseAbs2() /
           (last.error_variance * times(last.left.r(), along_).squaredNorm());
  }
  bool is_probed() const override { return true; }

  CurveMoments::Expansion last() && { return std::move(last_).value(); }

 private:
  const CurveMoments& moments_;
  Vector line_;
  Vector along_;
  std::optional<CurveMoments::Expansion> last_;
};

}  // namespace

LinearityScore linearity_score(const Regression& regression, const Network& network) {
  const CurveData data(regression, network);
  const LagForecast forecast(data);
  const Vector forecasts = sorted_values(forecast.values());
  if (!(forecasts[0] < forecasts[forecasts.size() - 1])) return {};
  const Index n = regression.within_df() - regression.x.cols();
  const NaturalBasis instruments(
      forecasts, std::clamp<Index>(std::lround(1.05 * std::pow(real(n), 0.2)), 3, 11));
  const Index count = instruments.size();
  const CurveMoments moments(data, forecast, NaturalBasis(sorted_values(data.lagged), count),
                             instruments);

  // The statistic allows for an error in the slope, so the rough one serves where there is no root.
  LineEquation equation(moments);
  const bool has_root =
      find_root(equation, Vector::Constant(1, forecast.slope()), {20, true, false}).has_value();
  const CurveMoments::Expansion line =
      has_root ? std::move(equation).last() : moments.at(moments.start());
  if (count < 2 || line.left.rank() < count) return {};
  // Residuals that kept the bend would inflate the variance, and leave a small map no power.
  const Matrix variance =
      moment_variance(data, forecast, instruments, line.left, line.u, line.left.residuals(line.e));
  const Matrix whitening = line.left.r_inverse().transpose();
  const Matrix standard = sandwich(whitening, variance.topLeftCorner(count, count));
  if (LeastSquares(standard).rank() < count) return {};

  const Vector direction = times(line.negative_jacobian, moments.basis().line());
  const Matrix forms = sandwich(times(whitening, join({line.moments, direction})).transpose(),
                                inverse_positive(standard));
  const Vector step = times(inverse_general(line.negative_jacobian), line.moments);
  const Index k = data.x.rank();
  return {forms(0, 0) - square(forms(0, 1)) / forms(1, 1), count - 1, moments.slopes(line.c + step),
          LinearQuadraticScore{line.negative_jacobian, moments.shift(), {variance}}
              .covariance()
              .matrix.bottomRightCorner(k, k)};
}

}  // namespace semisar
