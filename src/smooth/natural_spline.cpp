#include "smooth/natural_spline.h"

#include <algorithm>
#include <vector>

#include "dense/least_squares.h"
#include "dense/sorting.h"
#include "network/products.h"

namespace semisar {

namespace {

Vector quantile_knots(const VectorRef& sorted, const Index df, const double share_even) {
  Interval ends{sorted_quantile(sorted, 0.01), sorted_quantile(sorted, 0.99)};
  if (!(ends.lower < ends.upper)) ends = {sorted[0], sorted[sorted.size() - 1]};
  const double least_gap = 1e-3 * (ends.upper - ends.lower) / real(df);
  std::vector<double> knots{ends.lower};
  for (Index j = 1; j < df; ++j) {
    const double share = real(j) / real(df);
    const double next = (1 - share_even) * sorted_quantile(sorted, share) +
                        share_even * (ends.lower + share * (ends.upper - ends.lower));
    if (next - knots.back() > least_gap && ends.upper - next > least_gap) knots.push_back(next);
  }
  knots.push_back(ends.upper);
  return Eigen::Map<const Vector>(knots.data(), static_cast<Index>(knots.size()));
}

}  // namespace

// A second derivative of zero at each end fixes the outer coefficients. Holding the second
// coefficient at zero takes out the constant.
NaturalBasis::NaturalBasis(const VectorRef& sorted, const Index df, const double share_even)
    : splines_(quantile_knots(sorted, df, share_even)) {
  const Index p = splines_.size();
  const Vector knots = splines_.breaks();
  const Matrix bends =
      splines_.design(Eigen::Vector2d(knots[0], knots[knots.size() - 1]), 2).toDense();
  to_splines_ = Matrix::Identity(p, p).middleCols(2, p - 3);
  to_splines_.row(0) = -bends.row(0).segment(2, p - 3) / bends(0, 0);
  to_splines_.row(p - 1) = -bends.row(1).segment(2, p - 3) / bends(1, p - 1);
}

Matrix NaturalBasis::design(const VectorRef& x, const int derivative) const {
  return multiply(view(splines_.design(x, derivative)), to_splines_);
}

Matrix NaturalBasis::through(const MatrixRef& values) const {
  const Matrix at_knots = join({design(splines_.breaks(), 0), Vector::Ones(size() + 1)});
  return times(inverse_general(at_knots), values).topRows(size());
}

}  // namespace semisar
