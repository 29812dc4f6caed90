#include "smooth/reml.h"

#include "dense/eigenvalues.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kRemlSteps = 200;
constexpr double kLongestStep = 4;
// Around the weights that balance the data and the penalty. Beyond this nothing changes.
constexpr double kLogWeightReach = 30;

Matrix penalised_part(const Matrix& root, const Penalties& penalties) {
  Matrix part(root.rows(), penalties.columns.size());
  for (Index j = 0; j < part.cols(); ++j) part.col(j) = root.col(penalties.columns[j]);
  return part;
}

double log_determinant(const LeastSquares& fit) { return fit.r().diagonal().array().log().sum(); }

// The geometric mean of the ratios of the two diagonals, over the columns of each penalty.
Vector balanced_weights(const MatrixRef& data, const Penalties& penalties) {
  const Matrix diagonals = cross(penalties.roots.cwiseAbs2(), penalties.owners);
  Vector weights(penalties.count());
  for (Index j = 0; j < weights.size(); ++j) {
    double sum = 0;
    double count = 0;
    for (Index column = 0; column < diagonals.rows(); ++column) {
      if (!(diagonals(column, j) > 1e-8 * diagonals.col(j).maxCoeff())) continue;
      sum += std::log(data.col(column).squaredNorm() / diagonals(column, j));
      ++count;
    }
    weights[j] = sum / count;
  }
  return weights;
}

class RemlObjective final : public Objective<PenalisedFit> {
 public:
  // The arguments must outlive this.
  RemlObjective(const MatrixRef& data, const double df, const Penalties& penalties)
      : data_(data), df_(df), penalties_(penalties), centre_(balanced_weights(data, penalties)) {}

  // Where a term has become a line, the criterion is flat, and a search could not come back.
  PenalisedFit start(const Vector& earlier) const {
    return at(earlier.size() > 0 ? Eigen::ArrayXd(earlier) : centre_, 6);
  }

  std::optional<PenalisedFit> moved(const PenalisedFit& from, const Vector& step) override {
    return at(from.log_weights() + step, kLogWeightReach);
  }
  Level level(const PenalisedFit& fit) const override { return {-fit.criterion(), 0}; }
  Derivatives derivatives(const PenalisedFit& fit) override { return fit.derivatives(penalties_); }

  // A weight on its way to infinity gains one in each of Newton's steps. Longer ones are tried.
  Vector bounded(const PenalisedFit& /*from*/, Vector step, const double gain) const override {
    step /= std::max(1.0, step.cwiseAbs().maxCoeff() / kLongestStep);
    if (gain >= 0.05) return step;
    return (step.array() > 0.8 && step.array() < 1.2).select(3 * step, step);
  }

 private:
  PenalisedFit at(const Eigen::ArrayXd& log_weights, const double above) const {
    return {data_, df_, penalties_,
            log_weights.min(centre_ + above).max(centre_ - kLogWeightReach)};
  }

  const MatrixRef& data_;
  double df_;
  const Penalties& penalties_;
  Eigen::ArrayXd centre_;
};

}  // namespace

PenalisedFit::PenalisedFit(const MatrixRef& data, const double df, const Penalties& penalties,
                           Vector log_weights)
    : log_weights_(std::move(log_weights)),
      df_(df - real(penalties.unpenalised())),
      root_(times(penalties.owners, Vector((log_weights_ / 2).array().exp())).col(0).asDiagonal() *
            penalties.roots),
      design_(data.leftCols(data.cols() - 1), nullptr, root_),
      prior_(penalised_part(root_, penalties), 0) {
  if (design_.rank() < root_.cols())
    throw FitError(
        "A smooth term cannot be told from the other terms. Remove it, or lower its `k`.");
  coefficients_ = design_.coefficients(data.rightCols(1));
  squares_ = require_finite(design_.penalised_squares(data.col(data.cols() - 1)));
}

double PenalisedFit::criterion() const {
  const double misfit = std::isinf(df_) ? squares_ : df_ * std::log(squares_);
  return misfit / 2 + log_determinant(design_.columns()) - log_determinant(prior_);
}

// With K = E (X'X + S)^-1 E', K0 = E S^+ E' and v = E b, each derivative is a sum over the rows or
// the blocks that the penalties own.
Objective<PenalisedFit>::Derivatives PenalisedFit::derivatives(const Penalties& penalties) const {
  const MatrixRef q = design_.columns().q().bottomRows(root_.rows());
  const Matrix k = times(q, q.transpose());
  const Matrix k0 = times(prior_.q(), prior_.q().transpose());
  const Vector v = times(root_, coefficients_) / std::sqrt(variance());
  const Vector penalty_sums = cross(penalties.owners, v.cwiseAbs2());
  const Vector gradient =
      (penalty_sums + cross(penalties.owners, k.diagonal() - k0.diagonal())) / 2;
  const Matrix pairs = (k0.cwiseAbs2() - k.cwiseAbs2()) / 2 - v.asDiagonal() * k * v.asDiagonal();
  Matrix hessian = sandwich(penalties.owners.transpose(), pairs) -
                   times(penalty_sums, penalty_sums.transpose()) / (2 * df_);
  hessian.diagonal().array() += gradient.array() + 1e-10;
  return {-gradient, hessian};
}

PenalisedFit fit_reml(const MatrixRef& data, const double df, const Penalties& penalties,
                      const Vector& earlier) {
  if (penalties.count() == 0) return {data, df, penalties, Vector(0)};
  RemlObjective objective(data, df, penalties);
  Ascent<PenalisedFit> ascent = ascend(objective, objective.start(earlier), 5e-9, kRemlSteps);
  if (ascent.end == Ascent<PenalisedFit>::kOutOfSteps)
    throw FitError(
        "The search for the smoothness did not converge. Use fewer smooth terms, or lower `k`.");
  if (ascent.end == Ascent<PenalisedFit>::kStuck) return std::move(ascent.point);
  // The last step is too short to show in the criterion, but the score of rho needs its digits.
  PenalisedFit last = objective.moved(ascent.point, ascent.next_step).value();
  return last.criterion() < ascent.point.criterion() + 1e-8 ? last : ascent.point;
}

// From the weight's best value the walk goes both ways, until the posterior has died away.
SmoothnessSpread smoothness_spread(const MatrixRef& data, const double df,
                                   const Penalties& penalties, const PenalisedFit& fit,
                                   const Index penalty) {
  const auto covariance = [&fit](const PenalisedFit& other) -> Matrix {
    const Matrix root = other.inverse_root();
    return fit.variance() * times(root, root.transpose());
  };
  const Matrix best = covariance(fit);
  Matrix sum = Matrix::Zero(best.rows(), best.cols());
  Vector drift = Vector::Zero(best.rows());
  double total = 1;
  for (const double step : {-1.0, 1.0}) {
    Vector weights = fit.log_weights();
    for (double move = step; std::abs(move) <= 2 * kLogWeightReach; move += step) {
      checkpoint();
      weights[penalty] += step;
      const PenalisedFit other(data, df, penalties, weights);
      const double mass = std::exp(fit.criterion() - other.criterion() - move / 2);
      if (!(mass > 1e-3 * total)) break;
      const Vector change = other.coefficients() - fit.coefficients();
      total += mass;
      drift += mass * change;
      sum += mass * times(change, change.transpose());
      if (step < 0) sum += mass * (covariance(other) - best);
    }
  }
  return {sum / total, drift / total};
}

}  // namespace semisar
