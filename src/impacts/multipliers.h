#pragma once

#include "logdet/system.h"

// What impacts need from W. With G = W (I - rho W)^-1, the impact matrix of a regressor with
// coefficient b and Durbin coefficient t is b I + (rho b + t) G, and dG / d rho = G G.
namespace semisar {

// tr(G) / n and 1'G 1 / n, each with its derivative in rho.
struct Multipliers {
  Jet direct;
  Jet total;
};

Multipliers lag_multipliers(System& system, double rho, double standard_error);

// The two multipliers, in two columns, at many values of rho.
Matrix lag_multipliers_along(System& system, const Vector& rhos, double standard_error);

// The diagonal of (I - rho W)^-1 b, for a b with the pattern of W. On the series route it is an
// unbiased estimate, meant only for averaging over units. Its probes are as many as suit a feedback
// of this `strength`, the largest row sum of |rho W|. Calls with one strength share their probes,
// and so can be differenced.
Vector resolvent_diagonal(System& system, double rho, const SparseView& b, double strength);

// The column sums of that matrix.
Vector resolvent_sums(System& system, double rho, const SparseView& b);

}  // namespace semisar
