#pragma once

#include <optional>

#include "model/spatial_terms.h"

namespace semisar {

// Estimating equations, one for each free spatial parameter, that need not be the slope of any
// likelihood.
class Score {
 public:
  // The estimates hold the start, and say how much accuracy is needed. They must outlive this.
  Score(const SpatialTerms& terms, Estimates& estimates)
      : free_(terms.free()), estimates_(estimates) {}
  virtual ~Score() = default;

  Index count() const { return free_.count(); }
  const SpatialTerm& term(const Index j) const { return free_[j]; }
  System& system(const Index j) const { return *free_[j].system; }
  SpatialEstimate& estimate(const Index j) const { return estimates_[free_[j]]; }

  // The values at theta. With `settle` they are first made accurate there, and until the next such
  // call they are smooth in theta.
  virtual Vector at(const Vector& theta, bool settle) = 0;

  // Whether probes leave an error in the settled values, which no root need be finer than.
  virtual bool is_probed() const;

  // Whether the caller uses the Jacobian at the root. If not, a rough one is enough.
  virtual bool needs_jacobian() const { return true; }

 protected:
  // The estimates with the free parameters at theta.
  Estimates moved_to(const Vector& theta) const;

 private:
  SpatialTerms free_;
  Estimates& estimates_;
};

// Moves the estimates to the nearest root at which the score decreases, as it does at a maximum,
// and leaves the score settled there. Returns minus its Jacobian, or nothing if there is no root.
std::optional<Matrix> find_root(Score& score);

}  // namespace semisar
