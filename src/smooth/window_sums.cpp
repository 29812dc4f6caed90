#include "smooth/window_sums.h"

namespace semisar {
namespace {

// Beyond this reach a Gaussian weight is below 1e-13, as is the rest of its series.
constexpr double kGaussianReach = 7.75;
constexpr int kGaussianTerms = 20;

}  // namespace

KernelWindow::KernelWindow(const Kernel kernel, const double bandwidth, const double scale)
    : exponent_(static_cast<int>(kernel)),
      bandwidth_(bandwidth),
      scale_(scale),
      decay_(square(scale / bandwidth) / (compact() ? 1 : 2)) {}

KernelWindow KernelWindow::squared() const {
  KernelWindow result = *this;
  result.exponent_ *= 2;
  if (!compact()) result.decay_ *= 2;
  return result;
}

double KernelWindow::reach() const { return compact() ? bandwidth_ : kGaussianReach * bandwidth_; }

int KernelWindow::terms() const { return compact() ? 2 * exponent_ + 1 : kGaussianTerms; }

KernelWindow::Polynomial KernelWindow::expansion(const double target) const {
  Polynomial polynomial{};
  if (!compact()) {
    polynomial[0] = source_weight(target);
    for (int r = 1; r < kGaussianTerms; ++r)
      polynomial[r] = polynomial[r - 1] * (2 * decay_ * target / r);
    return polynomial;
  }
  const std::array<double, 3> base{1 - decay_ * square(target), 2 * decay_ * target, -decay_};
  std::copy(base.begin(), base.end(), polynomial.begin());
  for (int m = 2; m <= exponent_; ++m) {
    for (int r = 2 * m; r >= 0; --r) {
      double sum = 0;
      for (int j = 0; j <= std::min(r, 2); ++j) sum += base[j] * polynomial[r - j];
      polynomial[r] = sum;
    }
  }
  return polynomial;
}

}  // namespace semisar
