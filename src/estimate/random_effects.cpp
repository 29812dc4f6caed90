#include "estimate/random_effects.h"

#include <array>
#include <map>

#include "dense/sorting.h"
#include "estimate/search.h"
#include "estimate/within.h"
#include "estimate/within_covariance.h"
#include "runtime/errors.h"

// With the ratio r of the two variances, a unit with T rows has p^2 = 1 / (1 + T r). The errors are
// white once 1 - p of their unit's mean is taken from them.
namespace semisar {
namespace {

constexpr Interval kSearched{-14, 0};  // of log p, for a unit with the mean number of rows
constexpr std::array<double, 7> kGrid{-2, -3, -4.5, -1.4, -0.8, -0.3, 0};

Vector shrinkages(const Vector& sizes, const double ratio) {
  return (1 + ratio * sizes.array()).rsqrt();
}

// The likelihood as the ratio varies. The data are first condensed, within the units and then
// between those with each number of rows, so that an evaluation does not depend on n.
class RatioProfile {
 public:
  RatioProfile(const WithinData& data, const Regression& regression, Contrasts& contrasts)
      : contrasts_(contrasts), columns_(data.plain.cols()) {
    const Grouping& units = regression.panel->units();
    typical_size_ = units.sizes().mean();
    const Matrix both = join({data.plain, data.lagged_within(regression)});
    const Matrix means = units.means(both);
    stacked_ = condensed(both - units.spread(means));
    std::map<double, std::vector<int>> by_size;
    for (int unit = 0; unit < units.levels(); ++unit) by_size[units.sizes()[unit]].push_back(unit);
    const Effects* const fixed = contrasts.space_effects();
    for (const auto& [size, members] : by_size) {
      const Matrix part = std::sqrt(size) * condensed(gather_rows(means, members));
      const auto count =
          static_cast<Index>(members.size()) - (fixed == nullptr ? 0 : fixed->rank());
      classes_.push_back({size, real(count), stacked_.rows(), part.rows()});
      stacked_.conservativeResize(stacked_.rows() + part.rows(), Eigen::NoChange);
      stacked_.bottomRows(part.rows()) = part;
    }
  }

  struct Section {
    Maximum maximum;
    double slope;  // in the position
  };

  double ratio_at(const double position) const { return std::expm1(-2 * position) / typical_size_; }

  // The maximum over the other parameters.
  Section at(const double position, const SpatialParameter& lag,
             const SpatialParameter& error) const {
    const double ratio = ratio_at(position);
    Matrix shrunk = stacked_;
    for (const SizeClass& c : classes_)
      shrunk.middleRows(c.first, c.rows) /= std::sqrt(1 + ratio * c.size);
    Matrix plain = shrunk.leftCols(columns_);
    const Matrix lagged = shrunk.rightCols(shrunk.cols() - columns_);
    Section section{
        maximise(ErrorProfile(plain, lagged, static_cast<Index>(contrasts_.df())), lag, error), 0};
    if (error.present()) plain -= section.maximum.lambda.value * lagged;
    const Vector e = LeastSquares(plain.leftCols(columns_ - 2), kKeepAll)
                         .residuals(plain.col(columns_ - 2) -
                                    section.maximum.rho.value * plain.col(columns_ - 1));
    for (const SizeClass& c : classes_) {
      const double between = e.segment(c.first, c.rows).squaredNorm() / e.squaredNorm();
      section.maximum.log_likelihood -= c.count * std::log1p(ratio * c.size) / 2;
      section.slope += (c.count - contrasts_.df() * between) * c.size / (1 + ratio * c.size) *
                       (ratio + 1 / typical_size_);
    }
    return section;
  }

  // The position of the highest peak that the grid reveals.
  double best(const SpatialParameter& lag, const SpatialParameter& error) const {
    double start = 0;
    double highest = -kInfinity;
    for (const double position : kGrid) {
      const double value = at(position, lag, error).maximum.log_likelihood;
      if (value > highest) start = position;
      highest = std::max(highest, value);
    }
    const double peak = climb([&](const double position) { return at(position, lag, error).slope; },
                              start, kSearched);
    return peak > -1e-7 ? 0 : peak;
  }

 private:
  struct SizeClass {
    double size;
    double count;
    Index first;
    Index rows;
  };

  const Contrasts& contrasts_;
  Index columns_;
  double typical_size_;
  Matrix stacked_;
  std::vector<SizeClass> classes_;
};

// Adds each unit's mean, times its factor, to `keep` times the rows.
Operator mean_adder(const Grouping& units, const Vector& factors, const double keep) {
  return [&units, weights = Vector(factors.cwiseQuotient(units.sizes())), keep](Block& x, bool) {
    Block sums(units.levels(), Lanes{});
    units.add_up(x.data(), sums.data());
    for (Index i = 0; i < units.rows(); ++i)
      x[i] = keep * x[i] + weights[units[i]] * sums[units[i]];
  };
}

// Where the periods differ, the kernels do not commute with the shrinking, and the ratio's own
// score is correlated with theirs. It joins them as the last.
QuadraticScores with_ratio(QuadraticScores scores, const Grouping& units, const Vector& p,
                           const TraceBudget& budget) {
  const Operator shrink = mean_adder(units, p.array() - 1, 1);
  const Operator stretch = mean_adder(units, p.cwiseInverse().array() - 1, 1);
  for (Operator& kernel : scores.kernels) {
    kernel = [=, inner = kernel](Block& x, const bool transposed) {
      (transposed ? shrink : stretch)(x, false);
      inner(x, transposed);
      (transposed ? stretch : shrink)(x, false);
    };
  }
  Vector own = units.sizes().cwiseProduct(p.cwiseAbs2());
  own /= own.mean();
  scores.kernels.push_back(mean_adder(units, own, 0));
  const std::vector<Operator> kernels = scores.kernels;
  scores.traces.conservativeResize(scores.traces.size() + 1);
  scores.traces.tail(1).setConstant(own.sum());
  scores.gap = Vector::Zero(scores.traces.size());
  scores.echo = [=](const Index j, const Vector& e) -> Vector {
    return applied(kernels[j], e, false);
  };
  scores.products = [=] { return probed_products(kernels, budget); };
  scores.add_variances = [=](const Matrix& known) {
    return add_transposed_traces(known, kernels, 1, budget);
  };
  return scores;
}

Covariance random_covariance(const Regression& regression, Contrasts& contrasts,
                             const Maximum& estimates, const TransformedFit& fit, const Vector& p,
                             const InformationKind kind) {
  const QuadraticScores scores = within_scores(contrasts, estimates);
  const Grouping* const clusters = clusters_for(regression, kind);
  const Index spatial = scores.traces.size();
  if (contrasts.by_period() || spatial == 0) return within_covariance(scores, fit, clusters);
  const TraceBudget budget = ScoreTraces(contrasts.lag(), contrasts.error(), estimates).budget();
  const Covariance all =
      within_covariance(with_ratio(scores, regression.panel->units(), p, budget), fit, clusters);
  Matrix keep = Matrix::Zero(all.matrix.rows() - 1, all.matrix.rows());
  for (Index j = 0; j < keep.rows(); ++j) keep(j, j < spatial ? j : j + 1) = 1;
  return {sandwich(keep, all.matrix), all.error};
}

}  // namespace

RandomFit fit_random_effects(const Regression& regression, const SpatialParameter& lag,
                             const SpatialParameter& error, const InformationKind information) {
  Contrasts contrasts(regression, lag, error);
  if (regression.effects != nullptr &&
      !(contrasts.by_period() && contrasts.share() == 1 && contrasts.closed())) {
    throw FitError(
        "Beside `random = TRUE`, `effects` can hold only the periods, in a balanced panel whose "
        "rows of W have equal sums. Put the factor into the formula, or use fixed effects for the "
        "units too.");
  }
  const WithinData data(regression, lag, error);
  const RatioProfile profile(data, regression, contrasts);
  const double position = profile.best(contrasts.lag(), contrasts.error());
  RandomFit fit;
  fit.estimates = profile.at(position, contrasts.lag(), contrasts.error()).maximum;
  fit.log_likelihood_at_zero = profile.at(profile.best({}, {}), {}, {}).maximum.log_likelihood;
  const double rho = fit.estimates.rho.value;
  const double lambda = fit.estimates.lambda.value;
  require_interior(contrasts.lag(), rho);
  require_interior(contrasts.error(), lambda);

  const Grouping& units = regression.panel->units();
  const Index k = regression.x.cols();
  const Vector p = shrinkages(units.sizes(), profile.ratio_at(position));
  Matrix columns = data.at(lambda, contrasts);
  const Matrix means = units.means(columns);
  columns -= units.spread((1 - p.array()).matrix().asDiagonal() * means);
  const LeastSquares x = full_rank(columns.leftCols(k), kRegressorAbsorbed);
  const Vector target = columns.col(k) - rho * columns.col(k + 1);
  const Vector white = x.residuals(target);
  if (is_negligible(white.norm(), regression.response.norm())) throw FitError(kExactFit);
  fit.coefficients = x.coefficients(target);
  fit.sigma = white.norm() / std::sqrt(contrasts.df());
  fit.unit_sigma = fit.sigma * std::sqrt(profile.ratio_at(position));
  const Vector mean_residuals = units.means(white).cwiseQuotient(p);
  fit.reliability = 1 - p.array().square();
  fit.unit_effects = fit.reliability.cwiseProduct(mean_residuals);
  fit.innovations = white + units.spread((1 - p.array()).matrix().cwiseProduct(mean_residuals) -
                                         fit.unit_effects);
  fit.mean = regression.response - rho * data.lagged_response -
             contrasts.unfiltered(fit.innovations, lambda);
  std::optional<VectorRef> lagged;
  if (lag.free()) lagged.emplace(columns.col(k + 1));
  fit.covariance = random_covariance(regression, contrasts, fit.estimates,
                                     {x, white, lagged, contrasts.df()}, p, information);
  return fit;
}

}  // namespace semisar
