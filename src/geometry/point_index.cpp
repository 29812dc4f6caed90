#include "geometry/point_index.h"

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/intersects.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <boost/iterator/function_output_iterator.hpp>
#include <utility>

namespace semisar {
namespace {

namespace bg = boost::geometry;

constexpr Index kAxes = 3;
using TreePoint = bg::model::point<double, kAxes, bg::cs::cartesian>;
using Entry = std::pair<TreePoint, int>;

template <class Coordinates>
TreePoint point_at(const Coordinates& x, const double shift = 0) {
  return {x[0] + shift, (x.size() > 1 ? x[1] : 0) + shift, (x.size() > 2 ? x[2] : 0) + shift};
}

}  // namespace

struct PointIndex::Tree {
  bg::index::rtree<Entry, bg::index::linear<16>> entries;
};

PointIndex::PointIndex(const MatrixRef& points, const std::vector<int>& units) : points_(points) {
  LargeVector<Entry> entries;
  entries.reserve(units.size());
  for (const int unit : units) entries.emplace_back(point_at(points.row(unit)), unit);
  tree_ = std::make_unique<const Tree>(Tree{{entries.begin(), entries.end()}});
}

PointIndex::~PointIndex() = default;

std::vector<int> PointIndex::order() const {
  std::vector<int> units;
  units.reserve(tree_->entries.size());
  for (const Entry& entry : tree_->entries) units.push_back(entry.second);
  return units;
}

void PointIndex::find(const Vector& centre, const double radius, const int except,
                      std::vector<Neighbour>& nearest) const {
  const TreePoint middle = point_at(centre);
  const auto measure = [&](const Entry& entry) {
    const TreePoint& point = entry.first;
    double squared = square(point.get<0>() - middle.get<0>()) +
                     square(point.get<1>() - middle.get<1>()) +
                     square(point.get<2>() - middle.get<2>());
    for (Index axis = kAxes; axis < centre.size(); ++axis)
      squared += square(points_(entry.second, axis) - centre[axis]);
    if (squared <= square(radius) && entry.second != except)
      nearest.push_back({squared, entry.second});
  };
  nearest.clear();
  const bg::model::box<TreePoint> box(point_at(centre, -radius), point_at(centre, radius));
  tree_->entries.query(bg::index::intersects(box), boost::make_function_output_iterator(measure));
}

}  // namespace semisar
