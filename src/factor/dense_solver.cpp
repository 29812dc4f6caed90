#include "factor/dense_solver.h"

#include <algorithm>
#include <vector>

#include "dense/lapack.h"
#include "runtime/dispatch.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// Of a positive definite matrix, only the lower triangle is inverted.
bool invert(Matrix& m, const bool positive) {
  const int n = static_cast<int>(m.rows());
  int status = 0;
  if (positive) {
    dpotrf_("L", &n, m.data(), &n, &status, 1);
    checkpoint();
    if (status == 0) dpotri_("L", &n, m.data(), &n, &status, 1);
    return status == 0;
  }
  const int size = 64 * n;
  std::vector<int> pivots(n);
  Vector work(size);
  dgetrf_(&n, &n, m.data(), &n, pivots.data(), &status);
  checkpoint();
  if (status == 0) dgetri_(&n, m.data(), &n, pivots.data(), work.data(), &size, &status);
  return status == 0;
}

}  // namespace

// A^-1 = diag(scale)^-1 (I - rho S)^-1 diag(scale).
DenseSolver::DenseSolver(const Network& network, const double rho)
    : network_(network), inverse_(network.dense_similar()) {
  inverse_ *= -rho;
  inverse_.diagonal().array() += 1;
  if (!invert(inverse_, network.symmetrisable())) throw RangeError(kSingularSystem);
  const Vector& scale = network.scale();
  for (Index j = 0; j < scale.size(); ++j) {
    for (Index i = j + 1; i < scale.size(); ++i) {
      inverse_(j, i) = inverse_(i, j) * scale[i] / scale[j];
      inverse_(i, j) *= scale[j] / scale[i];
    }
  }
  checkpoint();
}

template <class Storage>
void DenseSolver::multiply(Storage& x, const bool transposed) const {
  using Value = typename Storage::value_type;
  const Index n = inverse_.rows();
  const std::vector<Value> in(x.data(), x.data() + n);
  Value* const out = x.data();
  std::fill_n(out, n, Value{});
  vectorised([&] {
    for (Index j = 0; j < n; ++j) {
      const double* const column = inverse_.col(j).data();
      if (transposed) {
        Value sum{};
        for (Index i = 0; i < n; ++i) sum += column[i] * in[i];
        out[j] = sum;
      } else {
        for (Index i = 0; i < n; ++i) out[i] += column[i] * in[j];
      }
    }
  });
  checkpoint();
}

void DenseSolver::solve_in_place(Vector& x, const bool transposed) const {
  multiply(x, transposed);
}

void DenseSolver::solve_in_place(Block& x, const bool transposed) const { multiply(x, transposed); }

Vector DenseSolver::diagonal_times(const SparseView& b) const {
  Vector diagonal = Vector::Zero(b.rows());
  for (Index j = 0; j < b.rows(); ++j) {
    for (SparseView::InnerIterator it(b, j); it; ++it)
      diagonal[it.index()] += inverse_(it.index(), j) * it.value();
  }
  return diagonal;
}

}  // namespace semisar
