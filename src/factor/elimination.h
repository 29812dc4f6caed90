#pragma once

#include <vector>

#include "network/sparse.h"

namespace semisar {

// The order in which the rows of a symmetric pattern are eliminated, and what that order costs.
struct Elimination {
  std::vector<int> order;    // order[step] is the row eliminated at that step
  std::vector<int> step_of;  // its inverse
  std::vector<int> parent;   // the elimination tree over steps, in postorder; -1 at a root
  std::vector<int> counts;   // entries in each column of the factor, with the diagonal
  double fill = 0;           // entries in one triangular factor
  double flops = 0;          // operations in one symmetric factorisation
};

// Approximate minimum degree. The pattern must be symmetric and hold the diagonal.
Elimination plan_elimination(const Sparse& pattern);

}  // namespace semisar
