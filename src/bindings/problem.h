#pragma once

#include <list>
#include <memory>

#include "bindings/groups.h"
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

  // Those given, or else the units of the panel, if the problem asks for clusters. Otherwise null.
  const Grouping* clusters() const {
    if (clusters_) return &*clusters_;
    return clustered_ ? &panel_.value().units() : nullptr;
  }

  // What the fit keeps of the absorbed part of its mean, or NULL.
  SEXP mean_facts() const { return mean_facts_; }

 private:
  Regression regression_;
  std::optional<Effects> effects_;
  std::optional<Panel> panel_;
  std::list<System> systems_;
  SpatialParameter lag_;
  SpatialParameter error_;
  std::unique_ptr<const Absorber> absorbed_;
  Rcpp::RObject mean_facts_;
  std::optional<Grouping> clusters_;
  bool clustered_;
};

}  // namespace semisar
