#pragma once

#include <algorithm>
#include <array>

#include "dense/lanes.h"
#include "runtime/dispatch.h"
#include "runtime/monitor.h"

namespace semisar {

// (1 - t^2)^m on |t| < 1 for m = 1, 2, 3, and exp(-t^2 / 2). Constant factors cancel in a fit.
enum class Kernel { kEpanechnikov = 1, kBiweight = 2, kTriweight = 3, kGaussian = 0 };

// A kernel at a bandwidth, or its square. Distances are counted in units of `scale`, which stays
// near the range of the data however large the bandwidth is.
class KernelWindow {
 public:
  static constexpr int kMaxTerms = 24;
  using Polynomial = std::array<double, kMaxTerms>;

  KernelWindow(Kernel kernel, double bandwidth, double scale);
  KernelWindow squared() const;

  bool compact() const { return exponent_ > 0; }
  double scale() const { return scale_; }
  double reach() const;
  double weight(double t) const;  // at a distance of t scales
  int terms() const { return compact() ? 2 * exponent_ + 1 : kGaussianTerms; }

  // K(s - target) = source_weight(s) * sum_r expansion[r] s^r, inside the reach and for
  // r < terms().
  double source_weight(const double s) const { return compact() ? 1.0 : std::exp(-decay_ * s * s); }
  void expand(double target, Polynomial& expansion) const;

 private:
  static constexpr int kGaussianTerms = 20;  // the rest of the series is below 1e-13

  int exponent_;
  double bandwidth_;
  double scale_;
  double decay_;
};

// Inline, so that it is compiled into the vectorised loop that calls it for every target.
inline void KernelWindow::expand(const double target, Polynomial& expansion) const {
  if (!compact()) {
    expansion[0] = source_weight(target);
    for (int r = 1; r < kGaussianTerms; ++r)
      expansion[r] = expansion[r - 1] * (2 * decay_ * target / r);
    return;
  }
  const std::array<double, 3> base{1 - decay_ * square(target), 2 * decay_ * target, -decay_};
  expansion[0] = base[0];
  expansion[1] = base[1];
  expansion[2] = base[2];
  for (int degree = 4; degree < terms(); degree += 2) {
    expansion[degree - 1] = expansion[degree] = 0;
    for (int r = degree; r >= 0; --r) {
      double sum = 0;
      for (int j = 0; j <= std::min(r, 2); ++j) sum += base[j] * expansion[r - j];
      expansion[r] = sum;
    }
  }
}

// The moments sum_k weight(s_k) s_k^r v_k about one centre, for `width` blocks of values.
class RunningMoments {
 public:
  RunningMoments(const KernelWindow& window, const Index width, const int powers)
      : window_(window),
        width_(width),
        powers_(powers),
        terms_(window.terms() + powers - 1),
        moments_(terms_ * width),
        sums_(powers * width) {}

  void clear() { std::fill(moments_.begin(), moments_.end(), Lanes{}); }

  void add(const double s, const Lanes* const values, const double sign) {
    double factor = sign * window_.source_weight(s);
    for (int r = 0; r < terms_; ++r, factor *= s) {
      for (Index c = 0; c < width_; ++c) moments_[r * width_ + c] += factor * values[c];
    }
  }

  // Element p * width + c is sum_k K(s_k - target) (s_k - target)^p v_kc.
  const Lanes* sums_at(const double target) {
    KernelWindow::Polynomial polynomial;
    window_.expand(target, polynomial);
    for (int p = 0, used = window_.terms(); p < powers_; ++p, ++used) {
      for (Index c = 0; c < width_; ++c) {
        Lanes sum{};
        for (int r = 0; r < used; ++r) sum += polynomial[r] * moments_[r * width_ + c];
        sums_[p * width_ + c] = sum;
      }
      if (p + 1 == powers_) break;
      polynomial[used] = polynomial[used - 1];
      for (int r = used - 1; r > 0; --r) polynomial[r] = polynomial[r - 1] - target * polynomial[r];
      polynomial[0] *= -target;
    }
    return sums_.data();
  }

 private:
  const KernelWindow& window_;
  const Index width_;
  const int powers_;
  const int terms_;
  Block moments_;
  Block sums_;
};

// Kernel sums at every target in time linear in the sources and targets, at any bandwidth. Both
// are sorted. fill(k, values) writes the values of source k, and emit(t, sums) takes the sums of
// target t. Targets are taken in cells about a bandwidth wide; the moments start afresh about each
// cell's centre, so that they neither cancel nor gather rounding error.
template <class Fill, class Emit>
void window_sums(const KernelWindow& window, const Vector& sources, const Vector& targets,
                 const Index width, const int powers, const Fill& fill, const Emit& emit) {
  constexpr Index kLongestCell = 65536;
  const double* const u = sources.data();
  const double reach = window.reach();
  const double unit = 1 / window.scale();
  RunningMoments moments(window, width, powers);
  Block values(width);
  for (Index first = 0, last = 0; first < targets.size(); first = last) {
    while (last < targets.size() && targets[last] - targets[first] <= window.scale()) ++last;
    const double centre = (targets[first] + targets[last - 1]) / 2;
    const auto include = [&](const Index k, const double sign) {
      fill(k, values.data());
      moments.add((u[k] - centre) * unit, values.data(), sign);
    };
    Index low = std::upper_bound(u, u + sources.size(), targets[first] - reach) - u;
    Index high = low;
    moments.clear();
    for (Index begin = first; begin < last; begin += kLongestCell) {
      vectorised([&] {
        for (Index t = begin; t < std::min(last, begin + kLongestCell); ++t) {
          for (; high < sources.size() && u[high] - targets[t] < reach; ++high) include(high, 1);
          for (; window.compact() && low < high && targets[t] - u[low] >= reach; ++low)
            include(low, -1);
          emit(t, moments.sums_at((targets[t] - centre) * unit));
        }
      });
      if (sources.size() > kLongestCell) checkpoint();
    }
  }
}

}  // namespace semisar
