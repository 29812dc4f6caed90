#include "nonlinear/curve_likelihood.h"

#include <algorithm>
#include <utility>

#include "model/concentrated.h"
#include "network/products.h"
#include "runtime/monitor.h"
#include "search/maximiser.h"

namespace semisar {

CurveLikelihood::CurveLikelihood(const Regression& regression, const Vector& y,
                                 const Vector& lagged, NaturalBasis basis,
                                 const CurveJacobian& jacobian, const Vector& score_correction)
    : jacobian_(jacobian),
      score_correction_(score_correction),
      basis_(std::move(basis)),
      dimensions_(regression.within_df()),
      columns_(regression.x.cols()),
      design_(around_means(regression, join({regression.x, regression.constant().asDiagonal() *
                                                               basis_.design(lagged, 0)}))),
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
  const double value = gaussian_log_likelihood(square(scale_) * squares, real(n)) + jacobian;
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

class CurveLikelihood::Search final : public Objective<Point> {
 public:
  Search(const CurveLikelihood& likelihood, Matrix& logdet_hessian)
      : likelihood_(likelihood), logdet_hessian_(logdet_hessian) {}

  std::optional<Point> moved(const Point& from, const Vector& step) override {
    return likelihood_.at(from.phi + step);
  }

  // The values have fewer digits to spare than the gradient.
  Level level(const Point& point) const override {
    return {point.value, 5e-12 * (std::abs(point.value) + point.squares)};
  }

  Derivatives derivatives(const Point& point) override {
    Matrix information = likelihood_.information(point, logdet_hessian_);
    if (!inverse_positive(information).allFinite()) {
      logdet_hessian_ = likelihood_.rough_logdet_hessian(point);
      information = logdet_hessian_ + Matrix::Identity(point.phi.size(), point.phi.size());
    }
    return {point.gradient, information};
  }

  // An expansion has no bounds. Otherwise no slope moves by more than 0.3 on the scale of W.
  Vector bounded(const Point& /*from*/, Vector step, double /*gain*/) const override {
    const CurveJacobian& jacobian = likelihood_.jacobian_;
    if (jacobian.expansion) return step;
    const double largest = times(likelihood_.derivatives_, step).cwiseAbs().maxCoeff();
    return step / std::max(1.0, largest * jacobian.factoriser.network().norm_bound() / 0.3);
  }

  // The symmetric update of rank one, since this part of the Hessian need not be definite.
  void learn(const Point& from, const Point& to) override {
    const Vector step = to.phi - from.phi;
    const Vector miss =
        cross(likelihood_.derivatives_, to.diagonal - from.diagonal) - times(logdet_hessian_, step);
    if (std::abs(miss.dot(step)) > 1e-2 * miss.norm() * step.norm())
      logdet_hessian_ += times(miss, miss.transpose()) / miss.dot(step);
  }

 private:
  const CurveLikelihood& likelihood_;
  Matrix& logdet_hessian_;
};

std::optional<CurveLikelihood::Point> CurveLikelihood::maximise(Point point, Matrix& logdet_hessian,
                                                                const double tolerance) const {
  Search search(*this, logdet_hessian);
  Ascent<Point> ascent = ascend(search, std::move(point), tolerance, 200);
  if (ascent.end != Ascent<Point>::kConverged) return std::nullopt;
  return std::move(ascent.point);
}

Vector CurveLikelihood::coordinates(const Point& point) const {
  Vector result = target_;
  result.tail(point.phi.size()) = scale_ * point.phi;
  return result;
}

}  // namespace semisar
