#include "recentred/robust.h"

#include "likelihood/random_gaps.h"
#include "model/maximise.h"
#include "recentred/integrated_score.h"
#include "recentred/robust_covariance.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "score/within_score.h"
#include "search/scalar.h"

namespace semisar {
namespace {

// The recentred score with what its covariance needs.
class RobustScore {
 public:
  // The arguments are those of RecentredScore, and must outlive this.
  RobustScore(const Regression& regression, const SpatialTerms& terms, Estimates& estimates,
              const QuasiDemeaning* const omega)
      : regression_(regression),
        omega_(omega),
        transform_(regression, terms),
        score_(transform_, terms, regression.probes(), estimates, omega) {}

  RecentredScore& score() { return score_; }
  const WithinTransform& transform() const { return transform_; }

  // At the point where the score last settled. The Jacobian is that of its values.
  SettledScore settled(const Matrix& negative_jacobian) const {
    const ScorePoint& point = score_.settled();
    const auto matrices = [this, &point](const double tolerance) {
      std::vector<Operator> operators;
      for (Index j = 0; j < score_.count(); ++j) {
        const Operator k = score_.matrix(j, point.at, tolerance);
        operators.push_back(omega_ != nullptr && score_.term(j).is_lag() ? omega_->around(k) : k);
      }
      return operators;
    };
    const auto noise = [this, &point](const Index j) {
      return transform_.score_product(score_.term(j), point.at, point.residuals, 1e-5);
    };
    const SpatialTerms& terms = transform_.terms();
    return {point,
            regression_.probes(),
            score_.variance() * negative_jacobian,
            score_.filtered_responses().rightCols(terms.lag().free() ? terms.lag_columns() : 0),
            matrices,
            noise};
  }

  // The integrated_score() of parameter j, along which any other solves its own equation. With
  // clusters, it is scaled to have the fit's standard `error` at the estimates.
  Matrix path(const Index j, const Estimates& root, const Matrix& negative_jacobian,
              const double error) {
    const SpatialTerm& moving = score_.term(j);
    Estimates at = root;
    double scale = 1;
    const auto slice = [&](const double x) {
      const bool is_root = x == root[moving].value;
      if (is_root) at = root;
      at[moving].value = x;
      const bool solved = is_root || score_.count() == 1 || solve_other(1 - j, at);
      const Vector scores = score_.settle_at(at);
      const SettledScore here = settled(negative_jacobian);
      const ScoreSlice plain = efficient_slice(scores, expected_jacobian(here),
                                               score_variance(here, regression_), j, solved);
      if (is_root && regression_.clusters != nullptr && std::isfinite(plain.error))
        scale = error / plain.error;
      return ScoreSlice{plain.standardised / square(scale), plain.error * scale};
    };
    return integrated_score(slice, root[moving].value, whole_range(moving, root));
  }

 private:
  static Interval whole_range(const SpatialTerm& term, const Estimates& at) {
    return term.system->neighbourhood(at[term].value, 20 / term.system->network().norm_bound());
  }

  // Returns whether the equation has a root, and otherwise stops near a bound.
  bool solve_other(const Index j, Estimates& at) {
    const SpatialTerm& other = score_.term(j);
    const Interval whole = whole_range(other, at);
    const Interval range{0.99 * whole.lower, 0.99 * whole.upper};
    const Slope slope = [&](const double x) {
      at[other].value = x;
      return score_.settle_at(at)[j];
    };
    at[other].value = climb(slope, range.clamp(at[other].value), range, at[other].rough_error);
    return range.room(at[other].value) > 1e-6 * (range.upper - range.lower);
  }

  const Regression& regression_;
  const QuasiDemeaning* omega_;
  WithinTransform transform_;
  RecentredScore score_;
};

// Beyond these, the integrated score differs from the plain interval by a few per cent.
bool needs_paths(const Regression& regression, const SpatialTerms& free, const RobustFit& fit) {
  constexpr Index kMostPathRows = 3000;
  constexpr double kLeastPathError = 0.05;  // on the scale of W
  if (!regression.small_sample || regression.has_blocks || !free.lag().is_single() || free.empty())
    return false;
  double largest = 0;
  for (Index j = 0; j < free.count(); ++j) {
    const double variance = fit.covariance.matrix(j, j);
    if (!(variance > 0)) return false;
    largest = std::max(largest, std::sqrt(variance) * free[j].system->network().norm_bound());
  }
  return !takes(FastPath::kPlainInterval,
                largest < kLeastPathError || regression.response.size() > kMostPathRows);
}

// `omega` is that of RecentredScore.
RobustFit fit_from(const Estimates& start, const Regression& regression, const SpatialTerms& terms,
                   const bool to_be_shrunk, const QuasiDemeaning* const omega) {
  Estimates estimates = start;
  RobustScore robust(regression, terms, estimates, omega);
  RecentredScore& score = robust.score();
  const std::optional<Matrix> negative_jacobian = score.solve(true);
  if (!negative_jacobian) {
    throw NoSolution(
        "The recentred score has no root at which it decreases, as it would at a maximum, so these "
        "data cannot tell the process from one that is not stable. Look for an omitted trend, or "
        "simplify the spatial or the smooth part.");
  }

  RobustFit fit;
  fit.estimates = estimates;
  const ScorePoint& point = score.settled();
  const Vector target = less_lags(score.filtered_responses(), point.at.rho());
  fit.coefficients = point.maker->coefficients(target);
  fit.innovations = point.residuals;
  if (omega == nullptr) {
    fit.mean = regression.offset +
               (regression.absorber == nullptr
                    ? Vector(times(regression.x, fit.coefficients))
                    : robust.transform().unfiltered(target - fit.innovations, point.at.lambda()));
  }
  add_robust_covariance(robust.settled(*negative_jacobian), regression, to_be_shrunk, fit);

  if (!needs_paths(regression, robust.transform().terms().free(), fit)) return fit;
  for (Index j = 0; j < score.count(); ++j) {
    fit.paths.push_back(
        robust.path(j, fit.estimates, *negative_jacobian, std::sqrt(fit.covariance.matrix(j, j))));
  }
  return fit;
}

// For a sum of matrices, beside gaps, and beside large effects whose traces take probes, the
// maximum would cost as much as the root. Its guide is then the start.
struct Start {
  Estimates estimates;
  bool is_maximum;
};

Start starting_values(const Regression& regression, const SpatialTerms& terms) {
  WithinData data(regression, terms);
  const bool is_costly =
      regression.has_gaps() || (!data.transform().invariant() && data.transform().takes_anchors());
  if (terms.lag().is_single() && (!is_costly || terms.free().empty()))
    return {likelihood_estimates(data), true};
  Estimates guide = maximise(data.profile(), data.terms());
  keep_off_bounds(data.terms(), guide);
  return {guide, false};
}

}  // namespace

RobustFit fit_robust(const Regression& regression, const SpatialTerms& terms,
                     const bool to_be_shrunk) {
  const Start start = starting_values(regression, terms);
  RobustFit fit = fit_from(start.estimates, regression, terms, to_be_shrunk, nullptr);
  if (start.is_maximum) fit.maximum = start.estimates;
  return fit;
}

RobustFit fit_robust_random(const Regression& regression, const SpatialTerms& terms) {
  if (regression.clusters == nullptr)
    throw std::logic_error("The robust estimator with random effects was given no clusters.");
  if (regression.has_gaps())
    return fit_robust(QuasiDemeaned(regression, terms).regression(), terms, false);
  const RandomFit start = fit_random_effects(regression, terms, InformationKind::kNone);
  const QuasiDemeaning omega(regression.unit_intercepts(),
                             (1 - start.blup_shrinkage.array()).sqrt());
  RobustFit fit = fit_from(start.estimates, regression, terms, false, &omega);
  fit.maximum = start.estimates;
  return fit;
}

double robust_error_score(const Regression& regression, const SpatialTerms& terms,
                          const VectorRef& rho) {
  Estimates at = Estimates::held(terms);
  for (Index k = 0; k < rho.size(); ++k) at.lags[k].value = rho[k];
  RobustScore robust(regression, terms, at, nullptr);
  RecentredScore& score = robust.score();
  const Matrix negative_jacobian = score.negative_jacobian_here();
  const Vector scores = score.settle_at(at);
  const Index p = scores.size() - 1;
  Matrix weights = Matrix::Ones(1, p + 1);
  if (p > 0) {
    weights.leftCols(p) = -times(negative_jacobian.bottomLeftCorner(1, p),
                                 inverse_general(negative_jacobian.topLeftCorner(p, p)));
  }
  const Matrix variance = score_variance(robust.settled(negative_jacobian), regression);
  return times(weights, scores)(0, 0) / std::sqrt(sandwich(weights, variance)(0, 0));
}

}  // namespace semisar
