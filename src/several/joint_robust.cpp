#include "several/joint_robust.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "recentred/robust_covariance.h"
#include "runtime/errors.h"
#include "several/joint_root.h"

namespace semisar {

namespace {

// The probes' standard error in an estimate, as a share of its own.
constexpr double kEffectsShare = 0.015;

// Each rho has the score e'W_k y - sum(d_k e^2), with d_k = diag(R G_k) / diag(R).
class RecentredLags {
 public:
  explicit RecentredLags(JointData& data) : data_(data) {
    const Regression& regression = data.regression();
    point_.effects = data.transform().effects_at(0);
    point_.maker = std::make_shared<const ResidualMaker>(regression.x, regression.absorber);
    point_.leverage_factors = leverage_factors(point_.maker->one_minus_leverage());
    left_ = point_.maker->residuals(data.columns().rightCols(1 + data.count()));
  }

  // That of the last rho.
  const ScorePoint& point() const { return point_; }

  void move_to(const Vector& rho) {
    point_.residuals = left_.col(0) - times(left_.rightCols(data_.count()), rho);
  }

  // Divided by the error variance at the first rho.
  Vector at(const Vector& rho, const bool settle, const Matrix& information) {
    move_to(rho);
    const Vector squares = point_.residuals.cwiseAbs2();
    if (weights_.size() == 0) {
      weights_ = squares.cwiseProduct(point_.leverage_factors);
      variance_ = weights_.mean();
      weights_ /= variance_;
    }
    if (settle) data_.settle(weights_, information);
    point_.centres = point_.leverage_factors.asDiagonal() * diagonals(settle, information);
    return (cross(left_.rightCols(data_.count()), point_.residuals) -
            cross(point_.centres, squares)) /
           variance_;
  }

  double variance() const { return variance_; }

 private:
  // What the regressors take sums to about their number, so with many units rough solutions do.
  Matrix diagonals(const bool settle, const Matrix& information) {
    WithinTransform& transform = data_.transform();
    Matrix result = transform.time_shares().asDiagonal() * data_.diagonals_on_rows();
    const std::vector<Operator> exact = data_.matrices(1e-9);
    const std::vector<Operator> rough = data_.matrices(std::min(0.05, 1e-7 * real(result.rows())));
    const Vector errors = inverse_positive(information).diagonal().cwiseSqrt();
    const MatrixRef u = point_.maker->transposed_basis();
    for (Index k = 0; k < data_.count(); ++k) {
      const double target = settle ? kEffectsShare / errors[k] : kInfinity;
      result.col(k) -= transform.lost_diagonal(exact[k], false, 0, weights_, target).values +
                       row_dots(u, applied(transform.on_rows(rough[k]), u, true));
    }
    return result;
  }

  JointData& data_;
  ScorePoint point_;
  Matrix left_;     // what the mean leaves of y and of the W_k y
  Vector weights_;  // e^2 / diag(R) at the start, over its mean
  double variance_ = 1;
};

}  // namespace

RobustFit fit_joint_robust(const Regression& regression, const SpatialTerms& terms,
                           const Route route, const bool to_be_shrunk) {
  JointData data(regression, terms, route, WithinTransform::kAllRows);
  RecentredLags lags(data);
  const JointScore score = [&lags](const Vector& rho, const bool settle,
                                   const Matrix& information) {
    return lags.at(rho, settle, information);
  };
  Vector rho = data.start();
  lags.move_to(rho);
  if (data.is_free()) rho = find_joint_root(data, score, rho);
  if (data.is_free()) score(rho, false, data.rough_information(rho));
  const ScorePoint root = lags.point();
  const Matrix jacobian =
      data.is_free() ? Matrix(lags.variance() * joint_jacobian(data, score, rho)) : Matrix();
  if (data.is_free() && !inverse_positive(jacobian + jacobian.transpose()).allFinite()) {
    throw NoSolution(
        "The recentred score has no root at which it decreases, as it would at a maximum. A few "
        "large errors hide what tells the rho apart. Use fewer matrices, or fewer terms in `rho`.");
  }

  RobustFit fit;
  const MatrixRef lagged = data.columns().rightCols(data.count());
  fit.coefficients =
      root.maker->coefficients(data.columns().col(regression.x.cols()) - times(lagged, rho));
  fit.innovations = root.residuals;
  const auto matrices = [&](const double tolerance) {
    std::vector<Operator> operators = data.matrices(tolerance);
    operators.resize(jacobian.rows());
    for (Operator& op : operators) op = data.transform().on_rows(op);
    return operators;
  };
  const auto noise = [&](const Index k) { return data.product(k, root.residuals, 1e-5); };
  add_robust_covariance(
      {root, data.row_probes(), jacobian, lagged.leftCols(jacobian.rows()), matrices, noise},
      regression.clusters, to_be_shrunk, fit);
  data.finish(rho, fit);
  return fit;
}

}  // namespace semisar
