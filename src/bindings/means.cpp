#include "bindings/means.h"

#include "likelihood/lagged_bandwidth.h"
#include "smooth/kernel_mean.h"

namespace semisar {

namespace {

BoundMean kernel_mean(SEXP absorber, const Regression& regression, const SpatialTerms& lags) {
  const auto design = std::make_shared<const LocalDesign>(local_design(absorber));
  const std::string rule = text(absorber, "rule");
  CrossValidation search{
      {}, {}, rule == "given" ? number(absorber, "bandwidth") : rule_of_thumb(*design)};
  ListBuilder facts;
  if (rule == "cv") {
    search = cross_validate_lagged(regression, lags, design);
    facts.add("cv", ListBuilder()
                        .add("bandwidth", r_vector(search.bandwidths))
                        .add("score", r_vector(search.scores))
                        .data_frame());
  }
  auto mean = std::make_unique<const KernelMean>(design, search.best);
  facts.add("bandwidth", search.best)
      .add("effective_df", mean->effective_df())
      .add("widened", real(mean->widened()));
  return {std::move(mean), Rcpp::RObject(facts.list())};
}

}  // namespace

BoundMean read_mean(SEXP absorber, const Regression& regression, const SpatialTerms& lags) {
  const std::string kind = text(absorber, "kind");
  if (kind == "kernel") return kernel_mean(absorber, regression, lags);
  throw std::invalid_argument("Unknown kind of mean: " + kind);
}

LocalDesign local_design(SEXP absorber) {
  const int kernel =
      position_of(text(absorber, "kernel"), {"gaussian", "epanechnikov", "biweight", "triweight"});
  return {vector_view(element(absorber, "index")), matrix_view(element(absorber, "z")),
          static_cast<Kernel>(kernel)};
}

}  // namespace semisar
