#pragma once

#include <memory>
#include <optional>

#include "logdet/admissible.h"
#include "logdet/interpolant.h"
#include "logdet/logdet.h"
#include "network/renumbered.h"

namespace semisar {

enum class Route { kAuto, kEigen, kSparse, kSeries };

constexpr double kQuickOrderingLinks = 2e5;  // ordering these costs too little to forecast
constexpr double kSurveyExcess = 50;  // how far a survey overstates the flops of a triangulation

// Everything the models ask of I - rho W: its admissible range, its log-determinant and solutions
// with it. The choice among routes is made here and nowhere else, and each piece of set-up is done
// when it is first needed. Use it from the main thread; the solvers it hands out can be shared.
class System {
 public:
  // With case weights the matrix is S W S^-1, for the `scales` S, which must outlive this.
  System(const SparseView& transposed_weights, Route requested, const Vector* scales = nullptr);
  System(const System&) = delete;
  System& operator=(const System&) = delete;

  const Network& network() const { return network_; }
  AdmissibleRange& range() { return similar().range_; }

  // The system that answers for the eigenvalues, and for the diagonals of the powers. Scales change
  // neither. But unless the matrix has a symmetric form, they inflate its norms and the noise of
  // probes, so this is then the system of W itself.
  System& similar();

  // Never kAuto. It turns from kSeries to kSparse if the series cannot reach its tolerance.
  Route route();

  // A factor would then be full, and a few passes over W are far cheaper.
  bool is_large_and_dense() const;

  // Whether direct_solver() is a DenseSolver.
  bool inverts_whole() const { return is_large_and_dense() && network_.size() <= kMaxDenseUnits; }

  // Throws unless rho is admissible. `name` is what the user calls it.
  void require(double rho, const char* name = "rho");

  LogDet& log_det();
  bool has_log_det() const { return (unscaled_ ? unscaled_->log_det_ : log_det_) != nullptr; }

  // The eigenvalues that the log-determinant found, if they are real and W is large and dense.
  const Vector& costly_eigenvalues() const { return costly_eigenvalues_; }

  // Where to search for a maximum from rho.
  Interval trusted(double rho);

  // Improves the log-determinant and the range at rho, for an estimate with this standard error.
  // Returns false once there is nothing left to improve. A panel's likelihood holds several
  // `copies` of it, and so of its error.
  bool refine(double rho, double standard_error, double copies = 1);

  // The log-determinant at rho, refined in full.
  Jet settled(double rho, double standard_error, double copies = 1);

  // A standard error to assume where the data give none.
  double typical_error() const {
    return 1 / (network_.norm_bound() * std::sqrt(real(network_.size())));
  }

  // The admissible part of centre +- reach.
  Interval neighbourhood(double centre, double reach);

  // The log-determinant over a whole range, for repeated use from any thread.
  Interpolant curve(const Interval& range, double standard_error);

  const Factoriser& factoriser();
  std::shared_ptr<const ExactSolver> direct_solver(double rho);

  // The diagonal of G = W (I - rho W)^-1. On the series route it comes from walks where they cost
  // less than a factorisation, and no entry is then off by more than `bearable` times W's norm.
  Vector lag_diagonal(double rho, double bearable);

  // Iterative on the series route or for a large dense W, where `tolerance` applies, if that
  // converges fast enough.
  std::shared_ptr<const Solver> solver(double rho, double tolerance = 1e-11);

  // The series and the iterative solver work in a numbering that suits the cache. This is the
  // network in that numbering, and the copy that holds it unless that is the given one.
  const Network& series_network();
  const Renumbered* series_copy() {
    return &series_network() == &network_ ? nullptr : &renumbered_.value();
  }

  // Whether so much work on the series costs less than a fit by factorisation.
  bool series_may_spend(double work);

 private:
  bool factorisation_is_cheap();

  bool widen_near(double rho);
  double exact_work(double flops) const;

  Network network_;
  const Vector* scales_;  // null unless they have to be taken out
  Sparse unscaled_weights_;
  std::unique_ptr<System> unscaled_;
  AdmissibleRange range_;
  Route route_;
  bool automatic_;
  std::optional<Network::Survey> survey_;
  std::optional<Renumbered> renumbered_;
  std::unique_ptr<Factoriser> factoriser_;
  std::unique_ptr<LogDet> log_det_;
  Vector costly_eigenvalues_;
  struct KeptSolver {
    double rho = kMissing;
    std::shared_ptr<const ExactSolver> solver;
  };
  KeptSolver last_;
  KeptSolver earlier_;  // only on a small map, for a W that serves both the lag and the errors
};

}  // namespace semisar
