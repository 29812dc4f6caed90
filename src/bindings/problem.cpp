#include "bindings/problem.h"

#include <map>

#include "bindings/means.h"

namespace semisar {

namespace {

constexpr std::initializer_list<const char*> kRouteNames{"auto", "eigen", "sparse", "series"};

}  // namespace

const char* route_name(const Route route) { return kRouteNames.begin()[static_cast<int>(route)]; }

Problem::Problem(SEXP problem, const Means means, const Lags lags)
    : regression_{vector_view(element(problem, "y")), vector_view(element(problem, "offset")),
                  matrix_view(element(problem, "x"))},
      scales_(read_scales(element(problem, "scales"), regression_.x.rows())),
      effects_(read_effects(element(problem, "effects"), regression_.x.rows(), scales_)),
      panel_(read_panel(element(problem, "panel"), regression_.x.rows())),
      term_names_(Rf_getAttrib(element(problem, "terms"), R_NamesSymbol)),
      is_joint_(Rf_asLogical(element(problem, "joint")) == 1),
      route_(static_cast<Route>(position_of(text(problem, "logdet"), kRouteNames))) {
  if (is_joint_ && lags != kAnyLags)
    throw std::logic_error("Several lags were given to an estimator that cannot use them.");
  // R passes one object twice when two matrices are equal, and they then share their set-up.
  std::map<SEXP, System*> built{{R_NilValue, nullptr}};
  const auto system_of = [&](SEXP weights, const Index units) {
    if (built.count(weights) == 0) {
      if (transposed_view(weights).rows() != units)
        throw std::invalid_argument("The weights and the data differ in size.");
      built[weights] = &systems_.emplace_back(transposed_view(weights), route_);
    }
    return built[weights];
  };
  const Index rows = regression_.x.rows();
  for (SEXP term : Rcpp::List(element(problem, "terms"))) {
    terms_.push_back(
        {static_cast<SpatialTerm::Role>(position_of(text(term, "role"), {"lag", "error"})),
         system_of(element(term, "weights"), rows), optional_number(term, "fixed"),
         system_of(element(term, "period"), panel_ ? panel_->units().levels() : 0)});
  }
  SEXP clusters = element(problem, "clusters");
  if (!Rf_isNull(clusters))
    regression_.clusters = &clusters_.emplace(read_grouping(clusters, rows));
  if (scales_.size() > 0) regression_.scales = &scales_;
  if (effects_) regression_.absorber = regression_.effects = &*effects_;
  if (panel_) regression_.panel = &*panel_;
  if (Rf_isNull(element(problem, "absorber"))) return;
  if (means != kAnyMean || is_joint_ || regression_.is_grouped() || error().present())
    throw std::logic_error("A part of the mean was given to an estimator that cannot use it.");
  BoundMean mean = read_mean(element(problem, "absorber"), regression_, lag());
  absorber_ = std::move(mean.absorber);
  mean_facts_ = mean.facts;
  regression_.absorber = absorber_.get();
}

}  // namespace semisar
