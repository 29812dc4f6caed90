#pragma once

#include <memory>
#include <optional>

#include "factor/factor.h"
#include "network/renumbered.h"

namespace semisar {

// Applies the inverse of A = I - rho W, or of its transpose. Threads may share a solver.
class Solver {
 public:
  virtual ~Solver() = default;

  virtual void solve_in_place(Vector& x, bool transposed) const = 0;
  virtual void solve_in_place(Block& x, bool transposed) const = 0;

  Matrix solve(const MatrixRef& right, bool transposed = false) const;
};

class ExactSolver : public Solver {
 public:
  // The diagonal of A^-1 b, for a b whose entries lie in the pattern of I + W + W'.
  virtual Vector diagonal_times(const SparseView& b) const = 0;
  virtual Vector lag_diagonal() const = 0;  // the same for W itself
};

constexpr const char* kSingularSystem =
    "I - rho W is singular at this value. Use one nearer to zero.";

// One symbolic analysis of I - rho W, for factorisations at any rho.
class Factoriser {
 public:
  explicit Factoriser(const Network& network) : network_(network), analysis_(network.w()) {}

  // Known before any numerical work.
  double flops() const { return analysis_.plan().flops * (network_.symmetrisable() ? 1 : 2); }
  double fill() const { return analysis_.plan().fill; }

  // Has to be called before what follows. It refuses a factor that is too large.
  void prepare();

  const Network& network() const { return network_; }
  const Analysis& analysis() const { return analysis_; }

  // Factorises I - rho S where W has a symmetric form S, and otherwise I - rho W.
  Factor factor(double rho, Keep keep) const;
  // S or W along the pattern of the analysis.
  const Vector& aligned() const { return aligned_; }

 private:
  const Network& network_;
  Analysis analysis_;
  Vector aligned_;
};

class DirectSolver final : public ExactSolver {
 public:
  DirectSolver(const Factoriser& factoriser, double rho);

  void solve_in_place(Vector& x, bool transposed) const override;
  void solve_in_place(Block& x, bool transposed) const override;
  Vector diagonal_times(const SparseView& b) const override;
  Vector lag_diagonal() const override;

 private:
  template <class Value>
  void solve_values(Value* x, bool transposed) const;

  const Factoriser& factoriser_;
  Factor factor_;
};

// Iterates x = b + rho W x, until a step is below `tolerance` of the solution. Chebyshev's method
// accelerates that where the eigenvalues are known to be real and to lie in `spectrum`. For any
// other W it is used as long as it helps, since the eigenvalues of a map are nearly real.
class IterativeSolver final : public Solver {
 public:
  IterativeSolver(const Network& network, double rho, const Interval& spectrum, double tolerance);

  // The factor by which each step shrinks the error, at the least.
  double rate() const;

  void solve_in_place(Vector& x, bool transposed) const override;
  void solve_in_place(Block& x, bool transposed) const override;

 private:
  template <class Storage>
  void iterate(Storage& x, bool transposed) const;

  const Network& network_;
  double rho_;
  double centre_;  // the eigenvalues of the iteration matrix (rho W - centre) / (1 - centre)
  double radius_;  // are at most this in modulus
  double tolerance_;
};

// An iterative solver for the original network, which works in the numbering of its copy.
class RenumberedSolver final : public Solver {
 public:
  RenumberedSolver(const Renumbered& copy, double rho, const Interval& spectrum, double tolerance)
      : copy_(copy), inner_(copy.network(), rho, spectrum, tolerance) {}

  void solve_in_place(Vector& x, bool transposed) const override;
  void solve_in_place(Block& x, bool transposed) const override;

 private:
  template <class Storage>
  void solve_moved(Storage& x, bool transposed) const;

  const Renumbered& copy_;
  IterativeSolver inner_;
};

// Solves with S A S^-1. The scales must outlive it.
class ScaledSolver final : public Solver {
 public:
  ScaledSolver(std::shared_ptr<const Solver> inner, const Vector& scales)
      : inner_(std::move(inner)), scales_(scales) {}

  void solve_in_place(Vector& x, const bool transposed) const override { run(x, transposed); }
  void solve_in_place(Block& x, const bool transposed) const override { run(x, transposed); }

 private:
  template <typename Values>
  void run(Values& x, const bool transposed) const {
    scale_rows(scales_, !transposed, x.data());
    inner_->solve_in_place(x, transposed);
    scale_rows(scales_, transposed, x.data());
  }

  std::shared_ptr<const Solver> inner_;
  const Vector& scales_;
};

}  // namespace semisar
