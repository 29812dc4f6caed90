#pragma once

#include "logdet/jet.h"
#include "outcomes/outcome.h"

// Counts, whose tilted distributions come from quadrature.
namespace semisar {

class CountOutcome : public Outcome {
 public:
  Scale scale() const final { return Scale::kMayVanish; }
  Tilted tilt(Index unit, const Normal& cavity, const Vector& cuts) const final;

 protected:
  // `widest_step` resolves the sharpest edge that the probability of a count can have in z.
  CountOutcome(const VectorRef& counts, const double widest_step)
      : Outcome(counts), log_constants_(Vector::Zero(counts.size())), widest_step_(widest_step) {}

  void set_log_constant(const Index unit, const double value) { log_constants_[unit] = value; }

 private:
  // The log of the probability of the count given z, but for its constant, with two derivatives.
  virtual Jet log_kernel(Index unit, double z) const = 0;

  Normal laplace_approximation(Index unit, const Normal& cavity) const;

  Vector log_constants_;
  double widest_step_;
};

// y_i is Poisson with the mean exp(log_exposure_i + z_i).
class PoissonOutcome final : public CountOutcome {
 public:
  PoissonOutcome(const VectorRef& counts, const VectorRef& log_exposures);

  Guess guess(Index unit) const override;

 private:
  Jet log_kernel(Index unit, double z) const override;

  VectorRef log_exposures_;
};

// y_i is the share of successes in trials_i, each with the probability Phi(z_i).
class BinomialOutcome final : public CountOutcome {
 public:
  BinomialOutcome(const VectorRef& shares, const VectorRef& trials);

  Guess guess(Index unit) const override;

 private:
  Jet log_kernel(Index unit, double z) const override;

  VectorRef trials_;
};

}  // namespace semisar
