#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "logdet/feedback.h"

namespace semisar {

// Adds the mean over the lanes of z o (b x) to the totals, times a `share`.
void add_probed_diagonal(const SparseView& b, const Block& z, const Block& x, double share,
                         double* totals);

// The feedback I - V with V = sum of rho_k W_k, for any matrices.
//
// The exact route is an LU factorisation on the union of all their patterns, and its selected
// inverse. That fills in where one matrix is local and another is not. The other route iterates,
// and takes the diagonals from random signs; equation (15.4). It admits only a V whose powers fade,
// and the exact one a V whose pivots are all positive.
class MatrixSum final : public Feedback {
 public:
  // `transposed` are the W_k'. The diagonals are those of b A^-1 for each of the `factors` b, which
  // in an estimator are the W_k. The matrices must outlive this.
  //
  // With case weights they are all S W S^-1 for the `scales` S. The diagonals do not depend on S,
  // but the noise of the probes and the bounds of the iteration would, so S is taken out first.
  MatrixSum(std::vector<SparseView> transposed, std::vector<SparseView> factors, Route requested,
            ProbeSource probes, const Vector* scales = nullptr);

  Route route() override;
  bool is_set_up() const override { return !transposed_.empty(); }
  bool admits(const Vector& rho) override;
  void require(const Vector& rho) override;
  bool widen() override;
  // For a system that is known to be stable. If its links differ in sign, some pivots of the exact
  // route may still be negative.
  void allow_negative_pivots() { allows_negative_pivots_ = true; }
  void prepare(const Vector& rho, const Need& need, bool is_near_root) override;
  double log_det(const Vector& rho, const Need& need) override;
  Vector traces(const Vector& rho) override { return diagonals(rho).colwise().sum(); }
  Matrix diagonals(const Vector& rho) override;
  Jet error(Index k, const Vector& rho, double copies) override;
  Operator image(Index k, const Vector& rho, double tolerance) override;
  std::shared_ptr<const Solver> solver(const Vector& rho, double tolerance) override;
  TraceBudget trace_budget() override;

  // How accurate the diagonals have to be.
  struct Target {
    Vector weights;  // of the units, in a sum over each diagonal
    Matrix map;      // from those sums to errors that should be below one. If empty, each entry
    double per_unit = 0;  // of each diagonal should instead have an error below this.
  };
  // Makes the diagonals accurate at the last rho and nearby, and leaves them smooth in rho. Returns
  // the covariance of the errors in the weighted sums.
  Matrix settle(const Target& target);
  System& combined();  // of V alone at the last rho, without any scales; its parameter is one

 private:
  // What belongs to one rho. Solvers share it, and so outlive a move.
  struct Point {
    Vector rho;
    Sparse transposed;
    std::optional<System> system;
    std::optional<Factor> factor;  // of A'
    Matrix diagonals;
  };

  // The solution for a block of probes at some rho, and its product with the V of that rho.
  struct Anchor {
    Vector rho;
    Block solution;
    Block lagged;
  };

  struct Remainders {
    Matrix sums;     // weighted, with a row for each probe
    double squares;  // of their entries, for the b that has the most
  };

  Index size() const { return given_transposed_.front().rows(); }
  const Vector& rho() const { return point_->rho; }
  void set_up();
  std::shared_ptr<const Solver> unscaled_solver(double tolerance);
  void combine(Point& point) const;
  const Analysis& analysis();
  double sweeps();
  bool exact_is_cheaper(double probe_work);
  Block solved_probes(Index block, Block& z);
  Remainders correct(const Vector& weights);

  std::vector<SparseView> given_transposed_;
  std::vector<SparseView> given_factors_;
  const Vector* scales_;
  std::vector<Sparse> unscaled_;  // what the next two view, if there are scales
  std::vector<SparseView> transposed_;
  std::vector<SparseView> factors_;
  ProbeSource probes_;
  Route requested_;
  bool is_exact_ = false;
  bool allows_negative_pivots_ = false;
  double links_ = 0;
  std::optional<Analysis> analysis_;
  Matrix aligned_;  // the W_k' and then the b, along the pattern of the analysis
  std::shared_ptr<Point> point_;
  std::vector<Anchor> anchors_;
  Index blocks_;
  int depth_ = 0;
  Matrix correction_;  // what the control variates add to the probed diagonals
  Vector slope_errors_;
  double log_det_error_ = 0;
};

}  // namespace semisar
