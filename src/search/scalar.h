#pragma once

#include <functional>
#include <vector>

#include "dense/types.h"

namespace semisar {

// Searches and integrals in one dimension. Boost.Math does the work once a bracket is known.
//
// Maxima are found as zeros of the slope, which fixes them to full precision; comparing values
// would fix only half the digits.
using Slope = std::function<double(double)>;

// The first maximum reached by going uphill from `start`, or the end of the range. Given its
// standard `error`, the steps are on that scale, and it is found only to 1e-4 of that.
double climb(const Slope& slope, double start, const Interval& range, double error = 0);

// The maxima that a grid of `points` over the range reveals. The grid stops short of the ends,
// and a function that still rises there has its outermost point returned.
std::vector<double> find_peaks(const Slope& slope, const Interval& range, int points);

// Where a condition stops holding on the way from `inside` to `outside`: the point nearest to that
// at which it still holds, after so many bisections.
double last_holding(const std::function<bool(double)>& holds, double inside, double outside,
                    int bisections);

// Gauss-Legendre quadrature over a range: the integral is the weighted sum of the values at the
// nodes. It is available for 3 and for 60 nodes.
struct Quadrature {
  Vector nodes;
  Vector weights;
};
template <unsigned kNodes>
Quadrature gauss_legendre(const Interval& range);

}  // namespace semisar
