#include "bindings/convert.h"
#include "geometry/contacts.h"
#include "geometry/triangulation.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

using namespace semisar;

namespace {

// From the list that ring_vertices() makes in R.
Borders read_borders(SEXP borders) {
  return {matrix_view(element(borders, "points")), vector_view(element(borders, "ring_sizes")),
          vector_view(element(borders, "shape_sizes"))};
}

// A row for each run of `width` points, which R numbers from 1.
Rcpp::NumericMatrix point_rows(const std::vector<int>& points, const int width) {
  Rcpp::NumericMatrix rows(static_cast<int>(points.size()) / width, width);
  for (int k = 0; k < rows.size(); ++k) rows(k / width, k % width) = points[k] + 1;
  return rows;
}

}  // namespace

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
