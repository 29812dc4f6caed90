#pragma once

#include "model/root_finder.h"
#include "model/within_transform.h"

namespace semisar {

// For each free spatial parameter, a form in the data less tr(Q K); equation (4.1).
class WithinScore : public Score {
 public:
  // Moves the estimates to the root that lies nearest to them.
  void solve();

  Vector at(const Vector& theta, bool settle) final;
  bool needs_jacobian() const final { return count() > 1; }  // to tell a peak from a saddle

 protected:
  WithinScore(WithinTransform& transform, Estimates& estimates)
      : Score(transform.terms(), estimates), transform_(transform) {}

 private:
  virtual double form(const SpatialTerm& term, const Estimates& at) = 0;

  WithinTransform& transform_;
};

// The log-Jacobian of the likelihood after the transform, or NaN where there is no likelihood.
double log_jacobian(WithinTransform& transform, const Estimates& at);

// Throws if an estimate is at a bound, where period effects keep the likelihood finite.
void require_interior(const SpatialTerms& terms, const Estimates& at);

}  // namespace semisar
