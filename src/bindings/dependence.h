#pragma once

#include "bindings/problem.h"
#include "score/dependence.h"

namespace semisar {

// The list that error_dependence() makes in R, or NULL for classical or clustered errors. It owns
// what the Dependence points to.
class BoundDependence {
 public:
  BoundDependence(const Problem& model, SEXP given);
  BoundDependence(const BoundDependence&) = delete;
  BoundDependence& operator=(const BoundDependence&) = delete;

  const Dependence& dependence() const { return dependence_; }

 private:
  Dependence dependence_;
  std::optional<Grouping> second_clusters_;
};

}  // namespace semisar
