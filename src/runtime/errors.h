#pragma once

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

}  // namespace semisar
