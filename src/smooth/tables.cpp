#include "smooth/tables.h"

#include <algorithm>

#include "runtime/parallel.h"

namespace semisar {
namespace {

struct Place {
  Index cell = 0;
  double share = 0;
};

Place place_on(const Vector& axis, const double x) {
  const double* const first = axis.data();
  const Index cell = std::upper_bound(first + 1, first + axis.size() - 1, x) - first - 1;
  return {cell, (x - axis[cell]) / (axis[cell + 1] - axis[cell])};
}

}  // namespace

void interpolate(const std::vector<Vector>& axes, const MatrixRef& table, const MatrixRef& points,
                 Eigen::Ref<Matrix> values) {
  const Index stride = axes.size() == 1 ? 0 : axes.front().size();
  parallel_rows(points.rows(), [&](const Index begin, const Index end) {
    std::vector<Place> first(end - begin);
    std::vector<Place> second(end - begin);
    for (Index i = begin; i < end; ++i) {
      first[i - begin] = place_on(axes.front(), points(i, 0));
      if (stride > 0) second[i - begin] = place_on(axes.back(), points(i, 1));
    }
    for (Index j = 0; j < table.cols(); ++j) {
      for (Index i = begin; i < end; ++i) {
        const Place& a = first[i - begin];
        const Place& b = second[i - begin];
        const double* const corner = table.col(j).data() + a.cell + stride * b.cell;
        const double near = corner[0] + a.share * (corner[1] - corner[0]);
        const double far = corner[stride] + a.share * (corner[stride + 1] - corner[stride]);
        values(i, j) = near + b.share * (far - near);
      }
    }
  });
}

}  // namespace semisar
