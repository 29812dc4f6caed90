#pragma once

#include <memory>

#include "bindings/convert.h"
#include "model/regression.h"
#include "smooth/local_design.h"

// The one place that knows the kinds of mean.
namespace semisar {

struct BoundMean {
  std::unique_ptr<const Absorber> absorber;
  Rcpp::RObject facts;  // a list that becomes a part of the fit
};

// From the list that mean_absorber() makes in R. Tuning that the list leaves open, such as
// a bandwidth, is chosen from the regression.
BoundMean read_mean(SEXP absorber, const Regression& regression, const SpatialTerms& lags);

LocalDesign local_design(SEXP absorber);

}  // namespace semisar
