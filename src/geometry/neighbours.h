#pragma once

#include <functional>
#include <vector>

#include "dense/types.h"

// Searches among points, which are the rows of a matrix with any number of columns.
namespace semisar {

constexpr double kTie = 1e-9;  // distances this close, relatively, are equal

struct Neighbour {
  double squared_distance;
  int unit;
};

// Is called once for each unit, from any thread, with its neighbours in no order.
using NeighbourVisitor = std::function<void(int, std::vector<Neighbour>&)>;

// The k nearest others of each unit. Among equally distant ones, the earliest rows are taken.
void for_each_nearest(const MatrixRef& points, Index k, const NeighbourVisitor& visit);

void for_each_within(const MatrixRef& points, double radius, const NeighbourVisitor& visit);

// The distance from each target to the nearest of the points.
Vector nearest_distances(const MatrixRef& points, const MatrixRef& targets);

// K x, where row i of K falls in a line from one at unit i to zero at its k-th nearest neighbour.
// Each weight is raised to the `power`.
Matrix nearest_kernel_product(const MatrixRef& points, Index k, const MatrixRef& x, int power);

}  // namespace semisar
