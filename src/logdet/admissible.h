#pragma once

#include <array>
#include <functional>

#include "factor/stability.h"
#include "network/spectrum.h"

namespace semisar {

// The interval around zero on which I - rho W is invertible: from the reciprocal of the smallest
// real eigenvalue to that of the largest. Finding it can cost more than a fit, so this starts
// from a part that norms guarantee and widens a side only when an estimate comes near it.
class AdmissibleRange {
 public:
  using FactoriserSource = std::function<const Factoriser&()>;

  AdmissibleRange(const Network& network, FactoriserSource factoriser);

  // The part known so far. An end with no eigenvalue to bound it is infinite.
  Interval known() const { return {ends_[0], ends_[1]}; }

  // The same, with ends no further out than is worth searching.
  Interval searched() const;

  // Holds all eigenvalues if they are real; otherwise (-r, r) with r above the spectral radius.
  const Interval& spectrum() const { return spectrum_; }

  void set_exact(const Interval& extreme_eigenvalues);

  // Takes the next step towards the true end on the side of rho, if rho is near or beyond the
  // known end. Returns whether it did.
  bool widen_near(double rho);

  void widen_fully();

  // Where only pivots can widen the range, takes it just beyond rho with a few factorisations, and
  // does not search for its end. Returns whether it did.
  bool reach(double rho);

 private:
  enum Effort { kNorms, kEstimate, kFinal };

  void widen(int side);
  void set_spectrum(const Interval& spectrum, Effort effort);

  const Network& network_;
  FactoriserSource factoriser_;
  Interval spectrum_;
  std::array<double, 2> ends_;
  std::array<Effort, 2> effort_{kNorms, kNorms};
};

}  // namespace semisar
