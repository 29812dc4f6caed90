#pragma once

#include "dense/types.h"

// Whether counts have the zeros and the dispersion of the Poisson model with a normal log rate;
// equation (16.14).
namespace semisar {

struct CountChecks {
  double expected_zeros;
  // A normal deviate. Where few zeros are expected, one alone does not make it large.
  double zeros;
  // The scores for a change in the latent variance, and for one that is linear in the log mean.
  Vector dispersion_scores;
  Matrix dispersion_information;
};

// `means` and `variances` are those of each log mean, given the other units' counts.
CountChecks check_counts(const VectorRef& counts, const VectorRef& means,
                         const VectorRef& variances);

}  // namespace semisar
