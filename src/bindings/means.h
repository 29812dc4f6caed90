#pragma once

#include <memory>

#include "bindings/convert.h"
#include "estimate/regression.h"
#include "smooth/local_design.h"

// The one place that knows the kinds of mean.
namespace semisar {

struct BoundMean {
  std::unique_ptr<const Absorber> absorber;
  Rcpp::RObject facts;  // a list that becomes a part of the fit
};

// From the list that mean_absorbed() makes in R, or NULL. Tuning that the list leaves open, such as
// a bandwidth, is chosen from the regression.
BoundMean read_mean(SEXP absorbed, const Regression& regression, const SpatialParameter& lag);

LocalDesign local_design(SEXP absorbed);

}  // namespace semisar
