#pragma once

#include <memory>

#include "bindings/convert.h"
#include "estimate/regression.h"

namespace semisar {

const char* route_name(Route route);

// The list that core_problem() makes in R: the variables, the mean, the weights, and what is held
// fixed.
class Problem {
 public:
  explicit Problem(SEXP problem);

  const Regression& regression() const { return regression_; }
  const SpatialParameter& lag() const { return lag_; }
  const SpatialParameter& error() const { return error_; }
  SparseView lag_weights() const { return lag_.system->network().w(); }

  // What the fit keeps of the absorbed part of its mean, or NULL.
  SEXP mean_facts() const { return mean_facts_; }

 private:
  Regression regression_;
  std::optional<System> lag_system_;
  std::optional<System> error_system_;
  SpatialParameter lag_;
  SpatialParameter error_;
  std::unique_ptr<const Absorber> absorbed_;
  Rcpp::RObject mean_facts_;
};

}  // namespace semisar
