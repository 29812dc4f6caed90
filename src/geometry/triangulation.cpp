#include "geometry/triangulation.h"

#include <boost/polygon/voronoi.hpp>
#include <stdexcept>

#include "runtime/monitor.h"

namespace semisar {
namespace {

// Boost's diagram, which reports as the builder adds edges to it, some three for each point.
class WatchedDiagram : public boost::polygon::voronoi_diagram<double> {
 public:
  explicit WatchedDiagram(const Index points) : progress_("Triangulating", 3 * points) {}

  template <class... Events>
  std::pair<void*, void*> _insert_new_edge(const Events&... events) {
    constexpr int kRun = 4096;
    if (++added_ % kRun == 0) progress_.advance(kRun);
    return voronoi_diagram::_insert_new_edge(events...);
  }

 private:
  Progress progress_;
  Index added_ = 0;
};

}  // namespace

Triangulation triangulate(const MatrixRef& points) {
  if (!(points.array() >= 0 && points.array() <= 1 << 30).all())
    throw std::invalid_argument("A point is off the grid.");
  boost::polygon::default_voronoi_builder builder;
  for (Index i = 0; i < points.rows(); ++i)
    builder.insert_point(static_cast<int>(points(i, 0)), static_cast<int>(points(i, 1)));
  WatchedDiagram diagram(points.rows());
  builder.construct(&diagram);
  checkpoint();

  const auto point_of = [](const auto* const edge) {
    return static_cast<int>(edge->cell()->source_index());
  };
  Triangulation result;
  for (const auto& edge : diagram.edges()) {
    const int start = point_of(&edge);
    const int other = point_of(edge.twin());
    if (start < other) result.edges.insert(result.edges.end(), {start, other});
    if (edge.vertex0() == nullptr) result.hull.push_back(start);
  }
  // The cells around a vertex of the diagram have their points on one circle.
  for (const auto& vertex : diagram.vertices()) {
    const auto* const first = vertex.incident_edge();
    for (const auto* edge = first->rot_next(); edge->rot_next() != first; edge = edge->rot_next()) {
      result.triangles.insert(result.triangles.end(),
                              {point_of(first), point_of(edge), point_of(edge->rot_next())});
      if (edge != first->rot_next())
        result.edges.insert(result.edges.end(), {point_of(first), point_of(edge)});
    }
  }
  return result;
}

}  // namespace semisar
