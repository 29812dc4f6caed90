#include "estimate/information.h"

#include "estimate/score_traces.h"
#include "network/products.h"

// The information is formed for (spatial parameters, R (b + shift * rho) / sigma, sigma^2 / its
// estimate), where X = Q R and the shift makes rho's direction orthogonal to X. In these
// coordinates it is well conditioned whatever the scale and offset of the data.
namespace semisar {
namespace {

// The score of a free spatial parameter is direction'e + e'K e - tr(K), for standardised e.
class InformationBuilder {
 public:
  InformationBuilder(const FittedModel& model, const InformationKind kind)
      : model_(model),
        kind_(kind),
        n_(real(model.innovations.size())),
        sigma_(model.innovations.norm() / std::sqrt(n_)),
        k_(model.transformed_x.rank()),
        shift_(Vector::Zero(k_)),
        terms_(model.lag, model.error, model.maximum),
        directions_(unfilled(model.innovations.size(), terms_.count())) {
    if (model.lag.free()) set_lag_direction();
    if (model.error.free() && kind == InformationKind::kObserved) {
      directions_.rightCols(1) = multiply(error_weights(), model.disturbances) / sigma_;
    } else if (model.error.free()) {
      directions_.rightCols(1).setZero();
    }
  }

  Covariance covariance() const {
    const Index p = count();
    const Information information = kind_ == InformationKind::kObserved ? observed() : expected();
    Matrix inverse = inverse_positive(information.matrix);
    if (kind_ == InformationKind::kQuasi) inverse += sandwich(inverse, non_normal_part());
    Matrix back = Matrix::Zero(p + k_, p + k_ + 1);
    back.topLeftCorner(p, p).setIdentity();
    back.block(p, p, k_, k_) = sigma_ * model_.transformed_x.r_inverse();
    if (model_.lag.free()) back.col(0).tail(k_) = -shift_;
    return {sandwich(back, inverse), information.error};
  }

 private:
  Index count() const { return terms_.count(); }
  SparseView error_weights() const { return model_.error.system->network().w(); }

  void set_lag_direction() {
    System& system = *model_.lag.system;
    // The traces need the inverse, and it then serves here too.
    if (kind_ != InformationKind::kObserved && system.inverts_whole() &&
        !system.network().symmetric())
      system.direct_solver(model_.maximum.rho.value);
    const Matrix lagged = kind_ == InformationKind::kObserved
                              ? model_.transform(model_.lagged_response)
                              : model_.transform(multiply(
                                    system.network().w(),
                                    system.solver(model_.maximum.rho.value)->solve(model_.mean)));
    shift_ = model_.transformed_x.coefficients(lagged);
    directions_.col(0) = model_.transformed_x.residuals(lagged) / sigma_;
  }

  // The blocks of b and the variance, and the inner products of the directions.
  Matrix common_part() const {
    const Index p = count();
    Matrix information = Matrix::Identity(p + k_ + 1, p + k_ + 1);
    information(p + k_, p + k_) = n_ / 2;
    information.topLeftCorner(p, p) = cross(directions_, directions_);
    return information;
  }

  Information observed() const {
    const Index p = count();
    const Vector e = model_.innovations / sigma_;
    Matrix information = common_part();
    for (Index a = 0; a < p; ++a) {
      information(a, a) -= terms_.estimate(a).log_det.curvature;
      information(p + k_, a) = directions_.col(a).dot(e);
    }
    if (model_.error.free()) {
      const LeastSquares& x = model_.transformed_x;
      const Vector back = multiply(model_.error.system->network().wt(), e);
      const Vector along_x = cross(model_.x, back);
      information.col(p - 1).segment(p, k_) =
          x.coordinates(directions_.col(p - 1)) + cross(x.r_inverse(), along_x);
      if (p == 2)
        information(1, 0) += (back.dot(model_.lagged_response) - along_x.dot(shift_)) / sigma_;
    }
    return {information.selfadjointView<Eigen::Lower>(), 0};
  }

  Information expected() const {
    const Index p = count();
    Matrix information = common_part();
    if (p == 0) return {information, 0};
    const Vector traces = terms_.traces();
    information.row(p + k_).head(p) = traces.transpose();
    information.col(p + k_).head(p) = traces;
    // Probes are judged by the information that is left once the variance is allowed for.
    const Matrix through_variance = 2 / n_ * times(traces, traces.transpose());
    const Information spatial =
        terms_.add_variances(information.topLeftCorner(p, p) - through_variance);
    information.topLeftCorner(p, p) = spatial.matrix + through_variance;
    return {information, spatial.error};
  }

  // The terms that walks leave out hardly differ among units, and the trace gives their mean.
  Vector kernel_diagonal(const Index a) const {
    if (terms_.is_lag(a) && has_two_matrices(model_.lag, model_.error))
      return operator_diagonal(terms_.kernel(a), terms_.budget());
    System& system = terms_.system(a);
    Vector diagonal = system.lag_diagonal(terms_.estimate(a).value, 0.01);
    if (system.route() == Route::kSeries)
      diagonal.array() += terms_.traces()[a] / n_ - diagonal.mean();
    return diagonal;
  }

  // Lee (2004): what skewness and excess kurtosis add to the variance of the score.
  Matrix non_normal_part() const {
    const Index p = count();
    const Eigen::ArrayXd e = model_.innovations / sigma_;
    Matrix diagonals = unfilled(e.size(), p + 1);
    for (Index a = 0; a < p; ++a) diagonals.col(a) = kernel_diagonal(a);
    diagonals.col(p).setConstant(0.5);
    // The slopes' scores have no quadratic part, and the variance's no linear one.
    Matrix places = Matrix::Identity(p + k_ + 1, p + 1);
    places.row(p).swap(places.row(p + k_));
    Matrix linear = Matrix::Zero(p + k_ + 1, p + 1);
    linear.topRows(p) = cross(directions_, diagonals);
    linear.middleRows(p, k_) = model_.transformed_x.coordinates(diagonals);
    const Matrix mixed = times(linear, places.transpose());
    return e.cube().mean() * (mixed + mixed.transpose()) +
           (e.square().square().mean() - 3) * sandwich(places, cross(diagonals, diagonals));
  }

  const FittedModel& model_;
  const InformationKind kind_;
  const double n_;
  const double sigma_;
  const Index k_;
  Vector shift_;
  const ScoreTraces terms_;
  Matrix directions_;
};

}  // namespace

Covariance likelihood_covariance(const FittedModel& model, const InformationKind kind) {
  if (kind == InformationKind::kNone) return {};
  return InformationBuilder(model, kind).covariance();
}

}  // namespace semisar
