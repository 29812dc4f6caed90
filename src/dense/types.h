#pragma once

#include <Eigen/Core>
#include <limits>

#include "runtime/memory.h"

namespace semisar {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using VectorRef = Eigen::Ref<const Vector>;
using MatrixRef = Eigen::Ref<const Matrix>;

constexpr double kPi = 3.14159265358979323846;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

// Storage to be filled, on large pages if it is large.
template <class Dense = Matrix>
Dense unfilled(const Index rows, const Index columns = 1) {
  Dense m(rows, columns);
  prefer_large_pages(m.data(), m.size() * sizeof(double));
  return m;
}

// The value of a vector expression, in such storage.
template <class Expression>
Vector evaluated(const Expression& expression) {
  Vector values = unfilled<Vector>(expression.rows());
  values.head(values.size()).noalias() = expression;  // a block cannot be resized
  return values;
}

inline double real(const Index count) { return static_cast<double>(count); }

inline double square(const double x) { return x * x; }

// For a small power from one, without the cost of std::pow().
inline double whole_power(const double x, const int power) {
  double result = x;
  for (int j = 1; j < power; ++j) result *= x;
  return result;
}

struct Interval {
  double lower;
  double upper;

  bool contains(const double x) const { return lower < x && x < upper; }
  double clamp(const double x) const { return std::min(upper, std::max(lower, x)); }
  double room(const double x) const { return std::min(x - lower, upper - x); }
  Interval within(const Interval& other) const { return {other.clamp(lower), other.clamp(upper)}; }
};

}  // namespace semisar
