#pragma once

#include <functional>
#include <vector>

#include "dense/types.h"

// Maxima in one dimension are found as zeros of the slope, which fixes them to full precision;
// comparing values would fix only half the digits.
namespace semisar {

using Slope = std::function<double(double)>;

// The first maximum reached by going uphill from `start`, or the end of the range.
double climb(const Slope& slope, double start, const Interval& range);

// The maxima that a grid of `points` over the range reveals. The grid stops short of the ends,
// and a function that still rises there has its outermost point returned.
std::vector<double> find_peaks(const Slope& slope, const Interval& range, int points);

}  // namespace semisar
