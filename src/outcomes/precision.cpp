#include "outcomes/precision.h"

#include <string>

#include "factor/solver.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// A rook lattice of a million units has 130 million entries, and takes 2e11 operations.
constexpr double kMaxFill = 3e8;
constexpr double kMaxFlops = 1e12;

void require_affordable(const double fill, const double flops) {
  if (fill <= std::min(kMaxFill, memory_limit() / 24) && flops <= kMaxFlops) return;
  throw SizeError(
      "This model factorises (I - rho W)'(I - rho W) some 40 times, and for these weights each "
      "factor would hold at least " +
      std::to_string(static_cast<long long>(std::ceil(fill / 1e6))) +
      " million entries. Use weights with fewer neighbours and fewer long-range links, or a linear "
      "model of the complete rows, which needs no factor.");
}

// The entries of one row of m are all linked in m'm, which bounds the factor at no cost.
Sparse affordable_gram(const Sparse& m) {
  double longest = 0;
  for (Index i = 0; i < m.rows(); ++i) {
    longest = std::max(longest, real(m.outerIndexPtr()[i + 1] - m.outerIndexPtr()[i]));
  }
  require_affordable(square(longest) / 2, longest * square(longest) / 3);
  return cross_product(view(m));
}

}  // namespace

struct LatentPrecision::Terms {
  Terms(const SparseView& w, const SparseView& loadings) : constant(cross_product(loadings)) {
    const Sparse lagged = product(w, loadings);
    quadratic = affordable_gram(lagged);
    const Sparse half = product(view(transpose(loadings)), view(lagged));
    linear = half + transpose(view(half));
  }

  Sparse constant;
  Sparse linear;
  Sparse quadratic;
};

LatentPrecision::LatentPrecision(const SparseView& w, const SparseView& loadings)
    : LatentPrecision(Terms(w, loadings)) {}

LatentPrecision::LatentPrecision(const Terms& terms)
    : analysis_(view(Sparse(terms.constant + terms.linear + terms.quadratic))) {
  require_affordable(analysis_.plan().fill, analysis_.plan().flops);
  analysis_.build_fronts();
  constant_ = analysis_.align(view(terms.constant));
  linear_ = analysis_.align(view(terms.linear));
  quadratic_ = analysis_.align(view(terms.quadratic));
}

Factor LatentPrecision::factor(const double rho, const double sigma, const Vector& added) const {
  Vector values = unfilled<Vector>(constant_.size());
  parallel_rows(values.size(), [&](const Index begin, const Index end) {
    const auto part = [&](const Vector& whole) { return whole.segment(begin, end - begin); };
    values.segment(begin, end - begin) =
        (part(constant_) - rho * (part(linear_) - rho * part(quadratic_))) * (1 / square(sigma));
  });
  analysis_.add_diagonal(added, values);
  return {analysis_, values, true, Keep::kFactors};
}

double LatentPrecision::lag_trace(const double rho, const Vector& inverse) const {
  return inverse.dot(linear_ / 2 - rho * quadratic_);
}

Matrix solve_columns(const Factor& factor, const MatrixRef& columns) {
  return by_blocks(columns, columns.rows(), [&](Block& x) { factor.solve(x.data(), false); });
}

// A^-1 = S A' for S = (A'A)^-1, and W'A lies within the pattern of A'A.
std::vector<LatentMargins> latent_margins(const SparseView& w, const VectorRef& rhos,
                                          const MatrixRef& columns) {
  const LatentPrecision precision(w, view(identity(w.rows())));
  const Analysis& analysis = precision.analysis();
  const Sparse transposed = transpose(w);
  const Vector aligned = analysis.align(view(transposed));
  const Matrix lagged = multiply(view(transposed), columns);
  std::vector<LatentMargins> margins;
  Progress progress("Latent variances", rhos.size());
  for (Index j = 0; j < rhos.size(); ++j) {
    const Factor factor = precision.factor(rhos[j], 1, Vector::Zero(w.rows()));
    if (!factor.pivots_positive()) throw RangeError(kSingularSystem);
    const Vector inverse = factor.selected_inverse();
    margins.push_back(
        {analysis.diagonal(inverse),
         analysis.row_products(inverse, aligned - rhos[j] * precision.quadratic_term()),
         solve_columns(factor, columns - rhos[j] * lagged)});
    progress.advance();
  }
  return margins;
}

}  // namespace semisar
