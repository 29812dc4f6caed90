#pragma once

#include <optional>

#include "model/spatial_terms.h"
#include "search/root_finder.h"

namespace semisar {

// How much an evaluation of a score has to do for its accuracy.
enum class Effort {
  kNearby,    // nothing, so that it can be differenced with the last one
  kStep,      // what a step of a search needs
  kNearRoot,  // what the estimates need
};

// Estimating equations, one for each free spatial parameter, that need not be the slope of any
// likelihood but are on its scale. An estimator gives their values(). The admissible region and the
// Jacobian follow from the feedbacks.
class Score : private Equations {
 public:
  // The estimates hold the start, and say how much accuracy is needed. They must outlive this.
  Score(const SpatialTerms& terms, Estimates& estimates)
      : free_(terms.free()), estimates_(estimates) {}

  Index count() const { return free_.count(); }
  const SpatialTerm& term(const Index j) const { return free_[j]; }

  // Moves the estimates to the nearest root at which the score decreases, as it does at a maximum.
  // Returns minus the Jacobian there, which is rough unless it `is_needed`, or nothing if there is
  // no such root.
  std::optional<Matrix> solve(bool is_needed);

  // Some function of the estimates, differenced in the free parameters.
  Matrix derivatives(const std::function<Vector(const Estimates&)>& f);
  Matrix negative_jacobian_here();

 protected:
  virtual Vector values(const Estimates& at, Effort effort) = 0;
  bool is_probed() const override;

  // Whether values() has work that it does only with Effort::kNearRoot.
  virtual bool has_final_touch() const { return false; }
  Estimates& estimates() const { return estimates_; }
  SpatialEstimate& estimate(const Index j) const { return estimates_[free_[j]]; }

 private:
  std::optional<Vector> at(const Vector& theta) override;
  Matrix negative_jacobian(const Vector& theta, const Vector& here) override;
  Matrix precision(const Matrix& negative_jacobian) const override;
  double overshoot(const Vector& theta, const Vector& step) override;
  bool refine(const Vector& theta, double distance) override;

  Index summed_lags() const;  // the number of free lags off the fast path
  Vector present_theta() const;
  Estimates moved_to(const Vector& theta) const;
  double room(Index j, double value) const;
  Matrix difference_steps(const Vector& theta) const;
  Vector bracket(Vector theta, Index last);

  SpatialTerms free_;
  Estimates& estimates_;
  Effort next_effort_ = Effort::kStep;
  Vector refined_;         // where the score was last made accurate
  Vector differentiated_;  // and where its Jacobian was last taken
};

}  // namespace semisar
