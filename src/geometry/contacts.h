#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// Shapes as closed rings of points, one after another.
class Borders {
 public:
  // The points, in two columns, must outlive this.
  Borders(const MatrixRef& points, const VectorRef& ring_sizes, const VectorRef& shape_sizes);

  // For each shape: the least x and y, and then the greatest.
  const Matrix& boxes() const { return boxes_; }

  // How far apart the places are at which two shapes' borders cross or come within `snap`: zero for
  // one place, and negative for none.
  double contact_extent(Index first, Index second, double snap) const;

 private:
  struct Segment;

  void gather(Index shape, Index other, double snap, std::vector<Segment>& segments) const;

  MatrixRef points_;
  std::vector<Index> ring_starts_;
  std::vector<Index> shape_starts_;  // among the rings
  Matrix boxes_;
};

}  // namespace semisar
