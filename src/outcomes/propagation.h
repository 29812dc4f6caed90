#pragma once

#include <functional>

#include "outcomes/outcome.h"
#include "outcomes/precision.h"
#include "runtime/errors.h"

// Expectation propagation (Minka 2001) for a latent SAR or SEM at given parameters; equations
// (16.2) to (16.5). A normal site exp(nu z - tau z^2 / 2) stands in for each response that shows
// its latent value only in part.
namespace semisar {

// With A = I - rho W, the lag model is A (z - D a) = X b + offset + e, and the error model is
// A (z - D a - X b - offset) = e. The effects a are integrated out under a flat prior.
struct LatentModel {
  const Outcome& outcome;
  bool is_lag;
  Matrix x;
  Vector offset;
  Sparse dummies;  // D, of full rank and perhaps without columns
};

struct LatentParameters {
  double rho;
  double sigma;
  Vector cuts;  // after the first, which is zero
};

// The normal approximation to the latent values given the responses.
struct Approximation {
  Vector sites;  // tau of each unit and then nu, which are zero for a unit without a site
  Vector coefficients;
  Matrix information;  // of b given the other parameters

  Vector latent;             // the mean of z
  Vector effects;            // that of D a
  Vector innovations;        // that of e
  Vector conditional_means;  // of z_i given the responses of the other units
  Vector conditional_variances;

  // The log-likelihood without log|A|, and its slopes in rho, log sigma and each cut.
  double log_likelihood = kMissing;
  Vector slopes;

  // The pair correction (16.6), and a rough slope of it in b.
  double pair_correction = 0;
  Vector rough_pair_slopes;

  // The norm of the differences between the tilted and the approximate moments, each in its own
  // standard deviations. It bounds the error in the estimates, in their standard errors.
  double mismatch = kInfinity;
};

// The responses hardly bound the coefficients along some direction.
struct Separation : FitError {
  explicit Separation(Vector along)
      : FitError("The regressors separate the responses."), direction(std::move(along)) {}

  Vector direction;
};

class Propagation {
 public:
  // Exact responses are conditioned on, and so stay out of the factor. If they are `kLeftOutInTurn`
  // they get very precise sites instead, and with those their own conditional distributions.
  enum class Exact { kConditioned, kLeftOutInTurn };
  enum class Coefficients { kEstimated, kHeld };

  using Tolerance = std::function<double(const Approximation&)>;

  // The model and the weights must outlive it.
  Propagation(const LatentModel& model, const SparseView& w, Exact exact = Exact::kConditioned);

  // The sites of Outcome::guess(), with b at zero.
  Approximation first_approximation() const;

  // Sweeps from the sites of `state` until its mismatch is within the tolerance, which is asked
  // after each sweep. Returns false if that is not reached.
  bool converge(const LatentParameters& at, Coefficients coefficients, const Tolerance& tolerance,
                Approximation& state) const;

 private:
  struct Regressions;
  struct Sweep;

  bool has_site(Index unit) const;
  Regressions regressions(const LatentParameters& at) const;
  bool update_normal(const LatentParameters& at, const Regressions& given,
                     Coefficients coefficients, Sweep& sweep, Approximation& state) const;
  void update_tilted(const LatentParameters& at, Sweep& sweep, Approximation& state) const;
  void add_pair_correction(const LatentParameters& at, const Sweep& sweep,
                           Approximation& state) const;

  const LatentModel& model_;
  SparseView w_;
  std::vector<int> units_;  // the unit of each unknown. The effects follow those.
  Sparse loadings_;         // L
  Sparse transposed_loadings_;
  Sparse transposed_weights_;
  LatentPrecision precision_;
  Vector known_;  // the exact responses, and zero elsewhere
  double log_constant_;
};

}  // namespace semisar
