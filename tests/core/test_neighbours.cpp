#include <algorithm>
#include <numeric>
#include <set>

#include "cases.h"
#include "geometry/neighbours.h"

using namespace semisar;

namespace {

// Whole coordinates, so that on a small side many distances tie exactly and many points repeat. A
// few points lie far from the rest.
void for_random_points(const std::function<void(const Matrix&, RandomStream&)>& body) {
  for (const Index axes : {1, 2, 3, 5}) {
    for (const double side : {2.0, 9.0, 1000.0}) {
      RandomStream random(axes, 0);
      Matrix points = (side * random_matrix(random, 120, axes)).array().round();
      points.topRows(3) *= 8;
      body(points, random);
    }
  }
}

Vector distances_from(const Matrix& points, const Index unit) {
  return (points.rowwise() - points.row(unit)).rowwise().norm();
}

std::vector<int> others_by_distance(const Matrix& points, const int unit) {
  const Vector distances = distances_from(points, unit);
  std::vector<int> others(points.rows());
  std::iota(others.begin(), others.end(), 0);
  others.erase(others.begin() + unit);
  std::stable_sort(others.begin(), others.end(),
                   [&](const int a, const int b) { return distances[a] < distances[b]; });
  return others;
}

NeighbourVisitor recorder(std::vector<std::set<int>>& sets) {
  return [&sets](const int unit, const std::vector<Neighbour>& found) {
    for (const Neighbour& other : found) sets[unit].insert(other.unit);
  };
}

}  // namespace

TEST_CASE("the nearest neighbours and their kernel are those of a full search") {
  for_random_points([](const Matrix& points, RandomStream& random) {
    const Index n = points.rows();
    for (const Index k : {1, 7, 119}) {
      std::vector<std::set<int>> found(n);
      std::vector<std::set<int>> expected(n);
      Matrix kernel = Matrix::Identity(n, n);
      for_each_nearest(points, k, recorder(found));
      for (int unit = 0; unit < n; ++unit) {
        const std::vector<int> others = others_by_distance(points, unit);
        const Vector distances = distances_from(points, unit);
        expected[unit].insert(others.begin(), others.begin() + k);
        for (const int other : expected[unit])
          kernel(unit, other) = 1 - distances[other] / std::max(distances[others[k - 1]], 1e-9);
      }
      CHECK(found == expected);
      const Matrix x = random_matrix(random, n, 2);
      CHECK(gap(nearest_kernel_product(points, k, x, 1), product(kernel, x)) < 1e-12);
      CHECK(gap(nearest_kernel_product(points, k, x, 2), product(kernel.cwiseAbs2().eval(), x)) <
            1e-12);
    }
  });
}

TEST_CASE("a band holds the units at its edge, and a target finds its nearest point") {
  for_random_points([](const Matrix& points, RandomStream&) {
    const Index n = points.rows();
    const double radius = distances_from(points, 10)[others_by_distance(points, 10)[20]];
    std::vector<std::set<int>> found(n);
    std::vector<std::set<int>> expected(n);
    Vector nearest(n);
    for_each_within(points, radius, recorder(found));
    for (int unit = 0; unit < n; ++unit) {
      const Vector distances = distances_from(points, unit);
      nearest[unit] = distances.tail(2).minCoeff();
      for (int other = 0; other < n; ++other) {
        if (other != unit && distances[other] <= radius) expected[unit].insert(other);
      }
    }
    CHECK(found == expected);
    CHECK(gap(nearest_distances(points.bottomRows(2), points), nearest) < 1e-14);
  });
}
