#include "likelihood/random_effects.h"

#include <array>
#include <map>

#include "dense/sorting.h"
#include "model/maximise.h"
#include "model/search.h"
#include "model/within_data.h"
#include "score/linear_quadratic.h"
#include "score/within_score.h"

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
      : df_(regression.within_df()), columns_(regression.x.cols() + 2) {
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
    double slope;  // in the position
  };

  double ratio_at(const double position) const { return std::expm1(-2 * position) / typical_size_; }

  // The maximum over the other parameters.
  Section at(const double position, const SpatialTerms& terms) const {
    const double ratio = ratio_at(position);
    Matrix shrunk = stacked_;
    for (const SizeClass& c : classes_)
      shrunk.middleRows(c.first, c.rows) /= std::sqrt(1 + ratio * c.size);
    Matrix plain = shrunk.leftCols(columns_);
    const Matrix lagged = shrunk.rightCols(shrunk.cols() - columns_);
    Section section{maximise(ErrorProfile(Condensed::of(plain, lagged), df_), terms), 0};
    if (lagged.size() > 0) plain -= section.maximum.lambda.value * lagged;
    const Vector e = LeastSquares(plain.leftCols(columns_ - 2), kKeepAll)
                         .residuals(plain.col(columns_ - 2) -
                                    section.maximum.rho.value * plain.col(columns_ - 1));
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
  double best(const SpatialTerms& terms) const {
    double start = 0;
    double highest = -kInfinity;
    for (const double position : kGrid) {
      const double value = at(position, terms).maximum.log_likelihood;
      if (value > highest) start = position;
      highest = std::max(highest, value);
    }
    const double peak =
        climb([&](const double position) { return at(position, terms).slope; }, start, kSearched);
    return peak > -1e-7 ? 0 : peak;
  }

 private:
  struct SizeClass {
    double size;
    double count;
    Index first;
    Index rows;
  };

  Index df_;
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
  if (regression.effects != nullptr && !transform.has_only_period_effects())
    throw std::logic_error("Random effects were given fixed effects other than those of periods.");
  const EffectTerm units = regression.unit_intercepts();
  const RatioProfile profile(data, regression, units);
  const double position = profile.best(data.terms());
  RandomFit fit;
  fit.estimates = profile.at(position, data.terms()).maximum;
  fit.log_likelihood_at_zero = profile.at(profile.best({}), {}).maximum.log_likelihood;
  require_interior(data.terms(), fit.estimates);

  const Vector p = shrinkages(sizes_of(units), profile.ratio_at(position));
  const QuasiDemeaning omega(units, p);
  const Matrix columns = omega(data.at(fit.estimates.lambda.value));
  const TransformedFit slopes(columns, fit.estimates.rho.value, transform.df());
  const Vector& white = slopes.residuals;
  fit.coefficients = slopes.coefficients;
  fit.sigma = slopes.sigma;
  fit.unit_sigma = fit.sigma * std::sqrt(profile.ratio_at(position));
  const Vector mean_residuals = units.coefficients(white).cwiseQuotient(p);
  fit.blup_shrinkage = 1 - p.array().square();
  fit.unit_effects = fit.blup_shrinkage.cwiseProduct(mean_residuals);
  fit.innovations = white + units.spread((1 - p.array()).matrix().cwiseProduct(mean_residuals) -
                                         fit.unit_effects);
  fit.mean = data.mean(fit.estimates, fit.innovations);
  if (information == InformationKind::kNone) return fit;
  fit.covariance =
      random_covariance(omega, transform, fit.estimates, slopes,
                        information == InformationKind::kCluster ? regression.clusters : nullptr);
  return fit;
}

}  // namespace semisar
