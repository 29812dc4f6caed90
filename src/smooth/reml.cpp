#include "smooth/reml.h"

#include "dense/eigenvalues.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kMaxSteps = 200;
constexpr double kLongestStep = 4;
// Around the weights that balance the data and the penalty. Beyond this nothing changes.
constexpr double kReach = 30;

Matrix stacked(const MatrixRef& top, const MatrixRef& bottom) {
  Matrix both(top.rows() + bottom.rows(), top.cols());
  both << top, bottom;
  return both;
}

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

}  // namespace

PenalisedFit::PenalisedFit(const MatrixRef& data, const double df, const Penalties& penalties,
                           Vector log_weights)
    : log_weights_(std::move(log_weights)),
      df_(df - real(penalties.unpenalised())),
      root_(times(penalties.owners, Vector((log_weights_ / 2).array().exp())).col(0).asDiagonal() *
            penalties.roots),
      design_(stacked(data.leftCols(data.cols() - 1), root_), 0),
      prior_(penalised_part(root_, penalties), 0) {
  if (design_.rank() < root_.cols())
    throw FitError(
        "A smooth term cannot be told from the other terms. Remove it, or lower its `k`.");
  const Matrix target = stacked(data.rightCols(1), Vector::Zero(root_.rows()));
  coefficients_ = design_.coefficients(target);
  squares_ = require_finite(design_.residuals(target).squaredNorm());
}

double PenalisedFit::criterion() const {
  return df_ / 2 * std::log(squares_) + log_determinant(design_) - log_determinant(prior_);
}

// With K = E (X'X + S)^-1 E', K0 = E S^+ E' and v = E b, each derivative is a sum over the rows or
// the blocks that the penalties own. A direction of negative curvature is followed downhill.
Vector PenalisedFit::newton_step(const Penalties& penalties, double& decrease) const {
  const MatrixRef q = design_.q().bottomRows(root_.rows());
  const Matrix k = times(q, q.transpose());
  const Matrix k0 = times(prior_.q(), prior_.q().transpose());
  const Vector v = times(root_, coefficients_) / std::sqrt(variance());
  const Vector penalty_sums = cross(penalties.owners, v.cwiseAbs2());
  const Vector gradient =
      (penalty_sums + cross(penalties.owners, k.diagonal() - k0.diagonal())) / 2;
  const Matrix pairs = (k0.cwiseAbs2() - k.cwiseAbs2()) / 2 - v.asDiagonal() * k * v.asDiagonal();
  Matrix hessian = sandwich(penalties.owners.transpose(), pairs) -
                   times(penalty_sums, penalty_sums.transpose()) / (2 * df_);
  hessian.diagonal() += gradient;
  hessian = 2 * positive_part(hessian) - hessian;
  hessian.diagonal().array() += 1e-10;
  const Vector step = -times(inverse_positive(hessian), gradient);
  decrease = -step.dot(gradient);
  return step / std::max(1.0, step.cwiseAbs().maxCoeff() / kLongestStep);
}

PenalisedFit fit_reml(const MatrixRef& data, const double df, const Penalties& penalties,
                      const Vector& earlier) {
  if (penalties.count() == 0) return {data, df, penalties, Vector(0)};
  const Eigen::ArrayXd centre = balanced_weights(data, penalties);
  const auto at = [&](const Eigen::ArrayXd& weights, const double above) {
    return PenalisedFit(data, df, penalties, weights.min(centre + above).max(centre - kReach));
  };
  // Where a term has become a line, the criterion is flat, and a search could not come back.
  PenalisedFit fit = at(earlier.size() > 0 ? Eigen::ArrayXd(earlier) : centre, 6);
  for (int count = 0; count < kMaxSteps; ++count) {
    checkpoint();
    double decrease = 0;
    Vector step = fit.newton_step(penalties, decrease);
    // A weight on its way to infinity gains one in each of Newton's steps. Longer ones are tried.
    const Vector longer = (step.array() > 0.8 && step.array() < 1.2).select(3 * step, step);
    PenalisedFit next = at(fit.log_weights() + (decrease < 0.1 ? longer : step), kReach);
    if (decrease < 1e-8) return next.criterion() < fit.criterion() + 1e-8 ? next : fit;
    for (int halving = 0; !(next.criterion() < fit.criterion()); ++halving, step /= 2) {
      if (halving == 12) return fit;
      next = at(fit.log_weights() + step, kReach);
    }
    fit = std::move(next);
  }
  throw FitError(
      "The search for the smoothness did not converge. Use fewer smooth terms, or lower `k`.");
}

// From each weight's best value the walk goes both ways, until the posterior has died away.
SmoothnessSpread smoothness_spread(const MatrixRef& data, const double df,
                                   const Penalties& penalties, const PenalisedFit& fit) {
  const auto covariance = [&fit](const PenalisedFit& other) -> Matrix {
    const Matrix root = other.inverse_root();
    return fit.variance() * times(root, root.transpose());
  };
  const Matrix best = covariance(fit);
  SmoothnessSpread spread{Matrix::Zero(best.rows(), best.cols()),
                          Matrix::Zero(best.rows(), penalties.count())};
  for (Index j = 0; j < penalties.count(); ++j) {
    Matrix sum = Matrix::Zero(best.rows(), best.cols());
    double total = 1;
    for (const double step : {-1.0, 1.0}) {
      Vector weights = fit.log_weights();
      for (double move = step; std::abs(move) <= 2 * kReach; move += step) {
        checkpoint();
        weights[j] += step;
        const PenalisedFit other(data, df, penalties, weights);
        const double mass = std::exp(fit.criterion() - other.criterion() - move / 2);
        if (!(mass > 1e-3 * total)) break;
        const Vector change = other.coefficients() - fit.coefficients();
        total += mass;
        spread.drift.col(j) += mass * change;
        sum += mass * times(change, change.transpose());
        if (step < 0) sum += mass * (covariance(other) - best);
      }
    }
    spread.covariance += sum / total;
    spread.drift.col(j) /= total;
  }
  return spread;
}

}  // namespace semisar
