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

  // Its units, with those that are close together in space close together.
  std::vector<int> order() const;

  // Overwrites `found` with the units within the radius, other than `except`.
  void find(const Vector& centre, double radius, int except, std::vector<Neighbour>& found) const;

 private:
  struct Tree;

  const MatrixRef& points_;
  std::unique_ptr<const Tree> tree_;
};

}  // namespace semisar
