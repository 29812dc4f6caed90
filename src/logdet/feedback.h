#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "logdet/lag_diagonal.h"
#include "logdet/traces.h"

namespace semisar {

// Gives the probes when they are first needed, since keying them takes a sort.
using ProbeSource = std::function<const KeyedProbes&()>;

// A = I - sum of theta_k W_k, for a vector of parameters theta. A model has one for the lags of its
// response, and a second that filters its errors. It answers for the log-determinant, for
// solutions, and for G_k = W_k A^-1, whose traces and diagonals are the derivatives of the
// log-determinant.
//
// MatrixSum serves any matrices, and OneMatrix is the fast path for one. Use a feedback from the
// main thread; the solvers and operators that it hands out can be shared.
class Feedback {
 public:
  // How accurate the answers have to be for some estimates of theta.
  struct Need {
    Matrix information;  // of the estimates, roughly
    double copies = 1;   // of the log-determinant in the likelihood, as a panel has several
    Vector weights{};    // of the units, where a score sums the diagonals; empty for plain traces
  };

  Feedback() = default;
  Feedback(const Feedback&) = delete;
  Feedback& operator=(const Feedback&) = delete;
  virtual ~Feedback() = default;

  // The system of the fast path, which has the whole curve of the log-determinant. Otherwise null.
  virtual System* single() { return nullptr; }
  virtual Route route() = 0;
  virtual bool is_set_up() const = 0;  // whether anything has been asked of it

  // Whether theta is admissible. One matrix has an interval, which searches keep within.
  virtual bool admits(const Vector& theta) = 0;
  virtual void require(const Vector& theta) = 0;  // throws if it is not
  // Changes to a route that admits more of the region, and returns whether there was one.
  virtual bool widen() { return false; }

  // Makes the answers good enough for a step of a search to theta, or with `is_near_root` as
  // accurate as they need to be. Until the next call they are smooth around theta.
  virtual void prepare(const Vector& theta, const Need& need, bool is_near_root) = 0;

  virtual double log_det(const Vector& theta, const Need& need) = 0;
  virtual Vector traces(const Vector& theta) = 0;     // of the G_k
  virtual Matrix diagonals(const Vector& theta) = 0;  // of the G_k, in a column for each
  // What a series or probes have left in the log-likelihood, and in its first two derivatives in
  // theta_k.
  virtual Jet error(Index k, const Vector& theta, double copies) = 0;

  virtual Operator image(Index k, const Vector& theta, double tolerance) = 0;  // G_k
  // A^-1, for a few columns.
  virtual std::shared_ptr<const Solver> solver(const Vector& theta, double tolerance) = 0;
  virtual TraceBudget trace_budget() = 0;
};

class OneMatrix final : public Feedback {
 public:
  // The system must outlive this.
  OneMatrix(System& system, ProbeSource probes) : system_(system), probes_(std::move(probes)) {}

  System* single() override { return &system_; }
  Route route() override { return system_.route(); }
  bool is_set_up() const override { return system_.has_log_det(); }
  bool admits(const Vector& /*theta*/) override { return true; }
  void require(const Vector& theta) override { system_.require(theta[0]); }
  void prepare(const Vector& theta, const Need& need, bool is_near_root) override;
  double log_det(const Vector& theta, const Need& need) override;
  Vector traces(const Vector& theta) override;
  Matrix diagonals(const Vector& theta) override { return diagonal_.value().at(theta[0]); }
  Jet error(Index k, const Vector& theta, double copies) override;
  Operator image(Index k, const Vector& theta, double tolerance) override;
  std::shared_ptr<const Solver> solver(const Vector& theta, double tolerance) override;
  TraceBudget trace_budget() override { return semisar::trace_budget({&system_}); }

 private:
  System& system_;
  ProbeSource probes_;
  std::optional<LagDiagonal> diagonal_;
};

}  // namespace semisar
