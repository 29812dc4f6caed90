#include "nonlinear/curve_effects.h"

#include "runtime/errors.h"

namespace semisar {
namespace {

constexpr double kCorrectionShare = 0.01;  // of the standard error of the mean slope
constexpr int kCorrectionRounds = 100;

}  // namespace

ScoreCorrection::ScoreCorrection(const Regression& regression, const Factoriser& factoriser,
                                 const SpatialEstimate& linear)
    : regression_(regression), factoriser_(factoriser) {
  if (regression.effects == nullptr) return;
  probes_.emplace(*regression.effects, std::vector<SparseView>{factoriser.network().w()});
  values_ = at(Vector::Constant(regression.response.size(), linear.value),
               kCorrectionShare / linear.rough_error);
}

Vector ScoreCorrection::at(const Vector& slopes, const double target) {
  const std::optional<SlopeLogDet> log_det = slope_log_det(factoriser_, slopes);
  if (!log_det) throw FitError(kEdgeOfStability);
  const EffectProbes::Terms terms = [g = slope_lag_operator(factoriser_, slopes)](
                                        Block v, const Block& u, const Block& /*z*/) {
    g(v);
    for (std::size_t i = 0; i < v.size(); ++i) v[i] = v[i] * u[i];
    return v;
  };
  const Vector ones = Vector::Ones(slopes.size());
  EffectProbes::Traced lost = probes_->diagonal(*regression_.effects, ones, terms);
  while (probes_->refine(lost.error, target))
    lost = probes_->diagonal(*regression_.effects, ones, terms);
  return lost.values - real(regression_.effects->rank()) / real(slopes.size()) * log_det->diagonal;
}

std::optional<CurveLikelihood::Point> ScoreCorrection::solve(const CurveLikelihood& likelihood,
                                                             CurveLikelihood::Point point,
                                                             Matrix& logdet_hessian) {
  if (!probes_) return likelihood.maximise(point, logdet_hessian, 1e-12);
  for (int round = 0; round < kCorrectionRounds; ++round) {
    values_ = at(point.slopes, kInfinity);
    const std::optional<CurveLikelihood::Point> start = likelihood.at(point.phi);
    std::optional<CurveLikelihood::Point> peak =
        start ? likelihood.maximise(*start, logdet_hessian, 1e-12) : std::nullopt;
    // phi is in standard errors, roughly.
    if (!peak || (peak->phi - point.phi).norm() < 1e-5) return peak;
    point = std::move(*peak);
  }
  return std::nullopt;
}

Matrix ScoreCorrection::hessian(const CurveLikelihood& likelihood,
                                const CurveLikelihood::Point& point) {
  if (!probes_) return {};
  constexpr double kStep = 1e-3;
  const Matrix& derivatives = likelihood.derivatives();
  const Vector here = at(point.slopes, kInfinity);
  Matrix half(derivatives.cols(), derivatives.cols());
  for (Index j = 0; j < derivatives.cols(); ++j) {
    half.col(j) =
        cross(derivatives, here - at(point.slopes + kStep * derivatives.col(j), kInfinity));
  }
  return (half + half.transpose()) / (2 * kStep);
}

}  // namespace semisar
