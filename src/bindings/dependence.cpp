#include "bindings/dependence.h"

#include "geometry/neighbours.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "network/step_kernel.h"

namespace semisar {
namespace {

// `space` is a sparse matrix, or a list of a number of `neighbours` and either `points` or `links`.
ErrorKernel::Product space_kernel(SEXP space) {
  return [space](const MatrixRef& x, const int power) {
    if (TYPEOF(space) != VECSXP) return powered_product(transposed_view(space), x, power);
    const auto neighbours = static_cast<Index>(number(space, "neighbours"));
    if (SEXP links = element(space, "links"); !Rf_isNull(links))
      return step_kernel_product(Network(transposed_view(links)), neighbours, x, power);
    return nearest_kernel_product(matrix_view(element(space, "points")), neighbours, x, power);
  };
}

}  // namespace

BoundDependence::BoundDependence(const Problem& model, SEXP given) {
  const Regression& regression = model.regression();
  const Index rows = regression.x.rows();
  dependence_.clusters = regression.clusters;
  if (regression.small_sample) dependence_.small_sample = &regression;
  if (!Rf_isNull(given)) {
    dependence_.heteroskedastic = true;
    dependence_.jackknife = !Rf_isNull(element(given, "jackknife"));
    if (SEXP second = element(given, "second_clusters"); !Rf_isNull(second))
      dependence_.second_clusters = &second_clusters_.emplace(read_grouping(second, rows));
    if (SEXP space = element(given, "space"); !Rf_isNull(space)) {
      dependence_.hac =
          space_time_kernel(read_grouping(element(given, "places"), rows),
                            read_grouping(element(given, "periods"), rows), space_kernel(space),
                            transposed_view(element(given, "time")));
      dependence_.hac_factor = number(given, "factor");
      // The mean of Bartlett's squared weights over a disc is a sixth.
      if (regression.small_sample)
        dependence_.hac->reach = 6 * real(dependence_.hac->cells.levels()) / number(given, "df");
    }
  }
  if (regression.clusters != nullptr) {
    dependence_.inflation = residual_inflation(regression, regression.effects, regression.clusters,
                                               dependence_.second_clusters);
  } else if (regression.has_gaps()) {
    dependence_.inflation = leverage_factors(regression.effects->one_minus_leverage()).cwiseSqrt();
  }
}

}  // namespace semisar
