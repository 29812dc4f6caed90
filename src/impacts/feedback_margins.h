#pragma once

#include <vector>

#include "logdet/matrix_sum.h"

namespace semisar {

// The impacts of any linear feedback V, through any matrices b: the identity for a regressor
// itself, and the weights of each Durbin term. Every matrix is given by the rows of its transpose.
struct MarginRequest {
  std::vector<SparseView> feedback;  // V, and then its derivative in each parameter
  std::vector<SparseView> factors;   // b
  VectorRef among;                   // the weights of the units in an average
  Index highest;                     // the last order of neighbour, or -1 for none
  bool summed;                       // over the units
  bool by_unit;                      // whether single diagonal entries have to be accurate
};

// With S = (I - V)^-1 b and then each V^q b in its place, the columns are among o diag(S) for all
// of them, and then S'among. The result has that matrix for each b, and after those their
// derivatives in each parameter. Throws if V is not admissible.
std::vector<Matrix> feedback_margins(const MarginRequest& request);

}  // namespace semisar
