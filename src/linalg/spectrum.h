#pragma once

#include "linalg/eigenvalues.h"
#include "linalg/solver.h"

namespace semisar {

// All eigenvalues of W, refused where W is too large to hold densely.
Eigenvalues all_eigenvalues(const Network& network);

// The smallest and largest of the real eigenvalues and zero.
Interval real_extremes(const Eigenvalues& eigenvalues);

struct Enclosure {
  Interval bounds;
  bool sharp;  // the bounds are the extreme eigenvalues, not only outside them
};

// Encloses the eigenvalues of a symmetrisable W by at most `steps` Lanczos steps.
Enclosure lanczos_extremes(const Network& network, int steps);

// An upper bound on the spectral radius of |W|, and so of W (Collatz and Wielandt).
double perron_bound(const Network& network, int steps);

// The value of rho beyond `inside`, on the same side of zero, at which I - rho W first has a
// pivot that is not positive; infinite if there is none. For W >= 0 and rho > 0 that is the
// reciprocal of the largest eigenvalue. Otherwise it is never beyond the first singular point.
double first_failing_pivot(const Factoriser& factoriser, double inside);

// The largest modulus among the eigenvalues.
double spectral_radius(const Network& network);

// Whether x = b + W x converges from any start.
bool is_stable(const Network& network);

}  // namespace semisar
