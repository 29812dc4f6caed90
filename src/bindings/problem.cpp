#include "bindings/problem.h"

#include "bindings/means.h"

namespace semisar {

namespace {

constexpr std::initializer_list<const char*> kRouteNames{"auto", "eigen", "sparse", "series"};

}  // namespace

const char* route_name(const Route route) { return kRouteNames.begin()[static_cast<int>(route)]; }

Problem::Problem(SEXP problem)
    : regression_{vector_view(element(problem, "y")), vector_view(element(problem, "offset")),
                  matrix_view(element(problem, "x"))} {
  const auto route = static_cast<Route>(position_of(text(problem, "logdet"), kRouteNames));
  const auto build = [&](SEXP weights, std::optional<System>& system) -> System* {
    if (Rf_isNull(weights)) return nullptr;
    if (transposed_view(weights).rows() != regression_.x.rows()) {
      throw std::invalid_argument("The weights and the data differ in size.");
    }
    return &system.emplace(transposed_view(weights), route);
  };
  SEXP lag_weights = element(problem, "lag_weights");
  SEXP error_weights = element(problem, "error_weights");
  lag_ = {build(lag_weights, lag_system_), optional_number(problem, "rho")};
  // R passes one object twice when the two matrices are equal.
  error_ = {error_weights == lag_weights ? lag_.system : build(error_weights, error_system_),
            optional_number(problem, "lambda")};
  BoundMean mean = read_mean(element(problem, "absorbed"), regression_, lag_);
  absorbed_ = std::move(mean.absorber);
  mean_facts_ = mean.facts;
  regression_.absorbed = absorbed_.get();
}

}  // namespace semisar
