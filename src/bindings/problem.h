#pragma once

#include <list>
#include <memory>

#include "bindings/groups.h"
#include "model/regression.h"
#include "moments/endogenous.h"

namespace semisar {

const char* route_name(Route route);

// The list that core_problem() makes in R: the variables, the mean, the weights, and what is held
// fixed.
class Problem {
 public:
  // A mean that has its own Absorber is an error, unless the caller says that it uses one.
  enum Means { kColumnsAndEffects, kAnyMean };
  // So are several lags of the response.
  enum Lags { kOneLag, kAnyLags };

  explicit Problem(SEXP problem, Means means = kColumnsAndEffects, Lags lags = kOneLag);

  const Regression& regression() const { return regression_; }
  const SpatialTerms& terms() const { return terms_; }
  const SpatialTerm& lag() const { return terms_.lag(); }
  const SpatialTerm& error() const { return terms_.error(); }
  SEXP term_names() const { return term_names_; }

  // What the fit keeps of the absorbed part of its mean, or NULL.
  SEXP mean_facts() const { return mean_facts_; }

 private:
  void read_terms(SEXP terms, Route route);
  void add_feedback(SpatialTerm::Role role, bool of_period, bool is_sum, Route route);

  Regression regression_;
  Vector scales_;
  std::optional<Effects> effects_;
  std::optional<Panel> panel_;
  std::list<System> systems_;
  SpatialTerms terms_;
  SEXP term_names_;
  std::optional<KeyedProbes> row_probes_;
  std::optional<KeyedProbes> unit_probes_;
  std::vector<std::unique_ptr<Feedback>> feedbacks_;
  std::unique_ptr<const Absorber> absorber_;
  Rcpp::RObject mean_facts_;
  std::optional<Grouping> clusters_;
  std::vector<int> unknown_responses_;
};

// The problem's endogenous regressors with their instruments, which may be none.
Endogenous endogenous_of(SEXP problem);

}  // namespace semisar
