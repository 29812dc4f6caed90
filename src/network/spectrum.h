#pragma once

#include <optional>

#include "dense/eigenvalues.h"
#include "network/network.h"

namespace semisar {

constexpr Index kMaxDenseUnits = 10000;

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

// The largest eigenvalue of a non-negative W by the power method, unless that converges slowly.
std::optional<double> perron_root(const Network& network);

// An estimate of the spectral radius of any W: the growth per step of W^k x over the later steps.
double growth_rate(const Network& network);

}  // namespace semisar
