#include "nonlinear/curve_likelihood.h"

#include <algorithm>
#include <utility>

#include "model/concentrated.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {

CurveLikelihood::CurveLikelihood(const Regression& regression, const Vector& y,
                                 const Vector& lagged, NaturalBasis basis,
                                 const CurveJacobian& jacobian, const Vector& score_correction)
    : jacobian_(jacobian),
      score_correction_(score_correction),
      basis_(std::move(basis)),
      dimensions_(regression.within_df()),
      columns_(regression.x.cols()),
      design_(around_means(regression, join({regression.x, basis_.design(lagged, 0)}))),
      target_(design_.coordinates(y)) {
  if (!identified()) return;
  const double residual_norm = design_.residuals(y).norm();
  regression.require_error_variance(residual_norm);
  scale_ = residual_norm / std::sqrt(real(dimensions_));
  const Index df = basis_.size();
  derivatives_ =
      times(basis_.design(lagged, 1), scale_ * design_.r_inverse().bottomRightCorner(df, df));
}

std::optional<CurveLikelihood::Point> CurveLikelihood::at(const Vector& phi) const {
  const Index n = dimensions_;
  Vector slopes = times(derivatives_, phi);
  std::optional<SlopeLogDet> log_det = jacobian_.expansion
                                           ? jacobian_.expansion->at(slopes)
                                           : slope_log_det(jacobian_.factoriser, slopes);
  if (!log_det) return std::nullopt;
  const Vector left = target_.tail(phi.size()) / scale_ - phi;
  const double squares = real(n) + left.squaredNorm();
  double jacobian = df_share() * log_det->value;
  Vector gradient = real(n) / squares * left - df_share() * cross(derivatives_, log_det->diagonal);
  if (score_correction_.size() > 0) {
    jacobian += score_correction_.dot(slopes);
    gradient += cross(derivatives_, score_correction_);
  }
  const double value =
      LagResiduals(square(scale_) * squares, 0, 0, n).log_likelihood(0, {jacobian}).value;
  return Point{phi, std::move(slopes), std::move(log_det->diagonal), squares, value, gradient};
}

CurveLikelihood::Point CurveLikelihood::nearest(const Vector& slopes) const {
  if (jacobian_.expansion) return at(target_.tail(basis_.size()) / scale_).value();
  for (Vector phi = LeastSquares(derivatives_, 0).coefficients(slopes);; phi *= 0.7) {
    if (std::optional<Point> point = at(phi)) return *point;
    checkpoint();
  }
}

// The first terms of G o G' are W o W' and the squared diagonal.
Matrix CurveLikelihood::rough_logdet_hessian(const Point& point) const {
  if (jacobian_.expansion) return jacobian_.expansion->near_hessian(derivatives_);
  const Network& network = jacobian_.factoriser.network();
  const Sparse paired = Sparse(network.w()).cwiseProduct(Sparse(network.wt()));
  const Vector weights = multiply(view(paired), Vector::Ones(network.size())).col(0).cwiseAbs() +
                         3 * point.diagonal.cwiseAbs2();
  return cross(derivatives_, weights.asDiagonal() * derivatives_);
}

Matrix CurveLikelihood::information(const Point& point, const Matrix& logdet_hessian) const {
  const Index df = point.phi.size();
  const Vector left = target_.tail(df) / scale_ - point.phi;
  return df_share() * logdet_hessian +
         real(dimensions_) / point.squares *
             (Matrix::Identity(df, df) - 2 / point.squares * times(left, left.transpose()));
}

std::optional<CurveLikelihood::Point> CurveLikelihood::maximise(Point point, Matrix& logdet_hessian,
                                                                const double tolerance) const {
  constexpr int kMaxSteps = 200;
  const Index df = point.phi.size();
  const double longest =
      jacobian_.expansion ? kInfinity : 0.3 / jacobian_.factoriser.network().norm_bound();
  for (int count = 0; count < kMaxSteps; ++count) {
    Vector step = times(inverse_positive(information(point, logdet_hessian)), point.gradient);
    if (!step.allFinite()) {
      logdet_hessian = rough_logdet_hessian(point);
      step = times(inverse_positive(logdet_hessian + Matrix::Identity(df, df)), point.gradient);
    }
    const double gain = step.dot(point.gradient) / 2;
    if (gain < tolerance) return point;
    step *= std::min(1.0, longest / times(derivatives_, step).cwiseAbs().maxCoeff());
    // The values have fewer digits to spare than the gradient.
    const double least = point.value - 1e-11 * (std::abs(point.value) + point.squares);
    std::optional<Point> next = at(point.phi + step);
    for (int halving = 0; halving < 30 && !(next && next->value >= least); ++halving)
      next = at(point.phi + (step /= 2));
    if (!(next && next->value >= least)) return std::nullopt;
    // The symmetric update of rank one, since the logdet_hessian need not be positive definite.
    const Vector miss =
        cross(derivatives_, next->diagonal - point.diagonal) - times(logdet_hessian, step);
    if (std::abs(miss.dot(step)) > 1e-2 * miss.norm() * step.norm())
      logdet_hessian += times(miss, miss.transpose()) / miss.dot(step);
    point = std::move(*next);
    checkpoint();
  }
  return std::nullopt;
}

Vector CurveLikelihood::coordinates(const Point& point) const {
  Vector result = target_;
  result.tail(point.phi.size()) = scale_ * point.phi;
  return result;
}

}  // namespace semisar
