#pragma once

#include "logdet/traces.h"
#include "mean/effects.h"

namespace semisar {

// Which of the columns d are neighbours by some of the weights.
Sparse column_graph(const Sparse& d, const std::vector<SparseView>& weights);

// Traces and diagonals of P K, for the projection P on some effects. With v = D S^-1 z and
// u = D (D'D)^- S z, tr(P K) is the sum of u'K v over the unit vectors z. S holds the norms of the
// columns of D, which keeps large levels from adding noise to small ones. Where that is too much
// work, levels that lie far apart share a vector, with random signs. K fades with distance, so the
// error falls much faster than with plain probes. Two sets of signs measure it.
class EffectProbes {
 public:
  struct Traced {
    Vector values;
    double error;  // the standard error of the first value, or of a weighted sum
  };

  // `weights` say which levels are neighbours. The arguments must outlive this.
  EffectProbes(const Effects& effects, std::vector<SparseView> weights);

  // Uses more vectors if the error is above the target and that can be done. Returns whether it
  // did.
  bool refine(double error, double target);

  // The same probes with rougher solutions, for a result that will not be differenced.
  EffectProbes roughly(double tolerance) const;

  // `design` holds the same factors, which may be filtered. `forms` gives each u'K v.
  using Forms = std::function<std::vector<Lanes>(const Block& v, const Block& u)>;
  Traced traces(const Effects& design, Index count, const Forms& forms) const;

  // tr(P M B^-1), where `design` is filtered by B = I - lambda M. It needs no solution with B.
  Traced filter_trace(const Effects& design, const SparseView& m) const;

  // The sum of what `terms` gives for each row. Its z holds the coefficients of v. The error is
  // that of its sum with the weights.
  using Terms = std::function<Block(const Block& v, const Block& u, const Block& z)>;
  Traced diagonal(const Effects& design, const VectorRef& weights, const Terms& terms) const;

 private:
  using Task = std::function<void(Index part, Index block, const Block& z, const Block& u)>;

  void set_colours(int per_factor);
  Index blocks() const { return block_count(colours_ * replicates_); }
  void for_each_block(const Effects& design, const Task& task) const;
  Traced summed(const Effects& design, const Effects& spreading, Index count,
                const Forms& forms) const;
  double error_of(const VectorRef& samples) const;

  const Effects& effects_;
  std::vector<SparseView> weights_;
  Vector norms_;
  double tolerance_ = Effects::kBlockTolerance;
  int per_factor_ = 0;
  double last_spread_ = kInfinity;
  Index colours_ = 0;
  int replicates_ = 1;
  std::vector<int> colour_;  // of each column of D
};

}  // namespace semisar
