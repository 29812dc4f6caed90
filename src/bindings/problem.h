#pragma once

#include <list>
#include <memory>

#include "bindings/groups.h"
#include "model/regression.h"

namespace semisar {

const char* route_name(Route route);

// The list that core_problem() makes in R: the variables, the mean, the weights, and what is held
// fixed.
class Problem {
 public:
  // A mean that has its own Absorber is an error, unless the caller says that it uses one.
  enum Means { kColumnsAndEffects, kAnyMean };
  // So are the lags of a set of weights, or of a formula for rho.
  enum Lags { kOneLag, kAnyLags };

  explicit Problem(SEXP problem, Means means = kColumnsAndEffects, Lags lags = kOneLag);

  const Regression& regression() const { return regression_; }
  const SpatialTerms& terms() const { return terms_; }
  const SpatialTerm& lag() const { return terms_.lag(); }
  const SpatialTerm& error() const { return terms_.error(); }
  bool is_joint() const { return is_joint_; }
  Route route() const { return route_; }  // as requested
  SEXP term_names() const { return term_names_; }

  // What the fit keeps of the absorbed part of its mean, or NULL.
  SEXP mean_facts() const { return mean_facts_; }

 private:
  Regression regression_;
  Vector scales_;
  std::optional<Effects> effects_;
  std::optional<Panel> panel_;
  std::list<System> systems_;
  SpatialTerms terms_;
  SEXP term_names_;
  bool is_joint_;
  Route route_;
  std::unique_ptr<const Absorber> absorber_;
  Rcpp::RObject mean_facts_;
  std::optional<Grouping> clusters_;
};

}  // namespace semisar
