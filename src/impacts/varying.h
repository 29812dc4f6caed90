#pragma once

#include "smooth/local_linear.h"

namespace semisar {

// For each column c of `unit_weights`, sum_i c_i a_term(u_i) is a linear function l'y.
struct WeightedCoefficient {
  Matrix estimates;  // l' columns, in one row for each c
  Vector variances;  // of l'e, for errors with the given ones
};

// `local` gives the coefficients of all `terms` at the index of every unit.
WeightedCoefficient weighted_coefficient(const LocalLinear& local, Index terms, Index term,
                                         const MatrixRef& unit_weights, const MatrixRef& columns,
                                         const VectorRef& variances);

}  // namespace semisar
