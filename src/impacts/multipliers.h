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

// The diagonal, row sums and column sums of (I - rho W)^-1 b, for a b with the pattern of W. On
// the series route the diagonal is an unbiased estimate, meant only for averaging over units.
Matrix resolvent_margins(System& system, double rho, const SparseView& b);

}  // namespace semisar
