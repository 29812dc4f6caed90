#pragma once

#include <functional>
#include <vector>

#include "dense/lanes.h"

namespace semisar {

// Vectors of random signs in which a unit's signs follow the rank of its key, not its row. With a
// key that moves with the unit, an estimate from them does not depend on the order of the rows.
class KeyedProbes {
 public:
  explicit KeyedProbes(const VectorRef& key);

  Index size() const { return static_cast<Index>(ranks_.size()); }
  void fill(Index block, Block& z) const;

 private:
  std::vector<int> ranks_;
};

// A matrix, and the estimated relative error that random probes leave in the standard errors that
// come from it.
struct ProbedMatrix {
  Matrix matrix;
  double error = 0;
  Vector df{};  // of each variance in a covariance, or empty if they have none of their own
};

// Probes are drawn in blocks of kLanes until their standard error is below the target.
struct ProbePlan {
  double target;
  Index max_blocks;
  Index max_growth = 4;  // of their number in a round, since few say little about their spread
  bool exact_if_cheaper = false;  // take the unit vectors once the probes would be as many
};

// `draw(first, last)` takes those blocks, and returns the standard error of all taken so far. The
// result is the number of blocks that were needed.
Index probe_until(const ProbePlan& plan, const std::function<double(Index, Index)>& draw);

// The matrix of traces tr(A_a'B_b) for some operators A and B on `size` dimensions: the sum of
// (A_a z)'(B_b z) over the unit vectors z, or its mean over vectors of random signs.
struct TraceProducts {
  using Vectors = std::function<Block()>;  // makes z
  struct Images {
    std::vector<Block> left;   // A_a z
    std::vector<Block> right;  // B_b z, or empty where B is A
  };

  // A change D in the traces moves variance a of the estimates by v'D v, for column a of
  // `directions`.
  struct Sensitivity {
    Matrix directions;
    Vector variances;
  };

  Index size;
  Index count;  // of the operators A
  std::function<Images(const Vectors&, bool unit_vectors)> images;
  std::function<void(Index block, Block& z)> fill_signs;
  std::function<Sensitivity(const Matrix& traces)> sensitivity;

  // Probes aim at a relative error in the variances. Without `probes` the result is exact.
  ProbedMatrix evaluate(bool probes, const ProbePlan& plan) const;
};

// A vector of p^2 numbers as a square matrix, row by row.
Matrix as_square(const VectorRef& flat);

// The standard error of the mean of some samples.
double error_of_mean(const VectorRef& samples);

}  // namespace semisar
