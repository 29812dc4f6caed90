#pragma once

#include <optional>

#include "logdet/feedback.h"
#include "outcomes/propagation.h"
#include "runtime/monitor.h"
#include "search/maximiser.h"

// The maximum of the approximate likelihood over f, with b at its own maximum for each f. That
// vector has each rho, log sigma, the logs of the gaps between cuts, and the parameters of the
// prior.
namespace semisar {

// How many parameters of each kind f has, and where they stand.
struct LatentLayout {
  Index rhos;
  Index cuts;
  Index priors;

  Index sigma() const { return rhos; }
  Index first_cut() const { return rhos + 1; }
  Index size() const { return first_cut() + cuts + priors; }
  LatentParameters parameters_at(const Vector& f) const;
};

// How closely the fixed point and the maximum are found, and the step of the differences that give
// the curvature, all in standard errors.
struct Accuracy {
  double sweeps;
  double looseness;  // sweeps may also stop at this share of the distance to the maximum
  double search;
  double step;
  bool is_central;

  static Accuracy full(Index units);
  static Accuracy sufficient(Index units);
};

// A point of the search, with the fixed point of the sweeps there.
struct Candidate {
  Vector f;
  Approximation state;
  double log_det = 0;
  Vector log_det_slopes;
  double log_det_curvature = 0;  // for one matrix
  double log_det_error = 0;
  double log_likelihood = kMissing;
  double level = kMissing;  // that, or where it is not exact, the integral of the gradient

  Vector gradient;  // in f, also in the entries that are held
};

// Derivatives along the profile, with zeros for what is held.
struct ProfileCurvature {
  Matrix covariance;          // of f; not finite unless the candidate is near a maximum
  Matrix coefficient_slopes;  // of b in f
  Matrix effect_slopes;       // of the effects in f
  Vector pair_slopes;         // of the pair correction in f
};

class LatentSearch final : public Objective<Candidate> {
 public:
  struct Settings {
    LatentLayout layout;
    Feedback* feedback;  // null where every rho is zero
    Vector norms;        // bounds on those of its matrices
    double copies;       // of its log-determinant
    bool is_lag;
    std::vector<bool> held;  // for each entry of f
    double lowest_log_sigma;
    Accuracy accuracy;
    Progress* progress;  // counts the sweeps, unless it is null
  };

  // `information` is a first guess at that of f.
  LatentSearch(const Propagation& propagation, Settings settings, Matrix information);

  // The fixed point at f, from the sites of `start`. Throws if there is none.
  Candidate converged(const Vector& f, const Sites& start, Propagation::Coefficients coefficients);

  // Quasi-Newton steps from f, which end with the curvature by differences.
  std::pair<Candidate, ProfileCurvature> maximise(const Vector& f, const Sites& start);

  // Whether the one-sided differences of `profile` may leave the variance of rho over 2% off.
  bool is_curvature_rough(const Candidate& at, const ProfileCurvature& profile) const;

  void set_accuracy(const Accuracy& accuracy) { settings_.accuracy = accuracy; }

  // The longest part of a step that keeps clear of the bounds.
  Vector bounded(const Candidate& from, Vector step, double gain) const override;

  bool is_at_floor(const Vector& f) const {
    return f[layout().sigma()] <= settings_.lowest_log_sigma;
  }
  const Matrix& information() const { return information_; }
  const Accuracy& accuracy() const { return settings_.accuracy; }

 private:
  std::optional<Candidate> evaluate(const Vector& f, const Sites& start, double looseness,
                                    Propagation::Coefficients coefficients);
  const LatentLayout& layout() const { return settings_.layout; }
  System* single() const;
  bool set_log_det(Candidate& candidate) const;
  void set_gradient(Candidate& candidate) const;
  std::vector<bool> held_at(const Candidate& candidate) const;

  double distance(const Candidate& candidate) const;
  std::optional<Candidate> moved(const Candidate& from, const Vector& step) override;
  Level level(const Candidate& candidate) const override;
  Derivatives derivatives(const Candidate& candidate) override;
  void learn(const Candidate& from, const Candidate& to) override;
  void update_information(const Candidate& from, const Candidate& to);
  double difference_step(const Candidate& at, Index j) const;
  ProfileCurvature curvature(const Candidate& at);
  Interval rho_range(const Vector& f, Index k) const;

  const Propagation& propagation_;
  Settings settings_;
  Matrix information_;
};

}  // namespace semisar
