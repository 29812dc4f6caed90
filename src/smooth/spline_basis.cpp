#include "smooth/spline_basis.h"

#include <cmath>

#include "dense/least_squares.h"
#include "runtime/parallel.h"

namespace semisar {

SplineBasis::SplineBasis(const VectorRef& breaks) : knots_(breaks.size() + 6) {
  knots_ << Vector::Constant(3, breaks[0]), breaks, Vector::Constant(3, breaks[breaks.size() - 1]);
  for (Index span = 3; span < size(); ++span) {
    Eigen::Matrix4d& piece = pieces_.emplace_back();
    for (int order = 0; order < 4; ++order)
      piece.col(order) = Eigen::Vector4d(evaluate(span, knots_[span], order).data());
  }
}

// The recurrence of Cox and de Boor, whose last steps become differences for a derivative.
std::array<double, 4> SplineBasis::evaluate(const Index span, const double x,
                                            const int derivative) const {
  std::array<double, 4> values{1, 0, 0, 0};
  for (int degree = 1; degree <= 3; ++degree) {
    const bool differentiate = degree > 3 - derivative;
    double carried = 0;
    for (int j = 0; j < degree; ++j) {
      const double left = knots_[span + 1 + j - degree];
      const double right = knots_[span + 1 + j];
      const double share = values[j] / (right - left);
      values[j] = carried + share * (differentiate ? -degree : right - x);
      carried = share * (differentiate ? degree : x - left);
    }
    values[degree] = carried;
  }
  return values;
}

SplineBasis::Row SplineBasis::row(const double x, const int derivative) const {
  const double inside = Interval{knots_[0], knots_[size()]}.clamp(x);
  // Counting has no branch to mispredict, and there are few knots.
  const Index first = (knots_.segment(4, size() - 4).array() <= inside).count();
  const double t = inside - knots_[first + 3];
  const Eigen::Matrix4d& piece = pieces_[first];
  if (derivative == 2) return {first, piece.col(2) + t * piece.col(3)};
  const Eigen::Vector4d slopes = piece.col(1) + t * (piece.col(2) + t / 2 * piece.col(3));
  if (derivative == 1) return {first, slopes};
  return {first, piece.col(0) + t * (piece.col(1) + t / 2 * (piece.col(2) + t / 3 * piece.col(3))) +
                     (x - inside) * slopes};
}

Sparse SplineBasis::design(const VectorRef& x, const int derivative) const {
  Sparse rows(x.size(), size());
  rows.resizeNonZeros(4 * x.size());
  prefer_large_pages(rows.valuePtr(), 4 * x.size() * sizeof(double));
  prefer_large_pages(rows.innerIndexPtr(), 4 * x.size() * sizeof(int));
  parallel_rows(x.size(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) {
      const auto [first, values] = row(x[i], derivative);
      for (int j = 0; j < 4; ++j) {
        rows.innerIndexPtr()[4 * i + j] = static_cast<int>(first + j);
        rows.valuePtr()[4 * i + j] = values[j];
      }
      rows.outerIndexPtr()[i + 1] = static_cast<int>(4 * (i + 1));
    }
  });
  return rows;
}

Vector SplineBasis::greville_points() const {
  return (knots_.segment(1, size()) + knots_.segment(2, size()) + knots_.segment(3, size())) / 3;
}

// Second derivatives are linear between breakpoints, so two Gauss points in each gap are exact.
Matrix SplineBasis::roughness() const {
  const Vector ends = breaks();
  const Index gaps = ends.size() - 1;
  const Vector half = (ends.tail(gaps) - ends.head(gaps)) / 2;
  Matrix total = Matrix::Zero(size(), size());
  for (const double node : {1 - 1 / std::sqrt(3.0), 1 + 1 / std::sqrt(3.0)}) {
    const Matrix rows =
        half.cwiseSqrt().asDiagonal() * design(ends.head(gaps) + node * half, 2).toDense();
    total += cross(rows, rows);
  }
  return total;
}

}  // namespace semisar
