#pragma once

#include "smooth/local_design.h"

namespace semisar {

// Each has a row for each point and a column for each term.
struct LocalBands {
  Matrix estimates;     // local linear
  Matrix centres;       // local quadratic, which is free of their leading bias
  Matrix variances;     // of the centres
  Matrix df;            // Satterthwaite's, for the part of that variance that residuals estimate
  Matrix correlations;  // of each centre with that of the point before
};

// The coefficient functions of the response `columns.col(0)` at increasing points, with what their
// bands need. The other columns are minus its derivatives in parameters with this covariance. Each
// unit's variance comes from its own residual in the local quadratic fit, scaled as in HC3.
//
// Windows have their reported_bandwidths(), and are widened further until both fits are unique.
// The quadratic fit has a bandwidth of its own and a Gaussian kernel, so that no row enters it at a
// stroke. The time is that of a pass over each window.
LocalBands local_bands(const LocalDesign& design, double bandwidth, double band_bandwidth,
                       const VectorRef& at, const MatrixRef& columns, const MatrixRef& covariance);

}  // namespace semisar
