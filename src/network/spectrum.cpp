#include "network/spectrum.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "runtime/random.h"
#include "search/scalar.h"

namespace semisar {
namespace {

// Positive, so that it leans towards the leading eigenvector of non-negative weights.
Vector start_vector(const Index n) {
  RandomStream stream(0, 0);
  Vector x(n);
  for (Index i = 0; i < n; ++i) x[i] = stream.uniform();
  return x.normalized();
}

// The largest eigenvalue of the tridiagonal matrix with diagonal sign * alpha, by Sturm bisection.
double largest_ritz_value(const std::vector<double>& alpha, const std::vector<double>& beta,
                          const double sign, const double bound) {
  const auto is_above_all = [&](const double x) {
    double pivot = 1;
    for (std::size_t k = 0; k < alpha.size() && pivot > 0; ++k)
      pivot = x - sign * alpha[k] - square(beta[k]) / pivot;
    return pivot > 0;
  };
  return last_holding(is_above_all, bound, -bound, 52);
}

}  // namespace

Eigenvalues all_eigenvalues(const Network& network) {
  const Index n = network.size();
  if (n > kMaxDenseUnits) {
    throw SizeError("Eigenvalues for " + std::to_string(n) + " units need a dense matrix of " +
                    std::to_string(n * n / 125000) +
                    " MB, and the limit is 10,000 units. Use `logdet = \"auto\"` or \"sparse\".");
  }
  return dense_eigenvalues(network.dense_similar(), network.symmetrisable());
}

Interval real_extremes(const Eigenvalues& eigenvalues) {
  double radius = 0;
  for (const std::complex<double>& value : eigenvalues) radius = std::max(radius, std::abs(value));
  Interval extremes{0, 0};
  for (const std::complex<double>& value : eigenvalues) {
    // Rounding can split a repeated real eigenvalue into a complex pair, or move a zero.
    if (std::abs(value.imag()) > 1e-7 * radius || std::abs(value) < 1e-9 * radius) continue;
    extremes = {std::min(extremes.lower, value.real()), std::max(extremes.upper, value.real())};
  }
  return extremes;
}

// Ritz values approach the extremes from inside, at worst like 1 / k^2, so what they gained over
// the last half of the steps is more than what they still lack.
Enclosure lanczos_extremes(const Network& network, const int steps) {
  const double bound = network.norm_bound();
  Vector current = start_vector(network.size());
  Vector previous = Vector::Zero(network.size());
  std::vector<double> alpha;
  std::vector<double> beta{0};
  Interval earlier{0, 0};
  Progress progress("Bounding rho", steps);
  for (int k = 1, next_check = 16;; ++k) {
    alpha.push_back(sweep(network.similar(), current.data(),
                          [now = current.data(), old = previous.data(), b = beta.back()](
                              const Index i, const double lag, Sums<double>& sums) {
                            old[i] = lag - b * old[i];
                            sums.first += old[i] * now[i];
                          })
                        .first);
    previous -= alpha.back() * current;
    beta.push_back(previous.norm());
    const bool exhausted = beta.back() <= 1e-12 * bound;
    if (exhausted || k == next_check) {
      const Interval ritz{-largest_ritz_value(alpha, beta, -1, bound),
                          largest_ritz_value(alpha, beta, 1, bound)};
      const Interval gain{ritz.lower - earlier.lower, ritz.upper - earlier.upper};
      if (exhausted || gain.upper - gain.lower < 1e-11 * bound) return {ritz, true};
      if (2 * k > steps) {
        return {Interval{ritz.lower + gain.lower, ritz.upper + gain.upper}.within({-bound, bound}),
                false};
      }
      earlier = ritz;
      next_check *= 2;
    }
    previous /= beta.back();
    previous.swap(current);
    progress.advance();
  }
}

double perron_bound(const Network& network, const int steps) {
  const Sparse absolute = network.w().cwiseAbs();
  Vector x = Vector::Ones(network.size());
  double bound = network.norm_bound();
  for (int step = 0; step < steps && bound > 0; ++step) {
    const Vector image = multiply(view(absolute), x);
    bound = std::min(bound, image.cwiseQuotient(x).maxCoeff());
    x = image / bound + 0.25 * x;  // the shift keeps x positive
  }
  return bound;
}

std::optional<double> perron_root(const Network& network) {
  constexpr int kSteps = 2000;
  Vector x = start_vector(network.size());
  for (int step = 0; step < kSteps; ++step) {
    const Vector image = multiply(network.w(), x);
    const double root = image.dot(x);
    if ((image - root * x).norm() < 1e-13 * root) return root;
    x = (image + 0.25 * root * x).normalized();  // the shift damps a periodic part
  }
  return std::nullopt;
}

double growth_rate(const Network& network) {
  constexpr int kSteps = 1000;
  Vector x = start_vector(network.size());
  double log_growth = 0;
  for (int step = 0; step < 2 * kSteps; ++step) {
    x = multiply(network.w(), x);
    const double norm = x.norm();
    if (norm == 0) return 0;
    x /= norm;
    if (step >= kSteps) log_growth += std::log(norm);
  }
  return std::exp(log_growth / kSteps);
}

}  // namespace semisar
