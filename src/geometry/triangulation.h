#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// Points are numbered from 0, and each list is flat.
struct Triangulation {
  std::vector<int> edges;      // two points each
  std::vector<int> triangles;  // three each, anticlockwise
  std::vector<int> hull;
};

// The Delaunay triangulation of distinct points whose two coordinates are whole numbers from 0 to
// 2^30. It is exact. Points on one empty circle are joined in a fan, and points on one line in
// turn.
Triangulation triangulate(const MatrixRef& points);

}  // namespace semisar
