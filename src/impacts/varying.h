#pragma once

#include "smooth/local_linear.h"

namespace semisar {

// For each column c of `unit_weights`, the sum of c_i z_ij a_j over the points i of `local` and its
// terms j is a linear function l'y. Returns each l.
Matrix local_functionals(const LocalLinear& local, const MatrixRef& z,
                         const MatrixRef& unit_weights);

}  // namespace semisar
