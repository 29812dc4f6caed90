#pragma once

#include "mean/effects.h"

namespace semisar {

// The filtered dummies B D of some effects, with B = I - lambda M, as lambda varies. Their cross
// products are quadratic in lambda, so one analysis serves every value.
class FilteredEffects {
 public:
  // The arguments must outlive this.
  FilteredEffects(const Effects& plain, const SparseView& m);

  // The last result is cached.
  const std::shared_ptr<const Effects>& at(double lambda);

  bool is_factorised() const { return analysis_ != nullptr; }

  // tr(P M B^-1), for the projection P on B D. It needs is_factorised().
  double lost_trace(double lambda);

 private:
  const Effects& plain_;
  SparseView m_;
  Sparse dummies_;
  std::shared_ptr<const Analysis> analysis_;
  Vector constant_;  // the coefficients of 1, -lambda and lambda^2, along its pattern
  Vector linear_;
  Vector quadratic_;
  double lambda_ = kMissing;
  std::shared_ptr<const Effects> effects_;
};

}  // namespace semisar
