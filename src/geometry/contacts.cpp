#include "geometry/contacts.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "runtime/monitor.h"

namespace semisar {

namespace {

using Point = Eigen::Vector2d;

std::vector<Index> starts_of(const VectorRef& sizes, const Index total) {
  std::vector<Index> starts{0};
  for (Index j = 0; j < sizes.size(); ++j)
    starts.push_back(starts.back() + static_cast<Index>(sizes[j]));
  if (starts.back() != total) throw std::invalid_argument("The rings do not match their points.");
  return starts;
}

double turn(const Point& a, const Point& b) { return a.x() * b.y() - a.y() * b.x(); }

// The box around the places where two borders meet.
class Contacts {
 public:
  explicit Contacts(const double snap) : snap_(snap) {}

  void compare(const Point& a, const Point& b, const Point& c, const Point& d) {
    add_if_near(a, c, d);
    add_if_near(b, c, d);
    add_if_near(c, a, b);
    add_if_near(d, a, b);
    const double before = turn(d - c, a - c);
    const double after = turn(d - c, b - c);
    if (before * after >= 0 || turn(b - a, c - a) * turn(b - a, d - a) >= 0) return;
    // Rounding can put the crossing of segments on one line anywhere along it.
    const Point crossing = a + before / (before - after) * (b - a);
    if ((crossing - c).dot(crossing - d) <= 0) add(crossing);
  }

  double extent() const { return low_.x() > high_.x() ? -1 : (high_ - low_).norm(); }

 private:
  void add(const Point& position) {
    low_ = low_.cwiseMin(position);
    high_ = high_.cwiseMax(position);
  }

  void add_if_near(const Point& point, const Point& start, const Point& end) {
    const Point along = end - start;
    const double length = along.squaredNorm();
    const double share = length > 0 ? std::clamp((point - start).dot(along) / length, 0.0, 1.0) : 0;
    const Point gap = point - start - share * along;
    if (gap.squaredNorm() <= square(snap_)) add(point - gap / 2);
  }

  double snap_;
  Point low_ = Point::Constant(kInfinity);
  Point high_ = Point::Constant(-kInfinity);
};

}  // namespace

struct Borders::Segment {
  Index start;
  double left;
  double right;
  bool is_first;
};

Borders::Borders(const MatrixRef& points, const VectorRef& ring_sizes, const VectorRef& shape_sizes)
    : points_(points),
      ring_starts_(starts_of(ring_sizes, points.rows())),
      shape_starts_(starts_of(shape_sizes, ring_sizes.size())),
      boxes_(Matrix::Zero(shape_sizes.size(), 4)) {
  for (Index shape = 0; shape < boxes_.rows(); ++shape) {
    const Index first = ring_starts_[shape_starts_[shape]];
    const Index count = ring_starts_[shape_starts_[shape + 1]] - first;
    for (Index axis = 0; axis < 2 && count > 0; ++axis) {
      boxes_(shape, axis) = points.col(axis).segment(first, count).minCoeff();
      boxes_(shape, 2 + axis) = points.col(axis).segment(first, count).maxCoeff();
    }
  }
}

// Adds the segments of a shape that come near the other's box.
void Borders::gather(const Index shape, const Index other, const double snap,
                     std::vector<Segment>& segments) const {
  for (Index ring = shape_starts_[shape]; ring < shape_starts_[shape + 1]; ++ring) {
    for (Index p = ring_starts_[ring]; p + 1 < ring_starts_[ring + 1]; ++p) {
      const auto low = [&](const Index axis) {
        return std::min(points_(p, axis), points_(p + 1, axis));
      };
      const auto high = [&](const Index axis) {
        return std::max(points_(p, axis), points_(p + 1, axis)) + snap;
      };
      const auto near = [&](const Index axis) {
        return low(axis) <= boxes_(other, 2 + axis) + snap && high(axis) >= boxes_(other, axis);
      };
      if (near(0) && near(1)) segments.push_back({p, low(0), high(0), shape < other});
    }
  }
}

// A sweep from left to right compares only the segments that overlap in x.
double Borders::contact_extent(const Index first, const Index second, const double snap) const {
  std::vector<Segment> segments;
  gather(first, second, snap, segments);
  gather(second, first, snap, segments);
  std::sort(segments.begin(), segments.end(),
            [](const Segment& a, const Segment& b) { return a.left < b.left; });
  const auto at = [this](const Index p) { return Point(points_(p, 0), points_(p, 1)); };
  Contacts contacts(snap);
  for (auto a = segments.begin(); a != segments.end(); ++a) {
    for (auto b = a + 1; b != segments.end() && b->left <= a->right; ++b) {
      if (a->is_first != b->is_first)
        contacts.compare(at(a->start), at(a->start + 1), at(b->start), at(b->start + 1));
    }
    if (segments.size() > 10000) checkpoint();
  }
  return contacts.extent();
}

}  // namespace semisar
