#include "likelihood/random_effects.h"

#include <array>
#include <map>

#include "dense/sorting.h"
#include "likelihood/information.h"
#include "likelihood/likelihood.h"
#include "likelihood/random_gaps.h"
#include "model/maximise.h"
#include "model/within_data.h"
#include "score/linear_quadratic.h"
#include "score/within_score.h"
#include "search/scalar.h"

// With the ratio r of the two variances, a unit of size T has p^2 = 1 / (1 + T r). The errors are
// white once 1 - p of their unit's mean is taken from them. The size is the number of rows, or the
// sum of their case weights, and the mean is weighted likewise.
namespace semisar {
namespace {

constexpr Interval kSearched{-14, 0};  // of log p, for a unit with the mean size
constexpr std::array<double, 7> kGrid{-2, -3, -4.5, -1.4, -0.8, -0.3, 0};

Vector sizes_of(const EffectTerm& units) { return units.inverse_squares().cwiseInverse(); }

Vector shrinkages(const Vector& sizes, const double ratio) {
  return (1 + ratio * sizes.array()).rsqrt();
}

// The likelihood as the ratio varies. The data are first condensed, within the units and then
// between those of each size, so that without case weights an evaluation does not depend on n.
class RatioProfile {
 public:
  RatioProfile(WithinData& data, const Regression& regression, const EffectTerm& units)
      : df_(regression.within_df()),
        lags_(data.terms().lag_columns()),
        columns_(regression.x.cols() + 1 + lags_) {
    const Vector sizes = sizes_of(units);
    typical_size_ = sizes.mean();
    const Matrix both = join({data.at(0), data.lagged_within()});
    const Matrix means = units.coefficients(both);
    stacked_ = condensed(both - units.spread(means));
    Index rows = stacked_.rows();
    stacked_.conservativeResize(rows + sizes.size(), Eigen::NoChange);
    std::map<double, std::vector<int>> by_size;
    for (int unit = 0; unit < sizes.size(); ++unit) by_size[sizes[unit]].push_back(unit);
    const Effects* const fixed = data.transform().effects_of_copy();
    for (const auto& [size, members] : by_size) {
      Matrix part = std::sqrt(size) * gather_rows(means, members);
      if (part.rows() > part.cols()) part = condensed(part);
      const auto count =
          static_cast<Index>(members.size()) - (fixed == nullptr ? 0 : fixed->rank());
      classes_.push_back({size, real(count), rows, part.rows()});
      stacked_.middleRows(rows, part.rows()) = part;
      rows += part.rows();
    }
    stacked_.conservativeResize(rows, Eigen::NoChange);
  }

  struct Section {
    Estimates maximum;
    double slope;    // in the position
    Vector forms;    // the slopes in each rho and in lambda, without the log-Jacobians
    Matrix columns;  // condensed, and without what the ratio and lambda take out
  };
  // Picks the spatial parameters at one ratio, and gives their log-likelihood.
  using Choice = std::function<Estimates(const ErrorProfile&)>;

  double ratio_at(const double position) const { return std::expm1(-2 * position) / typical_size_; }

  Section at(const double position, const Choice& choose) const {
    const double ratio = ratio_at(position);
    Matrix shrunk = stacked_;
    for (const SizeClass& c : classes_)
      shrunk.middleRows(c.first, c.rows) /= std::sqrt(1 + ratio * c.size);
    Matrix plain = shrunk.leftCols(columns_);
    const Matrix lagged = shrunk.rightCols(shrunk.cols() - columns_);
    const ErrorProfile profile(Condensed::of(plain, lagged), lags_, df_);
    const Estimates chosen = choose(profile);
    if (lagged.size() > 0) plain -= chosen.lambda() * lagged;
    Section section{chosen, 0, profile.at(chosen.lambda()).slopes(chosen.rho()), plain};
    const Vector e = less_lags(residual_columns(plain, lags_), chosen.rho());
    const double squares = e.squaredNorm();
    for (const SizeClass& c : classes_) {
      const double between = e.segment(c.first, c.rows).squaredNorm() / squares;
      section.maximum.log_likelihood -= c.count * std::log1p(ratio * c.size) / 2;
      section.slope += (c.count - real(df_) * between) * c.size / (1 + ratio * c.size) *
                       (ratio + 1 / typical_size_);
    }
    return section;
  }

  // The position of the highest peak that the grid reveals.
  double best(const Choice& choose) const {
    double start = 0;
    double highest = -kInfinity;
    for (const double position : kGrid) {
      const double value = at(position, choose).maximum.log_likelihood;
      if (value > highest) start = position;
      highest = std::max(highest, value);
    }
    const double peak =
        climb([&](const double position) { return at(position, choose).slope; }, start, kSearched);
    return peak > -1e-7 ? 0 : peak;
  }

  static Choice holding(const Estimates& held) {
    return [held](const ErrorProfile& profile) {
      Estimates at = held;
      at.log_likelihood = profile.at(at.lambda()).log_likelihood(at.rho());
      return at;
    };
  }

  // The maximum over the ratio at given spatial parameters, without their log-Jacobians.
  Section given(const Estimates& held) const { return at(best(holding(held)), holding(held)); }

  Vector coefficients(const Section& section) const {
    return TransformedFit(section.columns, section.maximum.rho(), real(df_)).coefficients;
  }

  // What the error in the ratio adds to the covariance of the coefficients, by the observed
  // information. It is nothing where the ratio is at its bound of zero.
  Matrix coefficient_covariance(const double position, const Estimates& held) const {
    const double step = std::min(1e-4, -position);
    const Section low = at(position - step, holding(held));
    const Section high = at(position + step, holding(held));
    const Vector change = coefficients(high) - coefficients(low);
    return times(change, change.transpose()) *
           (step > 0 ? 1 / (2 * step * (low.slope - high.slope)) : 0);
  }

 private:
  struct SizeClass {
    double size;
    double count;
    Index first;
    Index rows;
  };

  Index df_;
  Index lags_;
  Index columns_;
  double typical_size_;
  Matrix stacked_;
  std::vector<SizeClass> classes_;
};

// Adds each unit's mean, times its factor, to `keep` times the rows.
Operator mean_adder(const EffectTerm& units, const Vector& factors, const double keep) {
  return [&units, weights = Vector(factors.cwiseProduct(units.inverse_squares())), keep](Block& x,
                                                                                         bool) {
    Block sums(units.columns(), Lanes{});
    units.add_up(x.data(), sums.data());
    for (Index unit = 0; unit < units.columns(); ++unit) sums[unit] = weights[unit] * sums[unit];
    for (Index i = 0; i < units.factor().rows(); ++i)
      x[i] = keep * x[i] + units.row_times(i, sums.data());
  };
}

// Where the periods differ, the matrices K do not commute with taking out the units' means, and
// the score of the ratio is correlated with the spatial ones. It joins them as the last.
QuadraticForms with_ratio(QuadraticForms forms, const QuasiDemeaning& omega,
                          const TraceBudget& budget) {
  const EffectTerm& units = omega.units();
  std::vector<Operator> matrices = forms.matrices();
  for (Operator& matrix : matrices) matrix = omega.around(matrix);
  Vector between = sizes_of(units).cwiseProduct(omega.p().cwiseAbs2());
  between /= between.mean();
  matrices.push_back(mean_adder(units, between, 0));
  forms.is_lag.push_back(false);
  forms.traces.conservativeResize(forms.count() + 1);
  forms.traces.tail(1).setConstant(between.sum());
  forms.jacobian_excess.setZero(forms.count(), forms.count());
  forms.matrices = [=] { return matrices; };
  forms.image = [=](const Index j, const Vector& e) -> Vector {
    return applied(matrices[j], e, false);
  };
  forms.products = [=] { return probed_products(matrices, budget); };
  forms.add_variances = [=](const Matrix& known) {
    return add_transposed_traces(known, matrices, 1, budget);
  };
  return forms;
}

ProbedMatrix random_covariance(const QuasiDemeaning& omega, WithinTransform& transform,
                               const Estimates& estimates, const TransformedFit& fit,
                               const Grouping* const clusters) {
  const QuadraticForms forms = within_forms(transform, estimates);
  if ((transform.by_period() && !transform.is_rescaled()) || forms.count() == 0)
    return fit.score(forms, clusters).covariance();
  const TraceBudget budget = ScoreTraces(transform.terms(), estimates).budget();
  const ProbedMatrix all = fit.score(with_ratio(forms, omega, budget), clusters).covariance();
  Matrix keep = Matrix::Zero(all.matrix.rows() - 1, all.matrix.rows());
  for (Index j = 0; j < keep.rows(); ++j) keep(j, j < forms.count() ? j : j + 1) = 1;
  return {sandwich(keep, all.matrix), all.error};
}

// Completes a fit whose quasi-demeaned residuals are `white`.
void add_unit_effects(WithinData& data, const QuasiDemeaning& omega, const double ratio,
                      const Vector& white, RandomFit& fit) {
  const EffectTerm& units = omega.units();
  const Vector& p = omega.p();
  fit.sigma = white.norm() / std::sqrt(data.transform().df());
  fit.unit_sigma = fit.sigma * std::sqrt(ratio);
  const Vector mean_residuals = units.coefficients(white).cwiseQuotient(p);
  fit.blup_shrinkage = 1 - p.array().square();
  fit.unit_effects = fit.blup_shrinkage.cwiseProduct(mean_residuals);
  fit.innovations = white + units.spread((1 - p.array()).matrix().cwiseProduct(mean_residuals) -
                                         fit.unit_effects);
  fit.mean = data.mean(fit.estimates, fit.innovations);
}

RandomFit fit_beside_gaps(WithinData& data, const SpatialTerms& terms,
                          const InformationKind information) {
  const QuasiDemeaned white(data.transform().regression(), terms);
  const SpatialFit pooled = fit_likelihood(white.regression(), terms, information);
  RandomFit fit;
  fit.estimates = pooled.estimates;
  fit.estimates.log_likelihood += white.log_jacobian();
  fit.coefficients = pooled.coefficients;
  fit.covariance = pooled.covariance;
  add_unit_effects(data, white.omega(), white.ratio(), pooled.innovations, fit);
  return fit;
}

}  // namespace

Matrix QuasiDemeaning::operator()(Matrix x) const {
  x -= units_.spread((1 - p_.array()).matrix().asDiagonal() * units_.coefficients(x));
  return x;
}

Operator QuasiDemeaning::around(Operator k) const {
  const Operator shrink = mean_adder(units_, p_.array() - 1, 1);
  const Operator stretch = mean_adder(units_, p_.cwiseInverse().array() - 1, 1);
  return [shrink, stretch, inner = std::move(k)](Block& x, const bool transposed) {
    (transposed ? shrink : stretch)(x, false);
    inner(x, transposed);
    (transposed ? stretch : shrink)(x, false);
  };
}

RandomFit fit_random_effects(const Regression& regression, const SpatialTerms& terms,
                             const InformationKind information) {
  WithinData data(regression, terms);
  WithinTransform& transform = data.transform();
  if (regression.has_gaps()) return fit_beside_gaps(data, terms, information);
  if (regression.effects != nullptr && !transform.has_only_period_effects())
    throw std::logic_error("Random effects were given fixed effects other than those of periods.");
  const EffectTerm units = regression.unit_intercepts();
  const RatioProfile profile(data, regression, units);
  const WithinScore::Forms forms = [&](const Estimates& at) { return profile.given(at).forms; };
  const RatioProfile::Choice maximum = [&](const ErrorProfile& at_ratio) {
    return maximise(at_ratio, data.terms());
  };
  double position = profile.best(maximum);
  RandomFit fit;
  Estimates& estimates = fit.estimates = profile.at(position, maximum).maximum;
  if (!terms.lag().is_single()) {
    WithinScore(transform, estimates, forms).move_to_root();
    position = profile.best(RatioProfile::holding(estimates));
    estimates.log_likelihood =
        profile.given(estimates).maximum.log_likelihood + log_jacobian(transform, estimates);
  }
  require_interior(data.terms(), estimates);
  Estimates zero;
  zero.lags.resize(terms.lag_columns());
  fit.log_likelihood_at_zero = profile.given(zero).maximum.log_likelihood;

  const Vector p = shrinkages(sizes_of(units), profile.ratio_at(position));
  const QuasiDemeaning omega(units, p);
  const Matrix columns = omega(data.at(estimates.lambda()));
  const TransformedFit slopes(columns, estimates.rho(), transform.df());

  fit.coefficients = slopes.coefficients;
  add_unit_effects(data, omega, profile.ratio_at(position), slopes.residuals, fit);
  if (information == InformationKind::kNone) return fit;
  if (information == InformationKind::kObserved) {
    fit.covariance =
        observed_score(
            transform, estimates, forms,
            [&](const Estimates& at) { return profile.coefficients(profile.given(at)); },
            square(fit.sigma) * slopes.x.unscaled_covariance() +
                profile.coefficient_covariance(position, estimates))
            .covariance();
    return fit;
  }
  fit.covariance =
      random_covariance(omega, transform, fit.estimates, slopes,
                        information == InformationKind::kCluster ? regression.clusters : nullptr);
  return fit;
}

}  // namespace semisar
