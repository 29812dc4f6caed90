#include "estimate/information.h"

#include "logdet/traces.h"
#include "network/products.h"

// The information is formed for (spatial parameters, R (b + shift * rho) / sigma, sigma^2 / its
// estimate), where X = Q R and the shift makes rho's direction orthogonal to X. In these
// coordinates it is well conditioned whatever the scale and offset of the data.
namespace semisar {
namespace {

// A free spatial parameter. Its score is direction'e + e'P e - tr(P), for standardised e.
struct Term {
  System* system;
  SpatialEstimate estimate;
  bool is_lag;
  Vector direction;

  double trace() const { return -estimate.log_det.slope; }
  double square_trace() const { return -estimate.log_det.curvature; }
};

class InformationBuilder {
 public:
  InformationBuilder(const FittedModel& model, const InformationKind kind)
      : model_(model),
        kind_(kind),
        n_(real(model.innovations.size())),
        sigma_(model.innovations.norm() / std::sqrt(n_)),
        k_(model.transformed_x.rank()),
        shift_(Vector::Zero(k_)) {
    if (model.lag.free()) add_lag_term();
    if (model.error.free()) {
      const Vector direction = kind == InformationKind::kObserved
                                   ? Vector(multiply(error_weights(), model.disturbances) / sigma_)
                                   : Vector::Zero(model.innovations.size());
      terms_.push_back({model.error.system, model.maximum.lambda, false, direction});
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
  Index count() const { return static_cast<Index>(terms_.size()); }
  SparseView error_weights() const { return model_.error.system->network().w(); }

  // G and B commute when the two matrices are the same, and B G B^-1 is then G.
  bool two_matrices() const {
    return model_.lag.free() && model_.error.present() && model_.lag.system != model_.error.system;
  }

  void add_lag_term() {
    System& system = *model_.lag.system;
    const Matrix lagged = kind_ == InformationKind::kObserved
                              ? model_.transform(model_.lagged_response)
                              : model_.transform(multiply(
                                    system.network().w(),
                                    system.solver(model_.maximum.rho.value)->solve(model_.mean)));
    shift_ = model_.transformed_x.coefficients(lagged);
    terms_.push_back({&system, model_.maximum.rho, true,
                      evaluated(model_.transformed_x.residuals(lagged) / sigma_)});
  }

  Operator quadratic_form(const Term& term) const {
    Operator own = lag_operator(*term.system, term.estimate.value);
    if (!term.is_lag || !two_matrices()) return own;
    return conjugated(own, *model_.error.system, model_.maximum.lambda.value);
  }

  TraceBudget budget() const {
    std::vector<System*> systems;
    for (const SpatialParameter* parameter : {&model_.lag, &model_.error}) {
      if (parameter->present()) systems.push_back(parameter->system);
    }
    return trace_budget(systems);
  }

  // The blocks of b and the variance, and the inner products of the directions.
  Matrix common_part() const {
    const Index p = count();
    Matrix information = Matrix::Identity(p + k_ + 1, p + k_ + 1);
    information(p + k_, p + k_) = n_ / 2;
    for (Index a = 0; a < p; ++a) {
      for (Index b = 0; b < p; ++b)
        information(a, b) = terms_[a].direction.dot(terms_[b].direction);
    }
    return information;
  }

  Information observed() const {
    const Index p = count();
    const Vector e = model_.innovations / sigma_;
    Matrix information = common_part();
    for (Index a = 0; a < p; ++a) {
      information(a, a) += terms_[a].square_trace();
      information(p + k_, a) = terms_[a].direction.dot(e);
    }
    if (model_.error.free()) {
      const LeastSquares& x = model_.transformed_x;
      const Vector back = multiply(model_.error.system->network().wt(), e);
      const Vector along_x = cross(model_.x, back);
      information.col(p - 1).segment(p, k_) =
          x.coordinates(terms_.back().direction) + cross(x.r_inverse(), along_x);
      if (p == 2)
        information(1, 0) += (back.dot(model_.lagged_response) - along_x.dot(shift_)) / sigma_;
    }
    return {information.selfadjointView<Eigen::Lower>(), 0};
  }

  Information expected() const {
    const Index p = count();
    Matrix information = common_part();
    if (p == 0) return {information, 0};
    Vector traces(p);
    for (Index a = 0; a < p; ++a) traces[a] = terms_[a].trace();
    information.row(p + k_).head(p) = traces.transpose();
    information.col(p + k_).head(p) = traces;
    // Probes are judged by the information that is left once the variance is allowed for.
    const Matrix through_variance = 2 / n_ * times(traces, traces.transpose());
    const Information spatial = add_traces(information.topLeftCorner(p, p) - through_variance);
    information.topLeftCorner(p, p) = spatial.matrix + through_variance;
    return {information, spatial.error};
  }

  // Adds tr(P_a P_b) + tr(P_a'P_b).
  Information add_traces(Matrix known) const {
    const Term& first = terms_.front();
    if (count() == 1 && !two_matrices() && !first.system->network().symmetric()) {
      if (const auto gram = exact_gram_trace(*first.system, first.estimate.value)) {
        known(0, 0) += first.square_trace() + *gram;
        return {known, 0};
      }
    }
    const bool products_known = count() == 1 || !two_matrices();
    if (products_known) {
      for (Index a = 0; a < count(); ++a) known(a, a) += 2 * terms_[a].square_trace();
      if (count() == 2) known(0, 1) = known(1, 0) += 2 * mixed_trace();
      if (!two_matrices() && first.system->network().symmetric()) return {known, 0};
    }
    std::vector<Operator> operators;
    operators.reserve(terms_.size());
    for (const Term& term : terms_) operators.push_back(quadratic_form(term));
    return add_transposed_traces(known, operators, products_known ? -1 : 1, budget());
  }

  // For one W, G(rho) G(lambda) = (G(rho) - G(lambda)) / (rho - lambda).
  double mixed_trace() const {
    const double gap = terms_[0].estimate.value - terms_[1].estimate.value;
    if (std::abs(gap) <
        1e-3 * terms_[0].system->range().searched().room(terms_[0].estimate.value)) {
      return (terms_[0].square_trace() + terms_[1].square_trace()) / 2;
    }
    return (terms_[0].trace() - terms_[1].trace()) / gap;
  }

  // Lee (2004): what skewness and excess kurtosis add to the variance of the score.
  Matrix non_normal_part() const {
    const Index p = count();
    const Eigen::ArrayXd e = model_.innovations / sigma_;
    Matrix linear = Matrix::Zero(e.size(), p + k_ + 1);
    Matrix diagonals = linear;
    linear.middleCols(p, k_) = model_.transformed_x.q();
    diagonals.col(p + k_).setConstant(0.5);
    for (Index a = 0; a < p; ++a) {
      const Term& term = terms_[a];
      linear.col(a) = term.direction;
      diagonals.col(a) = term.is_lag && two_matrices()
                             ? operator_diagonal(quadratic_form(term), budget())
                             : term.system->direct_solver(term.estimate.value)
                                   ->diagonal_times(term.system->network().w());
    }
    const Matrix mixed = cross(linear, diagonals);
    return e.cube().mean() * (mixed + mixed.transpose()) +
           (e.square().square().mean() - 3) * cross(diagonals, diagonals);
  }

  const FittedModel& model_;
  const InformationKind kind_;
  const double n_;
  const double sigma_;
  const Index k_;
  Vector shift_;
  std::vector<Term> terms_;
};

}  // namespace

Covariance likelihood_covariance(const FittedModel& model, const InformationKind kind) {
  if (kind == InformationKind::kNone) return {};
  return InformationBuilder(model, kind).covariance();
}

}  // namespace semisar
