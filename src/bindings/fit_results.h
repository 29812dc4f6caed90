#pragma once

#include "bindings/problem.h"
#include "likelihood/penalised.h"
#include "moments/instruments.h"

// The parts of a result that several models share.
namespace semisar {

InformationKind information_named(const std::string& name);

ListBuilder spatial_result(const Problem& model, const SpatialFit& fit);

Rcpp::RObject first_stage_result(const std::optional<FirstStage>& first);

// The direct and total multipliers, and then their derivatives in rho.
Rcpp::NumericVector multiplier_result(System& system, double rho, double standard_error);

// The list that core_penalties() makes in R, and what those penalties have done.
Penalties read_penalties(SEXP penalties);
Rcpp::List smoothing_result(const Smoothing& smoothing);

}  // namespace semisar
