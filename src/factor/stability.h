#pragma once

#include "factor/solver.h"

// The bounds on the spectrum of W that may take a factorisation.
namespace semisar {

// The value of rho beyond `inside`, on the same side of zero, at which I - rho W first has a
// pivot that is not positive; infinite if there is none. For W >= 0 and rho > 0 that is the
// reciprocal of the largest eigenvalue. Otherwise it is never beyond the first singular point.
double first_failing_pivot(const Factoriser& factoriser, double inside);

// The largest modulus among the eigenvalues.
double spectral_radius(const Network& network);

// Whether x = b + W x converges from any start.
bool is_stable(const Network& network);

}  // namespace semisar
