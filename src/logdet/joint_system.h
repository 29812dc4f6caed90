#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "logdet/traces.h"

namespace semisar {

// Adds the mean over the lanes of z o (b x) to the totals, times a `share`.
void add_probed_diagonal(const SparseView& b, const Block& z, const Block& x, double share,
                         double* totals);

// A = I - V with V = sum of rho_k W_k, and the diagonals of b A^-1 for some matrices b.
//
// The exact route is an LU factorisation on the union of all their patterns, and its selected
// inverse. That fills in where one matrix is local and another is not. The other route iterates,
// and takes the diagonals from random signs; equation (15.4).
class JointSystem {
 public:
  // `transposed` are the W_k', and `factors` the b. The matrices and the probes must outlive this.
  //
  // With case weights they are all S W S^-1 for the `scales` S. The diagonals do not depend on S,
  // but the noise of the probes and the bounds of the iteration would, so S is taken out first.
  JointSystem(std::vector<SparseView> transposed, std::vector<SparseView> factors, Route requested,
              const KeyedProbes& probes, const Vector* scales = nullptr);

  Index size() const { return given_transposed_.front().rows(); }
  Route route() const { return is_exact_ ? Route::kSparse : Route::kSeries; }

  // Goes to this rho and returns true, if it is admissible. Iteration admits only a V whose powers
  // fade, and a factorisation one whose pivots are all positive.
  bool move_to(const Vector& rho);

  const Vector& rho() const { return point_->rho; }

  // Changes to the exact route, unless that is in use, too large, or not what was asked for.
  bool try_exact();

  // How accurate the diagonals have to be.
  struct Need {
    Vector weights;  // of the units, in a sum over each diagonal
    Matrix map;      // from those sums to errors that should be below one. If empty, each entry
    double per_unit = 0;  // of each diagonal should instead have an error below this.
  };

  // Makes the diagonals accurate here and nearby, and leaves them smooth in rho. Returns the
  // covariance of the errors in the weighted sums.
  Matrix settle(const Need& need);

  const Matrix& diagonals();  // in a column for each b

  std::shared_ptr<const Solver> solver(double tolerance);
  Operator image(Index j, double tolerance);  // G_j = W_j A^-1, where the b are the W_k
  TraceBudget trace_budget() const;

  // log|A|, and the error that a series leaves in it.
  std::pair<double, double> log_det();

  System& combined();  // that of V alone and without any scales, in which rho is one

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
  const KeyedProbes& probes_;
  bool is_automatic_;
  bool is_exact_ = false;
  double links_ = 0;
  std::optional<Analysis> analysis_;
  Matrix aligned_;  // the W_k' and then the b, along the pattern of the analysis
  std::shared_ptr<Point> point_;
  std::vector<Anchor> anchors_;
  Index blocks_;
  int depth_ = 0;
  Matrix correction_;  // what the control variates add to the probed diagonals
};

}  // namespace semisar
