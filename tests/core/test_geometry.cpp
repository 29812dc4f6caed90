#include <array>
#include <cmath>
#include <set>

#include "cases.h"
#include "geometry/triangulation.h"

using namespace semisar;

namespace {

// Distinct points with whole coordinates from 0 to `side`. On a small side, many lie on one line or
// one circle.
Matrix random_points(RandomStream& random, const double side) {
  const Matrix draws = random_matrix(random, 60, 2);
  std::set<std::array<double, 2>> distinct;
  for (Index i = 0; i < draws.rows(); ++i) {
    distinct.insert(
        {std::round(side * std::abs(draws(i, 0))), std::round(side * std::abs(draws(i, 1)))});
  }
  Matrix points(static_cast<Index>(distinct.size()), 2);
  Index row = 0;
  for (const auto& point : distinct) points.row(row++) << point[0], point[1];
  return points;
}

// Positive if the point is inside the circle through an anticlockwise triangle. It is exact for
// coordinates up to 2^12.
double inside_circle(const Matrix& points, const int* const corners, const Index point) {
  const auto offset = [&](const int corner, const Index axis) {
    return points(corners[corner % 3], axis) - points(point, axis);
  };
  double sum = 0;
  for (int a = 0; a < 3; ++a) {
    const double area = offset(a + 1, 0) * offset(a + 2, 1) - offset(a + 1, 1) * offset(a + 2, 0);
    sum += area * (offset(a, 0) * offset(a, 0) + offset(a, 1) * offset(a, 1));
  }
  return sum;
}

}  // namespace

TEST_CASE("a triangulation has empty circles and every edge") {
  for (const double side : {5.0, 12.0, 4000.0}) {
    for (std::uint64_t seed = 0; seed < 5; ++seed) {
      RandomStream random(seed, 0);
      const Matrix points = random_points(random, side);
      const Triangulation found = triangulate(points);
      const Index triangles = static_cast<Index>(found.triangles.size()) / 3;
      Index intruders = 0;
      for (Index t = 0; t < triangles; ++t) {
        for (Index point = 0; point < points.rows(); ++point) {
          if (inside_circle(points, found.triangles.data() + 3 * t, point) > 0) ++intruders;
        }
      }
      CHECK(intruders == 0);
      CHECK(triangles == 2 * points.rows() - 2 - static_cast<Index>(found.hull.size()));
      CHECK(static_cast<Index>(found.edges.size()) / 2 == points.rows() + triangles - 1);
    }
  }
}
