#pragma once

#include <cmath>

namespace semisar {

// A function's value with its first two derivatives. For log|I - rho W| the slope is -tr(G) and
// the curvature is -tr(GG), where G = W (I - rho W)^-1.
struct Jet {
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

inline Jet variable(const double x) { return {x, 1, 0}; }

// f(g), given the jet of f at g.value.
inline Jet compose(const Jet& f, const Jet& g) {
  return {f.value, f.slope * g.slope, f.slope * g.curvature + f.curvature * g.slope * g.slope};
}

inline Jet operator+(const Jet& a, const Jet& b) {
  return {a.value + b.value, a.slope + b.slope, a.curvature + b.curvature};
}
inline Jet operator*(const double a, const Jet& b) {
  return {a * b.value, a * b.slope, a * b.curvature};
}
inline Jet operator*(const Jet& a, const Jet& b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope,
          a.curvature * b.value + 2 * a.slope * b.slope + a.value * b.curvature};
}
inline Jet operator+(const double a, const Jet& b) { return Jet{a} + b; }
inline Jet operator-(const Jet& a, const Jet& b) { return a + -1.0 * b; }
inline Jet operator-(const double a, const Jet& b) { return Jet{a} - b; }

inline Jet operator/(const Jet& a, const Jet& b) {
  const double r = 1 / b.value;
  return a * compose({r, -r * r, 2 * r * r * r}, b);
}

inline Jet log_of(const Jet& a) {
  const double r = 1 / a.value;
  return compose({std::log(a.value), r, -r * r}, a);
}

inline Jet sqrt_of(const Jet& a) {
  const double root = std::sqrt(a.value);
  return compose({root, 0.5 / root, -0.25 / (root * a.value)}, a);
}

inline Jet magnitude(const Jet& a) {
  return {std::abs(a.value), std::abs(a.slope), std::abs(a.curvature)};
}

}  // namespace semisar
