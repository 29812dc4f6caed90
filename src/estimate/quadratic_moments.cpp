#include "estimate/quadratic_moments.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "estimate/search.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

QuadraticMoments::QuadraticMoments(const Network& network, const Grouping* const clusters)
    : forms_{2 * cross_product(network.w()), network.w() + network.wt()} {
  for (Sparse& form : forms_)
    form.prune([clusters](const Index i, const Index j, double) {
      return clusters == nullptr ? i != j : (*clusters)[i] != (*clusters)[j];
    });
  if (forms_[1].nonZeros() == 0) {
    throw FitError(
        "No link of the weights joins two clusters, so lambda cannot be told from the "
        "correlation within them. Use finer clusters, or a model without lambda.");
  }
  // With one neighbour each, or none shared, M'M is diagonal and gives no moment.
  if (forms_[0].nonZeros() == 0) forms_.erase(forms_.begin());
}

Matrix QuadraticMoments::images(const Vector& e) const {
  Matrix result(e.size(), count());
  for (Index r = 0; r < count(); ++r) result.col(r) = multiply(form(r), e);
  return result;
}

Matrix QuadraticMoments::covariance(const Vector& variances) const {
  Matrix result(count(), count());
  for (Index r = 0; r < count(); ++r) {
    for (Index s = 0; s <= r; ++s) {
      const Sparse products = forms_[r].cwiseProduct(forms_[s]);
      result(r, s) = result(s, r) = variances.dot(multiply(view(products), variances).col(0)) / 2;
    }
  }
  return result;
}

MomentPath::MomentPath(const QuadraticMoments& moments, const Vector& u, const Vector& lagged)
    : constant(cross(moments.images(u), u) / 2),
      linear(-cross(moments.images(u), lagged)),
      quadratic(cross(moments.images(lagged), lagged) / 2) {}

MomentPath::MomentPath(const std::function<Vector(double)>& moments, const double centre,
                       const double step) {
  const Vector below = moments(centre - step);
  const Vector above = moments(centre + step);
  const Vector middle = moments(centre);
  quadratic = (below + above - 2 * middle) / (2 * square(step));
  linear = (above - below) / (2 * step) - 2 * centre * quadratic;
  constant = middle - centre * (linear + centre * quadratic);
}

double MomentPath::minimise(const Matrix& weights, System& system,
                            const std::optional<double> start) const {
  const auto criterion = [&](const double x) { return sandwich(at(x).transpose(), weights)(0, 0); };
  const Slope descent = [&](const double x) { return -slope(x).dot(times(weights, at(x)).col(0)); };
  double lambda = 0;
  do {
    const Interval range{0.9999 * system.range().searched().lower,
                         0.9999 * system.range().searched().upper};
    const std::vector<double> troughs =
        start ? std::vector<double>{*start} : find_peaks(descent, range, 64);
    lambda = *std::min_element(troughs.begin(), troughs.end(), [&](const double a, const double b) {
      return criterion(a) < criterion(b);
    });
    lambda = climb(descent, lambda, range);
  } while (system.range().widen_near(lambda));
  return lambda;
}

}  // namespace semisar
