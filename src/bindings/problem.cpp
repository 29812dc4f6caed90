#include "bindings/problem.h"

#include "bindings/means.h"

namespace semisar {

namespace {

constexpr std::initializer_list<const char*> kRouteNames{"auto", "eigen", "sparse", "series"};

}  // namespace

const char* route_name(const Route route) { return kRouteNames.begin()[static_cast<int>(route)]; }

Problem::Problem(SEXP problem)
    : regression_{vector_view(element(problem, "y")), vector_view(element(problem, "offset")),
                  matrix_view(element(problem, "x"))},
      effects_(read_effects(element(problem, "effects"), regression_.x.rows())),
      panel_(read_panel(element(problem, "panel"), regression_.x.rows())),
      clustered_(Rf_asLogical(element(problem, "clustered")) == TRUE) {
  const auto route = static_cast<Route>(position_of(text(problem, "logdet"), kRouteNames));
  const auto build = [&](const char* const name, const Index units) -> System* {
    SEXP weights = element(problem, name);
    if (Rf_isNull(weights)) return nullptr;
    if (transposed_view(weights).rows() != units)
      throw std::invalid_argument("The weights and the data differ in size.");
    return &systems_.emplace_back(transposed_view(weights), route);
  };
  const Index rows = regression_.x.rows();
  const Index units = panel_ ? panel_->units().levels() : 0;
  lag_ = {build("lag_weights", rows), optional_number(problem, "rho"), build("lag_period", units)};
  // R passes one object twice when the two matrices are equal.
  const bool same = element(problem, "error_weights") == element(problem, "lag_weights");
  error_ = {same ? lag_.system : build("error_weights", rows), optional_number(problem, "lambda"),
            same ? lag_.period : build("error_period", units)};
  SEXP clusters = element(problem, "clusters");
  if (!Rf_isNull(clusters)) clusters_.emplace(read_grouping(clusters, rows));
  if (effects_) regression_.absorbed = regression_.effects = &*effects_;
  if (panel_) regression_.panel = &*panel_;
  BoundMean mean = read_mean(element(problem, "absorbed"), regression_, lag_);
  absorbed_ = std::move(mean.absorber);
  mean_facts_ = mean.facts;
  if (absorbed_) regression_.absorbed = absorbed_.get();
}

}  // namespace semisar
