#pragma once

#include <memory>

#include "geometry/neighbours.h"

namespace semisar {

// Boost's R-tree over the first three coordinates of some of the points, which must outlive it.
// It has a file of its own because it is slow to compile.
class PointIndex {
 public:
  PointIndex(const MatrixRef& points, const std::vector<int>& units);
  ~PointIndex();
  PointIndex(const PointIndex&) = delete;
  PointIndex& operator=(const PointIndex&) = delete;

  // The units in an order that keeps neighbours in space together.
  std::vector<int> order() const;

  // Overwrites `nearest` with the units within the radius, other than `except`.
  void find(const Vector& centre, double radius, int except, std::vector<Neighbour>& nearest) const;

 private:
  struct Tree;

  const MatrixRef& points_;
  std::unique_ptr<const Tree> tree_;
};

}  // namespace semisar
