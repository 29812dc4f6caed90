#pragma once

#include <cmath>
#include <stdexcept>

// R turns each type into a condition class of its own, so messages are written for users.
namespace semisar {

// The work would need more memory than we are prepared to ask for.
struct SizeError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A parameter lies outside the range in which the model is defined.
struct RangeError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The data do not determine the estimate.
struct FitError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// This estimator has no solution, though another may have one. R names that one.
struct NoSolution : FitError {
  using FitError::FitError;
};

// A fault of ours. Input is checked in R, so it never says anything about the data.
struct NotFinite : std::logic_error {
  NotFinite() : std::logic_error("A number that should be finite is not.") {}
};

// A comparison with NaN is false, which would pass for an answer. So a decision reads its numbers
// through one of these.
inline double require_finite(const double x) {
  if (!std::isfinite(x)) throw NotFinite();
  return x;
}

inline double require_number(const double x) {
  if (std::isnan(x)) throw NotFinite();
  return x;
}

// Whether a norm is no more than the rounding error of something whose norm is `scale`.
inline bool is_negligible(const double norm, const double scale) {
  return require_finite(norm) <= 1e-13 * require_finite(scale);
}

}  // namespace semisar
