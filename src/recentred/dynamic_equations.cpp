#include "recentred/dynamic_equations.h"

#include <algorithm>
#include <utility>

#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "score/dependence.h"
#include "search/root_finder.h"

namespace semisar {
namespace {

using Parameter = DynamicTraces::Parameter;

constexpr double kLongestStep = 0.1;  // so that no step passes over the nearest root
constexpr double kDifferenceStep = 1e-6;

// The residuals of the period before, and zero in the first, without the effects again.
Vector earlier_residuals(const Regression& regression, const Vector& e) {
  Matrix periods = regression.panel->by_period(e);
  periods.rightCols(periods.cols() - 1) = periods.leftCols(periods.cols() - 1).eval();
  periods.col(0).setZero();
  return regression.within(regression.panel->by_row(periods));
}

}  // namespace

DynamicEquations::DynamicEquations(Condensed columns, DynamicTraces& traces,
                                   const DynamicCentres* const centres, const Parameters& free)
    : data_(std::move(columns)),
      traces_(traces),
      centres_(centres),
      free_(free),
      pick_(Matrix::Zero(static_cast<Index>(free.size()), Parameter::kParameters)) {
  for (Index row = 0; row < pick_.rows(); ++row) pick_(row, free[row]) = 1;
}

DynamicEquations::Residuals DynamicEquations::residuals_at(const Vector& theta) const {
  const Matrix columns = data_.filtered(theta[Parameter::kLambda]);
  const Index k = columns.cols() - 4;
  LeastSquares x = full_rank(columns.leftCols(k), kRegressorAbsorbed);
  Vector combination(k + 4);
  combination.tail(4) << -theta[Parameter::kTau], -theta[Parameter::kEta], 1,
      -theta[Parameter::kRho];
  combination.head(k) = -x.coefficients(times(columns.rightCols(4), combination.tail(4)));
  const Vector e = times(columns, combination);
  Matrix z(e.size(), pick_.rows());
  for (Index j = 0; j < z.cols(); ++j) {
    if (free_[j] == Parameter::kLambda) {
      z.col(j) = times(data_.lagged, combination);
    } else if (free_[j] == Parameter::kSerial) {
      z.col(j) = earlier_residuals(traces_.transform().regression(), e);
    } else {
      z.col(j) = columns.col(k + (free_[j] == Parameter::kRho ? 3 : free_[j] - Parameter::kTau));
    }
  }
  const Matrix rest = x.residuals(z);
  return {std::move(x), combination, e, e.squaredNorm() / traces_.transform().df(), z, rest};
}

Matrix DynamicEquations::centres_at(const Vector& theta) const {
  return times(centres_->at(theta, traces_.at(theta).single), pick_.transpose());
}

Vector DynamicEquations::robust_score(const Vector& theta) const {
  const Residuals at = residuals_at(theta);
  return (cross(at.rest, at.e) - cross(centres_at(theta), at.e.cwiseAbs2())) / at.variance;
}

std::vector<Operator> DynamicEquations::between_units(const Vector& theta) const {
  std::vector<Operator> matrices;
  matrices.reserve(free_.size());
  for (const Parameter j : free_) matrices.push_back(centres_->between_units(theta, j));
  return matrices;
}

double DynamicEquations::difference_step(const Index j) const {
  return kDifferenceStep /
         (free_[j] == Parameter::kTau ? 1 : traces_.system().network().norm_bound());
}

// Minus the derivatives of the residuals in the free parameters and in b, and last the residuals.
Matrix DynamicEquations::row_derivatives(const Vector& theta, const Vector& combination) const {
  const Matrix columns = data_.filtered(theta[Parameter::kLambda]);
  const Index k = columns.cols() - 4;
  Vector whole = combination;
  whole.tail(4) << -theta[Parameter::kTau], -theta[Parameter::kEta], 1, -theta[Parameter::kRho];
  Matrix z(columns.rows(), pick_.rows());
  for (Index j = 0; j < z.cols(); ++j) {
    z.col(j) =
        free_[j] == Parameter::kLambda
            ? times(data_.lagged, whole)
            : columns.col(k + (free_[j] == Parameter::kRho ? 3 : free_[j] - Parameter::kTau));
  }
  return join({z, columns.leftCols(k), times(columns, whole)});
}

ProbedMatrix DynamicEquations::jackknife(const Vector& theta) const {
  constexpr double kMostWork = 2e8;
  constexpr Index kManyUnits = 2000;
  const Grouping& units = traces_.transform().regression().panel->units();
  const Index p = pick_.rows();
  const Index size = p + data_.plain.cols() - 4;
  if (real(units.levels()) * std::pow(real(size), 3) > kMostWork ||
      takes(FastPath::kManyClusters, units.levels() > kManyUnits))
    return {};

  // Each unit's part of all the scores, and minus the Jacobian of that, column by column.
  const Residuals root = residuals_at(theta);
  const Matrix centres = centres_at(theta);
  const auto parts = [&](const Vector& at, const Vector& combination, const Matrix& d) {
    Matrix rows = row_derivatives(at, combination);
    const Vector e = rows.col(size);
    rows.leftCols(p) -= e.asDiagonal() * d;
    return units.sums(e.asDiagonal() * rows.leftCols(size));
  };
  const Matrix scores = parts(theta, root.combination, centres);
  const Matrix derivatives = row_derivatives(theta, root.combination).leftCols(size);
  const Vector lengths = derivatives.colwise().norm();
  std::vector<Matrix> slopes;
  Matrix whole(size, size);
  for (Index j = 0; j < size; ++j) {
    const double step = j < p ? difference_step(j) : kDifferenceStep * root.e.norm() / lengths[j];
    Vector moved = theta;
    Vector combination = root.combination;
    if (j < p) moved[free_[j]] += step;
    if (j >= p) combination[j - p] -= step;
    slopes.emplace_back((scores - parts(moved, combination, j < p ? centres_at(moved) : centres)) /
                        step);
    whole.col(j) = slopes.back().colwise().sum();
  }

  // The solutions are in the coordinates in which the derivatives are orthonormal.
  const Matrix to_plain = full_rank(derivatives, kRegressorAbsorbed).r_inverse();
  const auto inverted = [&](const Matrix& m) {
    const Matrix standard = inverse_general(cross(to_plain, times(m, to_plain)));
    return times(times(to_plain, standard), to_plain.transpose());
  };
  Matrix changes(size, units.levels());
  Matrix rest(size, size);
  for (Index g = 0; g < units.levels(); ++g) {
    for (Index j = 0; j < size; ++j) rest.col(j) = whole.col(j) - slopes[j].row(g).transpose();
    changes.col(g) = times(inverted(rest), scores.row(g).transpose());
  }
  // A regressor that only one unit determines is passed over, as in the static jackknife.
  if (!changes.allFinite()) return {};

  const Matrix inverse = inverted(whole);
  const ProbedMatrix pairs =
      cluster_covariance(root.rest, root.e, units, between_units(theta), Vector::Zero(p));
  const Matrix between = pairs.matrix - cluster_covariance(root.rest, root.e, units).matrix;
  const Matrix shares = units.sums(times(derivatives, inverse.transpose()).cwiseAbs2());
  return {times(changes, changes.transpose()) + sandwich(inverse.leftCols(p), between), pairs.error,
          shares.colwise().sum().cwiseAbs2().cwiseQuotient(shares.colwise().squaredNorm())};
}

// The units are independent, but each pair of them enters the scores of both.
ProbedMatrix DynamicEquations::robust_variance(const Vector& theta, const Residuals& at) const {
  const double sigma = std::sqrt(at.variance);
  const Vector e = at.e / sigma;
  return cluster_covariance(
      join({at.rest / sigma - e.asDiagonal() * centres_at(theta), sigma * at.x.influence()}), e,
      traces_.transform().regression().panel->units(), between_units(theta),
      Vector::Zero(pick_.rows()));
}

DynamicEquations::Point DynamicEquations::at(const Vector& theta,
                                             const bool robust_variance) const {
  const Residuals residuals = residuals_at(theta);
  const Vector forms = cross(residuals.rest, residuals.e) / residuals.variance;
  const Matrix common = cross(residuals.rest, residuals.rest) / residuals.variance -
                        2 / traces_.transform().df() * times(forms, forms.transpose());
  const DynamicTraces::Traces traces = traces_.at(theta);
  Point point{residuals.combination,
              forms - times(pick_, traces.single),
              {common + sandwich(pick_, traces.chain), residuals.x.coefficients(residuals.z),
               uncorrelated({common + sandwich(pick_, traces.pair)},
                            residuals.variance * residuals.x.unscaled_covariance())}};
  if (centres_ == nullptr) return point;
  point.score = robust_score(theta);
  for (Index j = 0; j < pick_.rows(); ++j) {
    if (free_[j] == Parameter::kSerial) continue;
    const double step = difference_step(j);
    point.moments.negative_jacobian.col(j) =
        (point.score - robust_score(theta + step * pick_.row(j).transpose())) / step;
  }
  if (robust_variance) point.moments.variance = this->robust_variance(theta, residuals);
  return point;
}

Interval DynamicEquations::usable() const {
  const Interval range = traces_.sums().usable();
  return centres_ == nullptr ? range : range.within(centres_->convergent());
}

class DynamicEquations::Search final : public Equations {
 public:
  Search(const DynamicEquations& equations, const Vector& start)
      : equations_(equations),
        pick_(equations.pick_),
        held_(start - cross(pick_, times(pick_, start))) {}

  const Point& point() const { return point_; }
  Vector whole(const Vector& free) const { return held_ + cross(pick_, free); }

  std::optional<Vector> at(const Vector& free) override {
    point_ = equations_.at(whole(free));
    return point_.score;
  }

  Matrix negative_jacobian(const Vector& /*free*/, const Vector& /*values*/) override {
    return point_.moments.negative_jacobian;
  }

  Matrix precision(const Matrix& jacobian) const override {
    return cross(jacobian, jacobian.diagonal().cwiseInverse().asDiagonal() * jacobian);
  }

  // A step goes at most half of the way to a bound.
  double overshoot(const Vector& free, const Vector& free_step) override {
    System& system = equations_.traces_.system();
    const Vector theta = whole(free);
    const Vector step = cross(pick_, free_step);
    Vector scales = Vector::Constant(Parameter::kParameters, system.network().norm_bound());
    scales[Parameter::kTau] = 1;
    double most = step.cwiseProduct(scales).cwiseAbs().maxCoeff() / kLongestStep;
    for (const Index j : {Parameter::kRho, Parameter::kLambda}) {
      system.range().widen_near(theta[j] + step[j] / std::max(1.0, most));
      const Interval usable = equations_.usable();
      const double room = (step[j] > 0 ? usable.upper : usable.lower) - theta[j];
      if (std::abs(room) < 1e-4 * std::abs(theta[j])) return kInfinity;
      most = std::max(most, 2 * step[j] / room);
    }
    return most;
  }

  // A series is made to leave at most 1% of a standard error in each estimate.
  bool refine(const Vector& free, const double distance) override {
    if (distance > 1e-3) return false;
    const Vector variances =
        inverse_general(point_.moments.negative_jacobian).diagonal().cwiseAbs();
    const Vector tolerances = cross(pick_, 0.01 * variances.cwiseSqrt().cwiseInverse());
    return equations_.traces_.refine(whole(free),
                                     (tolerances.array() > 0).select(tolerances, kInfinity));
  }

 private:
  const DynamicEquations& equations_;
  const Matrix& pick_;
  Vector held_;  // the parameters that are not free, and zero for the others
  Point point_;
};

std::optional<DynamicEquations::Point> DynamicEquations::solve(Vector& theta) const {
  Search search(*this, theta);
  const std::optional<Solution> root = find_root(search, times(pick_, theta), {500, true, false});
  if (!root) return std::nullopt;
  theta = search.whole(root->theta);
  return search.point();
}

}  // namespace semisar
