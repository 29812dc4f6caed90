#pragma once

#include "outcomes/outcome.h"

// Responses that place the latent value in an interval.
namespace semisar {

// Classes 0, 1, ..., between cuts of which the first is zero. Two classes are the probit.
class OrderedOutcome final : public Outcome {
 public:
  // Every class up to the highest needs a unit.
  explicit OrderedOutcome(const VectorRef& classes);

  Scale scale() const override { return Scale::kOne; }
  Guess guess(Index unit) const override;
  Tilted tilt(Index unit, const Normal& cavity, const Vector& cuts) const override;
  Vector first_cuts() const override { return first_cuts_; }
  void add_cut_slopes(Index unit, const Tilted& tilted, Vector& slopes) const override;

 private:
  Interval interval(Index unit, const Vector& cuts) const;

  Vector first_cuts_;
};

// The latent value itself, unless it lies beyond a limit: the tobit. With infinite limits it is
// the linear model.
class CensoredOutcome final : public Outcome {
 public:
  // `limits` has the lower and the upper one of each row.
  CensoredOutcome(const VectorRef& values, const MatrixRef& limits);

  Scale scale() const override { return Scale::kFree; }
  bool is_exact(const Index unit) const override { return limits(unit).contains(response(unit)); }
  Guess guess(const Index unit) const override { return {response(unit), precision_}; }
  Tilted tilt(Index unit, const Normal& cavity, const Vector& cuts) const override;

 private:
  Interval limits(const Index unit) const { return {limits_(unit, 0), limits_(unit, 1)}; }

  MatrixRef limits_;
  double precision_;  // of the responses about their mean
};

}  // namespace semisar
