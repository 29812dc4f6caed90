#include "moments/quadratic_moments.h"

#include <algorithm>

#include "dense/sorting.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "search/scalar.h"

namespace semisar {
namespace {

constexpr int kMaxSteps = 60;
constexpr Index kExactRows = 1500;

// The parabolas in lambda through the moments at centre - step, centre and centre + step.
struct MomentPath {
  MomentPath(const std::function<Vector(double)>& moments, const double centre, const double step) {
    const Vector below = moments(centre - step);
    const Vector above = moments(centre + step);
    const Vector middle = moments(centre);
    quadratic = (below + above - 2 * middle) / (2 * square(step));
    linear = (above - below) / (2 * step) - 2 * centre * quadratic;
    constant = middle - centre * (linear + centre * quadratic);
  }

  Vector at(const double lambda) const { return constant + lambda * (linear + lambda * quadratic); }
  Vector slope(const double lambda) const { return linear + 2 * lambda * quadratic; }

  // The admissible lambda at which the criterion with these weights is least, or has the trough
  // nearest to `start`.
  double minimise(const Matrix& weights, System& system,
                  const std::optional<double> start = std::nullopt) const {
    const auto criterion = [&](const double x) {
      return sandwich(at(x).transpose(), weights)(0, 0);
    };
    const Slope descent = [&](const double x) {
      return -slope(x).dot(times(weights, at(x)).col(0));
    };
    double lambda = 0;
    do {
      const Interval range{0.9999 * system.range().searched().lower,
                           0.9999 * system.range().searched().upper};
      const std::vector<double> troughs =
          start ? std::vector<double>{*start} : find_peaks(descent, range, 64);
      lambda = *std::min_element(
          troughs.begin(), troughs.end(),
          [&](const double a, const double b) { return criterion(a) < criterion(b); });
      lambda = climb(descent, lambda, range);
    } while (system.range().widen_near(lambda));
    return lambda;
  }

  Vector constant;
  Vector linear;
  Vector quadratic;
};

}  // namespace

QuadraticMoments::QuadraticMoments(const Regression& regression, WithinTransform& transform,
                                   const SparseView& weights)
    : regression_(regression), transform_(transform), weights_(weights) {
  const Network& network = transform.terms().error().system->network();
  const Grouping* const clusters = regression.panel == nullptr ? regression.clusters : nullptr;
  forms_.emplace_back(cross_product(network.w()));
  forms_.emplace_back(0.5 * (network.w() + network.wt()));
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

Operator QuadraticMoments::matrix(const Index r) const {
  return [form = view(forms_[r])](Block& x, bool /*transposed*/) { x = multiply(form, x); };
}

std::vector<Operator> QuadraticMoments::matrices() const {
  std::vector<Operator> all(count());
  for (Index r = 0; r < count(); ++r) all[r] = transform_.on_rows(matrix(r));
  return all;
}

// The forms reach only two steps, so few colours leave the probes no error.
const Matrix& QuadraticMoments::centres(const double lambda) {
  if (lambda == lambda_ || (centres_.size() > 0 && transform_.error_is_invariant()))
    return centres_;
  lambda_ = lambda;
  const Index n = weights_.rows();
  leverage_factors_ = semisar::leverage_factors(transform_.one_minus_leverage(lambda));
  const bool first = centres_.size() == 0;
  centres_.resize(n, count());
  for (Index r = 0; r < count(); ++r) {
    const double spread = forms_[r].norm() * std::sqrt(2 * transform_.copies());
    const Operator k = matrix(r);
    const auto second = [&k](const Block& v, const Block& /*z*/) { return applied(k, v, false); };
    centres_.col(r) = -transform_
                           .lost_diagonal(k, second, lambda, nullptr, Vector::Ones(n),
                                          {first ? 0.005 * spread : kInfinity})
                           .values.cwiseProduct(leverage_factors_);
  }
  return centres_;
}

Matrix QuadraticMoments::images(const Vector& e, const double lambda) {
  Matrix result = unfilled(e.size(), count());
  for (Index r = 0; r < count(); ++r) {
    result.col(r) =
        transform_.on_rows([&](const MatrixRef& x) { return multiply(view(forms_[r]), x); }, e);
  }
  if (regression_.is_grouped()) result -= e.asDiagonal() * centres(lambda);
  return result;
}

// Each round takes the minimum of the parabolas that match the moments at the last lambda.
QuadraticMoments::Minimum QuadraticMoments::minimise(const Vector& u, const Matrix& weights) {
  const Vector lagged = multiply(weights_, u);
  const auto moments = [&](const double lambda) -> Vector {
    const Vector e = transform_.remove(u - lambda * lagged, lambda);
    return cross(images(e, lambda), e);
  };
  System& system = *transform_.terms().error().system;
  const double unit = 1 / system.network().norm_bound();
  if (transform_.error_is_invariant()) {
    const MomentPath path(moments, 0, unit / 2);
    const double lambda = path.minimise(weights, system);
    return {lambda, path.slope(lambda)};
  }
  double lambda = 0;
  for (int count = 0; count < kMaxSteps; ++count) {
    const double room = std::min(unit, system.range().searched().room(lambda));
    if (room < 1e-3 * unit) break;
    const MomentPath path(moments, lambda, 1e-3 * room);
    const double step = path.minimise(weights, system, lambda) - lambda;
    lambda += Interval{-room / 2, room / 2}.clamp(step);
    if (std::abs(step) < 1e-6 * unit) return {lambda, path.slope(lambda)};
  }
  throw NoSolution(
      "Once the effects are removed, the moments have no minimum inside the admissible interval. "
      "Use fewer `effects`.");
}

// For the standard deviations s of the errors, twice the squared norm of s Q (A - d) Q s.
Matrix QuadraticMoments::add_covariance(const Matrix& known, const Vector& e, const double lambda) {
  if (!regression_.is_grouped()) {
    const Vector variances = e.cwiseAbs2();
    Matrix traces(count(), count());
    for (Index r = 0; r < count(); ++r) {
      for (Index s = 0; s <= r; ++s) {
        const Sparse products = forms_[r].cwiseProduct(forms_[s]);
        traces(r, s) = traces(s, r) = variances.dot(multiply(view(products), variances).col(0));
      }
    }
    return known + 2 * traces;
  }
  centres(lambda);
  const Vector deviations = e.cwiseAbs().cwiseProduct(leverage_factors_.cwiseSqrt());
  const std::shared_ptr<const Effects> effects = transform_.effects_at(lambda);
  // The probes follow the ranks of the residuals, so the order of the rows has no effect.
  const std::vector<int> order = sort_order(e);
  std::vector<Operator> scaled = matrices();
  for (Index r = 0; r < count(); ++r) {
    scaled[r] = [&, r, inner = scaled[r]](Block& by_rank, bool /*transposed*/) {
      Block x(by_rank.size());
      for (Index k = 0; k < e.size(); ++k) x[order[k]] = deviations[order[k]] * by_rank[k];
      if (effects) effects->remove_in_place(x, false);
      const Block image = applied(inner, x, false);
      for (Index i = 0; i < e.size(); ++i) x[i] = image[i] - centres_(i, r) * x[i];
      if (effects) effects->remove_in_place(x, false);
      for (Index k = 0; k < e.size(); ++k) by_rank[k] = deviations[order[k]] * x[order[k]];
    };
  }
  const bool exact = !takes(FastPath::kProbedTraces, e.size() > kExactRows);
  return add_transposed_traces(known, scaled, 1, {e.size(), exact, 0.01, 16}).matrix;
}

}  // namespace semisar
