#pragma once

#include "logdet/system.h"

namespace semisar {

struct DynamicProcess {
  double rho;
  double tau;
  double eta;
};

// A change in one period has moved the response h periods later by M_h (beta I + theta W), with
// M_h = A^-(h+1) (tau I + eta W)^h and A = I - rho W; equation (11.6). Row h of the result, for
// h = 0, ..., last, holds the mean diagonals of M_h and M_h W, and then their mean row sums. Each
// of those four is followed by its derivatives in rho, tau and eta.
Matrix horizon_multipliers(System& system, const DynamicProcess& process, Index last);

}  // namespace semisar
