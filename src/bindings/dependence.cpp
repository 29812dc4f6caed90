#include "bindings/dependence.h"

#include "geometry/neighbours.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "network/step_kernel.h"

namespace semisar {
namespace {

// `space` is a sparse matrix, or a list of a number of `neighbours` and either `points` or `links`.
std::function<Matrix(const MatrixRef&)> space_kernel(SEXP space) {
  return [space](const MatrixRef& x) {
    if (TYPEOF(space) != VECSXP) return multiply(transposed_view(space), x);
    const auto neighbours = static_cast<Index>(number(space, "neighbours"));
    if (SEXP links = element(space, "links"); !Rf_isNull(links))
      return step_kernel_product(Network(transposed_view(links)), neighbours, x);
    return nearest_kernel_product(matrix_view(element(space, "points")), neighbours, x);
  };
}

}  // namespace

BoundDependence::BoundDependence(const Problem& model, SEXP given) {
  const Index rows = model.regression().x.rows();
  const Regression& regression = model.regression();
  dependence_.clusters = regression.clusters;
  if (regression.has_gaps()) {
    const bool is_plain =
        regression.clusters == nullptr && (Rf_isNull(given) || Rf_isNull(element(given, "space")));
    dependence_.inflation =
        is_plain ? leverage_factors(regression.effects->one_minus_leverage()).cwiseSqrt()
                 : gap_inflation(regression, regression.effects, regression.clusters);
  }
  if (Rf_isNull(given)) return;
  dependence_.heteroskedastic = true;
  dependence_.jackknife = !Rf_isNull(element(given, "jackknife"));
  SEXP second = element(given, "second_clusters");
  if (!Rf_isNull(second))
    dependence_.second_clusters = &second_clusters_.emplace(read_grouping(second, rows));
  if (Rf_isNull(element(given, "space"))) return;
  dependence_.hac_products = [given, places = read_grouping(element(given, "places"), rows),
                              periods = read_grouping(element(given, "periods"), rows)](
                                 const MatrixRef& scores) -> Matrix {
    return number(given, "factor") * kernel_products(scores, places, periods,
                                                     space_kernel(element(given, "space")),
                                                     transposed_view(element(given, "time")));
  };
}

}  // namespace semisar
