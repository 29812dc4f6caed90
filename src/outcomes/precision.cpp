#include "outcomes/precision.h"

#include <string>

#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"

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

std::vector<Sparse> precision_terms(const Weights& weights, const SparseView& loadings) {
  std::vector<Sparse> lagged;
  lagged.reserve(weights.size());
  std::vector<Sparse> terms;
  terms.push_back(cross_product(loadings));
  for (const SparseView& w : weights) {
    const Sparse& latest = lagged.emplace_back(product(w, loadings));
    Sparse gram = affordable_gram(latest);
    for (std::size_t j = 0; j < lagged.size(); ++j) {
      const Sparse half =
          product(view(transpose(j == 0 ? loadings : view(lagged[j - 1]))), view(latest));
      terms.emplace_back(half + transpose(view(half)));
    }
    terms.push_back(std::move(gram));
  }
  return terms;
}

Sparse summed_terms(const std::vector<Sparse>& terms) {
  Sparse sum = terms.front();
  for (std::size_t j = 1; j < terms.size(); ++j) sum = Sparse(sum + terms[j]);
  return sum;
}

// The coefficient of B_j in A L.
double filter_coefficient(const Vector& rho, const Index j) { return j == 0 ? 1 : -rho[j - 1]; }

}  // namespace

Block filtered(const Weights& weights, const Vector& rho, const Block& x) {
  if (weights.empty()) return x;
  Block result;
  filter(weights[0], rho[0], x, result);
  for (Index k = 1; k < rho.size(); ++k) {
    sweep(weights[k], x.data(),
          [out = result.data(), by = rho[k]](const Index i, const Lanes& lag, Sums<Lanes>&) {
            out[i] -= by * lag;
          });
  }
  return result;
}

Matrix filtered(const Weights& weights, const Vector& rho, const MatrixRef& x) {
  Matrix result = x;
  for (Index k = 0; k < rho.size(); ++k) result -= rho[k] * multiply(weights[k], x);
  return result;
}

TransposedWeights::TransposedWeights(const Weights& weights) {
  matrices_.reserve(weights.size());
  for (const SparseView& w : weights) views_.push_back(view(matrices_.emplace_back(transpose(w))));
}

LatentPrecision::LatentPrecision(const Weights& weights, const SparseView& loadings)
    : LatentPrecision(precision_terms(weights, loadings)) {}

LatentPrecision::LatentPrecision(const std::vector<Sparse>& terms)
    : analysis_(view(summed_terms(terms))) {
  require_affordable(analysis_.plan().fill, analysis_.plan().flops);
  analysis_.build_fronts();
  terms_ = unfilled(analysis_.pattern().nonZeros(), static_cast<Index>(terms.size()));
  for (Index j = 0; j < terms_.cols(); ++j) terms_.col(j) = analysis_.align(view(terms[j]));
}

Factor LatentPrecision::factor(const Vector& rho, const double sigma, const Vector& added) const {
  Vector values = unfilled<Vector>(terms_.rows());
  parallel_rows(values.size(), [&](const Index begin, const Index end) {
    auto part = values.segment(begin, end - begin);
    part.setZero();
    for (Index k = 0, column = 0; k <= rho.size(); ++k) {
      for (Index j = 0; j <= k; ++j, ++column) {
        part += filter_coefficient(rho, j) * filter_coefficient(rho, k) / square(sigma) *
                terms_.col(column).segment(begin, end - begin);
      }
    }
  });
  analysis_.add_diagonal(added, values);
  return {analysis_, values, true, Keep::kFactors};
}

Vector LatentPrecision::lag_traces(const Vector& rho, const Vector& inverse) const {
  Vector traces = Vector::Zero(rho.size());
  for (Index k = 1, column = 1; k <= rho.size(); ++k) {
    for (Index j = 0; j <= k; ++j, ++column) {
      const double trace = inverse.dot(terms_.col(column)) / (j == k ? 1 : 2);
      traces[k - 1] += filter_coefficient(rho, j) * trace;
      if (j > 0 && j < k) traces[j - 1] += filter_coefficient(rho, k) * trace;
    }
  }
  return traces;
}

Matrix solve_columns(const Factor& factor, const MatrixRef& columns) {
  return by_blocks(columns, columns.rows(), [&](Block& x) { factor.solve(x.data(), false); });
}

}  // namespace semisar
