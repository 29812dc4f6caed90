#include "bindings/means.h"

#include "estimate/lagged_bandwidth.h"
#include "mean/kernel_mean.h"

namespace semisar {

namespace {

BoundMean kernel_mean(SEXP absorbed, const Regression& regression, const SpatialParameter& lag) {
  const auto design = std::make_shared<const LocalDesign>(local_design(absorbed));
  const std::string rule = text(absorbed, "rule");
  CrossValidation search{
      {}, {}, rule == "given" ? number(absorbed, "bandwidth") : rule_of_thumb(*design)};
  ListBuilder facts;
  if (rule == "cv") {
    search = cross_validate_lagged(regression, lag, design);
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

BoundMean read_mean(SEXP absorbed, const Regression& regression, const SpatialParameter& lag) {
  if (Rf_isNull(absorbed)) return {};
  const std::string kind = text(absorbed, "kind");
  if (kind == "kernel") return kernel_mean(absorbed, regression, lag);
  throw std::invalid_argument("Unknown kind of mean: " + kind);
}

LocalDesign local_design(SEXP absorbed) {
  const int kernel =
      position_of(text(absorbed, "kernel"), {"gaussian", "epanechnikov", "biweight", "triweight"});
  return {vector_view(element(absorbed, "index")), matrix_view(element(absorbed, "z")),
          static_cast<Kernel>(kernel)};
}

}  // namespace semisar
