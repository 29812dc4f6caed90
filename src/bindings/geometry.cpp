#include <algorithm>
#include <atomic>
#include <numeric>
#include <tuple>

#include "bindings/convert.h"
#include "geometry/contacts.h"
#include "geometry/neighbours.h"
#include "geometry/triangulation.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

using namespace semisar;

namespace {

// Reads the list that ring_vertices() makes in R.
Borders read_borders(SEXP borders) {
  return {matrix_view(element(borders, "points")), vector_view(element(borders, "ring_sizes")),
          vector_view(element(borders, "shape_sizes"))};
}

// A row for each run of `width` points, which R numbers from 1.
Rcpp::IntegerMatrix point_rows(const std::vector<int>& points, const int width) {
  Rcpp::IntegerMatrix rows(static_cast<int>(points.size()) / width, width);
  for (int k = 0; k < rows.size(); ++k) rows(k / width, k % width) = points[k] + 1;
  return rows;
}

// The links of each unit in turn, which threads may fill in.
class LinkTable {
 public:
  explicit LinkTable(const LargeVector<int>& counts) : starts_(counts.size() + 1, 0) {
    std::partial_sum(counts.begin(), counts.end(), starts_.begin() + 1);
    to_.resize(starts_.back());
    distances_ = unfilled<Vector>(starts_.back());
    result_.add("counts", r_integers(counts));
  }

  void fill(const int unit, const std::vector<Neighbour>& neighbours) {
    int position = starts_[unit];
    for (const Neighbour& other : neighbours) {
      to_[position] = other.unit + 1;
      distances_[position++] = std::sqrt(other.squared_distance);
    }
  }

  Rcpp::List list() {
    return result_.add("to", r_integers(to_)).add("distance", r_vector(distances_)).list();
  }

 private:
  LargeVector<int> starts_;
  LargeVector<int> to_;
  Vector distances_;
  ListBuilder result_;
};

}  // namespace

// Each unit's links are in the order of their distances, and then of their rows.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_nearest_links(SEXP points, const int k) {
  LinkTable table(LargeVector<int>(Rf_nrows(points), k));
  for_each_nearest(matrix_view(points), k, [&](const int unit, std::vector<Neighbour>& neighbours) {
    std::sort(neighbours.begin(), neighbours.end(), [](const Neighbour& a, const Neighbour& b) {
      return std::tie(a.squared_distance, a.unit) < std::tie(b.squared_distance, b.unit);
    });
    table.fill(unit, neighbours);
  });
  return table.list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_band_links(SEXP points, const double radius, const double most) {
  LargeVector<int> counts(Rf_nrows(points));
  std::atomic<Index> total{0};
  for_each_within(matrix_view(points), radius, [&](const int unit, const auto& neighbours) {
    counts[unit] = static_cast<int>(neighbours.size());
    if (real(total += counts[unit]) > most)
      throw SizeError("`W` would have more than 100 million links. Use a smaller distance.");
  });
  LinkTable table(counts);
  for_each_within(matrix_view(points), radius,
                  [&](const int unit, const auto& neighbours) { table.fill(unit, neighbours); });
  return table.list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_nearest_distances(SEXP points, SEXP targets) {
  return r_vector(nearest_distances(matrix_view(points), matrix_view(targets)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_border_boxes(SEXP borders) {
  return r_matrix(read_borders(borders).boxes());
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_contact_extents(SEXP borders, SEXP pairs, const double snap) {
  constexpr Index kRun = 256;
  const Borders shapes = read_borders(borders);
  const MatrixRef ends = matrix_view(pairs);
  Vector extents(ends.rows());
  Progress progress("Comparing borders", ends.rows());
  parallel_for((ends.rows() + kRun - 1) / kRun, [&](const Index run) {
    for (Index k = run * kRun; k < std::min(ends.rows(), (run + 1) * kRun); ++k) {
      extents[k] = shapes.contact_extent(static_cast<Index>(ends(k, 0)) - 1,
                                         static_cast<Index>(ends(k, 1)) - 1, snap);
      progress.advance();
    }
  });
  return r_vector(extents);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_triangulate(SEXP points) {
  const Triangulation mesh = triangulate(matrix_view(points));
  return ListBuilder()
      .add("edges", point_rows(mesh.edges, 2))
      .add("triangles", point_rows(mesh.triangles, 3))
      .add("hull", point_rows(mesh.hull, 1))
      .list();
}
