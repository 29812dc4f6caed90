#pragma once

#include "model/linear.h"
#include "smooth/bandwidth.h"

// Wei, Guo and Zhai (2017): y = rho W y + X b + Z a(u) + e. The fit itself is fit_likelihood()
// with the complement of the local linear smoother.
namespace semisar {

// I - S. The smoother must outlive it.
Transform remove_smooth(const LocalLinear& smoother);

// Cross-validation with rho held at its estimate under the rule of thumb. The squared error cannot
// choose rho itself, because W y is correlated with e.
CrossValidation cross_validate_lagged(const Regression& regression, const SpatialParameter& lag,
                                      const LocalDesign& design);

// For each column c of `unit_weights`, sum_i c_i a_term(u_i) is a linear function l'y.
struct WeightedCoefficient {
  Matrix estimates;  // l' columns, in one row for each c
  Vector squared_norms;
};

// `local` gives the coefficients of all `terms` at the index of every unit.
WeightedCoefficient weighted_coefficient(const LocalLinear& local, Index terms, Index term,
                                         const MatrixRef& unit_weights, const MatrixRef& columns);

}  // namespace semisar
