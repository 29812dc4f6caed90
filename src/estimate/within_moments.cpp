#include "estimate/within_moments.h"

#include "dense/sorting.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

constexpr int kMaxSteps = 60;
constexpr Index kExactRows = 1500;

}  // namespace

WithinMoments::WithinMoments(Contrasts& contrasts, const SparseView& weights,
                             const Grouping* const clusters)
    : contrasts_(contrasts),
      weights_(weights),
      forms_(contrasts.error().system->network(), clusters) {}

Operator WithinMoments::kernel(const Index r) const {
  return [form = forms_.form(r)](Block& x, bool /*transposed*/) {
    Block image;
    multiply(form, x, image);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = 0.5 * image[i];
  };
}

std::vector<Operator> WithinMoments::kernels() const {
  std::vector<Operator> all(count());
  for (Index r = 0; r < count(); ++r) all[r] = contrasts_.on_rows(kernel(r));
  return all;
}

// The forms reach only two steps, so few colours leave the probes no error.
const Matrix& WithinMoments::centres(const double lambda) {
  if (lambda == lambda_ || (centres_.size() > 0 && contrasts_.error_is_closed())) return centres_;
  lambda_ = lambda;
  const Index n = weights_.rows();
  inverse_shares_ = semisar::inverse_shares(contrasts_.shares(lambda));
  const bool first = centres_.size() == 0;
  centres_.resize(n, count());
  for (Index r = 0; r < count(); ++r) {
    const double spread = forms_.form(r).norm() * std::sqrt(contrasts_.copies() / 2);
    centres_.col(r) = -contrasts_
                           .lost_diagonal(kernel(r), true, lambda, Vector::Ones(n),
                                          first ? 0.005 * spread : kInfinity)
                           .values.cwiseProduct(inverse_shares_);
  }
  return centres_;
}

const Vector& WithinMoments::inverse_shares(const double lambda) {
  centres(lambda);
  return inverse_shares_;
}

Matrix WithinMoments::halves(const Vector& e, const double lambda) {
  Matrix result = -(e.asDiagonal() * centres(lambda));
  for (Index r = 0; r < count(); ++r) result.col(r) += contrasts_.on_rows(kernel(r), e);
  return result;
}

// Each round takes the minimum of the parabolas that match the moments at the last lambda.
WithinMoments::Minimum WithinMoments::minimise(const Vector& u, const Matrix& weights) {
  const Vector lagged = multiply(weights_, u);
  const auto moments = [&](const double lambda) -> Vector {
    const Vector e = contrasts_.remove(u - lambda * lagged, lambda);
    return cross(halves(e, lambda), e);
  };
  System& system = *contrasts_.error().system;
  const double unit = 1 / system.network().norm_bound();
  if (contrasts_.error_is_closed()) {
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
  throw FitError(
      "Once the effects are removed, the moments have no minimum inside the admissible interval. "
      "Use `estimator = \"robust\"`, or fewer `effects`.");
}

// For a symmetric kernel K and deviations s, twice the squared norm of s Q (K - d) Q s.
Matrix WithinMoments::add_covariance(const Matrix& known, const Vector& e, const double lambda) {
  const Vector deviations = e.cwiseAbs().cwiseProduct(inverse_shares(lambda).cwiseSqrt());
  const std::shared_ptr<const Effects> effects = contrasts_.effects_at(lambda);
  // The probes follow the ranks of the residuals, so the order of the rows has no effect.
  const std::vector<int> order = sort_order(e);
  std::vector<Operator> scaled = kernels();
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
