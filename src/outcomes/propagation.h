#pragma once

#include <functional>

#include "outcomes/working_model.h"
#include "runtime/errors.h"

// Expectation propagation (Minka 2001) for a latent SAR or SEM at given parameters; equations
// (16.2) to (16.5). A normal site exp(nu z - tau z^2 / 2) stands in for each response that shows
// its latent value only in part.
namespace semisar {

// What one approximation hands on to the next, as a start.
struct Sites {
  Vector sites;  // tau of each unit and then nu, which are zero for a unit without a site
  Vector coefficients;
  Vector log_weights;  // of the penalties
  // The effects that answer the trends, and those that answer the probes.
  std::vector<Block> trend_effects;
  std::vector<Block> probe_effects;
};

// The normal approximation to the latent values given the responses.
struct Approximation : Sites {
  // Of b given the other parameters, with any penalties.
  Matrix information;
  Matrix covariance;
  Matrix penalised_data;  // for a PenalisedFit of the original columns

  Vector latent;             // the mean of z
  Vector flat_effects;       // that of C c
  Vector effects;            // that of a
  Matrix effect_slopes;      // of those in b
  Vector innovations;        // that of e
  Vector conditional_means;  // of z_i given the responses of the other units
  Vector conditional_variances;

  // The log-likelihood without log|A| and the penalties, and its slopes in each rho, log sigma,
  // each cut and the parameters of the prior. It has the rough log|H|.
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
  Propagation(const LatentModel& model, const Weights& weights, Exact exact = Exact::kConditioned);

  const LatentDesign& design() const { return design_; }

  // Whether the slopes are those of the log-likelihood. With penalties or probes, they are not.
  bool has_exact_level() const;

  // What the sites add to the precision of each unknown.
  Vector site_precisions(const LatentParameters& at, const Sites& state) const;

  // The sites of Outcome::guess(), with b at zero.
  Approximation first_approximation() const;

  // Sweeps from the sites of `state` until its mismatch is within the tolerance, which is asked
  // after each sweep. Returns false if that is not reached.
  bool converge(const LatentParameters& at, Coefficients coefficients, const Tolerance& tolerance,
                Approximation& state) const;

 private:
  struct Given;
  struct Sweep;

  bool has_site(Index unit) const;
  bool update_normal(const Given& given, Sweep& sweep, Approximation& state) const;
  bool update_coefficients(const Given& given, const Responses& solved, Sweep& sweep,
                           Approximation& state) const;
  void add_spread(const WorkingModel& working, const Responses& solved, const Vector& added,
                  Sweep& sweep, Approximation& state) const;
  void update_tilted(const LatentParameters& at, Sweep& sweep, Approximation& state) const;
  void add_pair_correction(const LatentParameters& at, const Sweep& sweep,
                           Approximation& state) const;

  const LatentModel& model_;
  LatentDesign design_;
  Vector known_;  // the exact responses, and zero elsewhere
  double log_constant_;
};

}  // namespace semisar
