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
  explicit CountOutcome(const VectorRef& counts)
      : Outcome(counts), log_constants_(Vector::Zero(counts.size())) {}

  void set_log_constant(const Index unit, const double value) { log_constants_[unit] = value; }

 private:
  // The log of the probability of the count given z, but for its constant, with two derivatives.
  virtual Jet log_kernel(Index unit, double z) const = 0;

  // A step that resolves the sharpest edge that this probability has in z.
  virtual double widest_step(Index unit) const = 0;

  Normal laplace_approximation(Index unit, const Normal& cavity) const;

  Vector log_constants_;
};

// y_i is Poisson with the mean exp(log_exposure_i + z_i). If there are any `ranges`, they hold the
// least and the greatest count that each row may have, and differ where it is suppressed.
class PoissonOutcome final : public CountOutcome {
 public:
  PoissonOutcome(const VectorRef& counts, const VectorRef& log_exposures, Matrix ranges = {});

  Guess guess(Index unit) const override;

  // The mean of the unit's Poisson mean, given its count and the distribution `cavity` of z_i.
  double expected_rate(Index unit, const Normal& cavity) const;

 private:
  Jet log_kernel(Index unit, double z) const override;
  double widest_step(Index unit) const override;
  bool is_suppressed(const Index unit) const {
    return ranges_.size() > 0 && ranges_(unit, 0) < ranges_(unit, 1);
  }

  VectorRef log_exposures_;
  Matrix ranges_;
};

// y_i is the share of successes in trials_i, each with the probability Phi(z_i).
class BinomialOutcome final : public CountOutcome {
 public:
  BinomialOutcome(const VectorRef& shares, const VectorRef& trials);

  Guess guess(Index unit) const override;

 private:
  Jet log_kernel(Index unit, double z) const override;
  double widest_step(Index /*unit*/) const override { return 0.2; }

  VectorRef trials_;
};

}  // namespace semisar
