#include "likelihood/random_gaps.h"

#include <algorithm>
#include <cmath>

#include "likelihood/likelihood.h"
#include "model/within_data.h"
#include "network/links.h"
#include "network/products.h"

namespace semisar {
namespace {

// Each absorbed column lies within one period, where the errors are independent and have the sum
// of the two variances.
double moment_ratio(const Regression& regression, const SpatialTerms& terms) {
  WithinData pooled(regression, terms);
  const Estimates at = likelihood_estimates(pooled);
  const auto variance = [&](WithinData& data) {
    const Matrix left = residual_columns(data.at(at.lambda()), terms.lag_columns());
    return less_lags(left, at.rho()).squaredNorm() /
           (data.transform().df() - real(data.transform().regression().x.cols()));
  };
  std::vector<EffectTerm> factors = regression.effects->terms();
  factors.push_back(regression.unit_intercepts());
  const Effects of_units(std::move(factors), regression.effects->other_columns());
  // The units' effects leave only rounding of a regressor that is constant over time.
  const LeastSquares span(regression.x);
  const std::vector<Index> kept = of_units.left_of(span.q()).kept();
  Matrix varying(span.q().rows(), kept.size());
  for (Index j = 0; j < varying.cols(); ++j) varying.col(j) = span.q().col(kept[j]);
  Regression fixed = regression.with_columns(varying);
  fixed.absorber = fixed.effects = &of_units;
  if (fixed.within_df() < fixed.x.cols() + 2 + terms.count()) {
    throw FitError(
        "Too few units have two complete rows to tell their effects from the errors. Leave out "
        "`random`.");
  }
  WithinData within(fixed, terms);
  return std::max(require_finite(variance(pooled) / variance(within)) - 1, 0.0);
}

Sparse quasi_demeaned(const Sparse& columns, const QuasiDemeaning& omega, const double periods) {
  const Sparse units = dummies(omega.units().factor());
  const Sparse sums = product(view(transpose(view(units))), view(columns));
  return columns - (1 - omega.p()[0]) / periods * product(view(units), view(sums));
}

}  // namespace

QuasiDemeaned::QuasiDemeaned(const Regression& plain, const SpatialTerms& terms)
    : plain_(plain),
      ratio_(moment_ratio(plain, terms)),
      omega_(plain.unit_intercepts(),
             Vector::Constant(plain.panel->units().levels(),
                              1 / std::sqrt(1 + ratio_ * real(plain.panel->periods())))),
      columns_(omega_(join({plain.response, plain.offset, plain.x}))),
      effects_(plain.effects->terms(), quasi_demeaned(plain.effects->other_columns(), omega_,
                                                      real(plain.panel->periods()))),
      regression_{columns_.col(0), columns_.col(1),   columns_.rightCols(plain.x.cols()),
                  &effects_,       &effects_,         plain.panel,
                  plain.clusters,  nullptr,           plain.probes,
                  nullptr,         plain.small_sample} {
  if (!plain.panel->balanced() || plain.scales != nullptr)
    throw std::logic_error("Random effects were given gaps in a panel whose periods differ.");
}

// Period effects keep their columns, of whose span the constant would have shrunk.
double QuasiDemeaned::log_jacobian() const {
  const double units = real(omega_.p().size() - (plain_.absorbs_constant() ? 1 : 0));
  return units * std::log(omega_.p()[0]) - (effects_.log_gram() - plain_.effects->log_gram()) / 2;
}

}  // namespace semisar
