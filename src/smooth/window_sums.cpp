#include "smooth/window_sums.h"

namespace semisar {
namespace {

// Beyond this reach a Gaussian weight is below 1e-13.
constexpr double kGaussianReach = 7.75;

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

double KernelWindow::weight(const double t) const {
  if (!compact()) return source_weight(t);
  double weight = 1;
  for (int power = 0; power < exponent_; ++power) weight *= std::max(0.0, 1 - decay_ * t * t);
  return weight;
}

double KernelWindow::reach() const { return compact() ? bandwidth_ : kGaussianReach * bandwidth_; }

}  // namespace semisar
