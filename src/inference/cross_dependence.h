#pragma once

#include "dense/grouping.h"

namespace semisar {

// Pesaran's (2004) test that the residuals of different units are uncorrelated; equation (12.8).
struct CrossDependence {
  double statistic;  // CD, which takes each correlation to have the variance 1 / T
  double deviate;    // the same sum of correlations, over the root of the sum of their squares
};

// Each unit's residuals are standardised over its own periods.
CrossDependence cross_dependence(const Grouping& units, const Grouping& periods,
                                 const VectorRef& residuals);

}  // namespace semisar
