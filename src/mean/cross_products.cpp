#include "mean/cross_products.h"

#include <algorithm>

#include "network/links.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

template <class Value>
void multiply_into(const CrossProducts& m, const Value* const x, std::vector<Value>& product) {
  std::fill(product.begin(), product.end(), Value{});
  for (Index i = 0; i < m.columns.rows(); ++i)
    add_row(m.columns, i, row_times(m.columns, i, x), product.data());
  for (Index g = 0; g < m.coefficients.rows(); ++g)
    add_row(m.coefficients, g, -m.squares[g] * row_times(m.coefficients, g, x), product.data());
}

}  // namespace

Vector column_squares(const Sparse& m) {
  Vector squares = Vector::Zero(m.cols());
  for (Index p = 0; p < m.nonZeros(); ++p) squares[m.innerIndexPtr()[p]] += square(m.valuePtr()[p]);
  return squares;
}

Sparse CrossProducts::formed() const {
  Sparse weighted = transpose(view(coefficients));
  for (Index p = 0; p < weighted.nonZeros(); ++p)
    weighted.valuePtr()[p] *= squares[weighted.innerIndexPtr()[p]];
  return cross_product(view(columns)) - product(view(weighted), view(coefficients));
}

Vector CrossProducts::preconditioner(const std::vector<bool>& used) const {
  Vector diagonal = column_squares(columns);
  for (Index g = 0; g < coefficients.rows(); ++g) {
    for (Sparse::InnerIterator it(coefficients, g); it; ++it)
      diagonal[it.index()] -= squares[g] * square(it.value());
  }
  for (Index j = 0; j < diagonal.size(); ++j) diagonal[j] = used[j] ? quotient(1, diagonal[j]) : 0;
  return diagonal;
}

template <class Value>
bool CrossProducts::solve(const Vector& preconditioner, const double tolerance, const int max_steps,
                          Value* const x) const {
  const Index size = preconditioner.size();
  std::vector<Value> residual(x, x + size);
  std::vector<Value> direction(size, Value{});
  std::vector<Value> image(size);
  std::fill_n(x, size, Value{});
  Value enough{};
  Value earlier{};
  for (int step = 0; step < max_steps; ++step) {
    Value left{};
    vectorised([&] {
      Value sum{};
      for (Index j = 0; j < size; ++j) sum += preconditioner[j] * (residual[j] * residual[j]);
      left = sum;
    });
    if (step == 0) enough = square(tolerance) * left;
    if (all_at_most(left, enough)) return true;
    vectorised([&] {
      const Value carried = quotient(left, earlier);
      for (Index j = 0; j < size; ++j)
        direction[j] = preconditioner[j] * residual[j] + carried * direction[j];
      multiply_into(*this, direction.data(), image);
      Value curvature{};
      for (Index j = 0; j < size; ++j) curvature += direction[j] * image[j];
      const Value length = quotient(left, curvature);
      for (Index j = 0; j < size; ++j) {
        x[j] += length * direction[j];
        residual[j] -= length * image[j];
      }
    });
    earlier = left;
    checkpoint();
  }
  return false;
}

template bool CrossProducts::solve<double>(const Vector&, double, int, double*) const;
template bool CrossProducts::solve<Lanes>(const Vector&, double, int, Lanes*) const;

}  // namespace semisar
