#include "logdet/interpolant.h"

#include <cmath>

namespace semisar {

Jet logit_position(const Interval& poles, const double x) {
  const double below = 1 / (x - poles.lower);
  const double above = 1 / (poles.upper - x);
  return {std::log(above / below), below + above, square(above) - square(below)};
}

double from_logit(const Interval& poles, const double position) {
  return poles.lower + (poles.upper - poles.lower) / (1 + std::exp(-position));
}

Interpolant::Interpolant(const Interval& poles, const Interval& range, const Function& function,
                         const Index nodes)
    : poles_(poles),
      range_(range),
      centre_(
          (logit_position(poles, range.upper).value + logit_position(poles, range.lower).value) /
          2),
      half_width_(logit_position(poles, range.upper).value - centre_),
      values_(function(node_positions(nodes))) {
  fit();
}

Interpolant Interpolant::adaptive(const Interval& poles, const Interval& range,
                                  const Function& function) {
  constexpr Index kMaxNodes = 257;
  Interpolant curve(poles, range, function, 9);
  const auto converged = [&curve] {
    const Vector sizes = curve.coefficients_.cwiseAbs();
    return sizes.tail(2).maxCoeff() <= 1e-9 * sizes.maxCoeff();
  };
  while (!converged() && curve.values_.size() < kMaxNodes) {
    // The old nodes are every other one of the new.
    const Index gaps = curve.values_.size() - 1;
    Vector merged = curve.node_positions(2 * gaps + 1);
    Vector between(gaps);
    for (Index j = 0; j < gaps; ++j) between[j] = merged[2 * j + 1];
    between = function(between);
    for (Index j = 0; j < merged.size(); ++j) {
      merged[j] = j % 2 == 0 ? curve.values_[j / 2] : between[j / 2];
    }
    curve.values_ = merged;
    curve.fit();
  }
  return curve;
}

Vector Interpolant::node_positions(const Index nodes) const {
  Vector positions(nodes);
  for (Index j = 0; j < nodes; ++j) {
    positions[j] =
        from_logit(poles_, centre_ + half_width_ * std::cos(kPi * real(j) / real(nodes - 1)));
  }
  return positions;
}

void Interpolant::fit() {
  const Index degree = values_.size() - 1;
  const auto weight = [degree](const Index j) { return j == 0 || j == degree ? 0.5 : 1.0; };
  const double level = values_.mean();
  coefficients_ = Vector::Zero(degree + 1);
  for (Index k = 0; k <= degree; ++k) {
    for (Index j = 0; j <= degree; ++j) {
      coefficients_[k] +=
          weight(j) * (values_[j] - level) * std::cos(kPi * real(j * k) / real(degree));
    }
    coefficients_[k] *= 2 * weight(k) / real(degree);
  }
  coefficients_[0] += level;
}

// Clenshaw's recurrence.
Jet Interpolant::at(const double x) const {
  const Jet t = (1 / half_width_) * (-centre_ + logit_position(poles_, x));
  Jet next;
  Jet after;
  for (Index k = coefficients_.size() - 1; k > 0; --k) {
    const Jet current = coefficients_[k] + 2.0 * (t * next) - after;
    after = next;
    next = current;
  }
  return coefficients_[0] + t * next - after;
}

}  // namespace semisar
