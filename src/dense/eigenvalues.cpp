#include "dense/eigenvalues.h"

#include "dense/lapack.h"
#include "dense/least_squares.h"
#include "runtime/errors.h"

namespace semisar {

Eigenvalues dense_eigenvalues(Matrix m, const bool symmetric) {
  const int n = static_cast<int>(m.rows());
  const int one = 1;
  Vector real_parts(n);
  Vector imaginary_parts = Vector::Zero(n);
  int status = 0;
  const auto run = [&](double* const work, const int size) {
    if (symmetric) {
      dsyev_("N", "L", &n, m.data(), &n, real_parts.data(), work, &size, &status, 1, 1);
    } else {
      dgeev_("N", "N", &n, m.data(), &n, real_parts.data(), imaginary_parts.data(), nullptr, &one,
             nullptr, &one, work, &size, &status, 1, 1);
    }
  };
  double best_size = 0;
  run(&best_size, -1);
  Vector work(static_cast<Index>(best_size));
  run(work.data(), static_cast<int>(best_size));
  if (status != 0)
    throw FitError("The eigenvalues of W did not converge. Use `logdet = \"sparse\"`.");
  Eigenvalues values(n);
  for (int i = 0; i < n; ++i) values[i] = {real_parts[i], imaginary_parts[i]};
  return values;
}

SymmetricEigen::SymmetricEigen(Matrix m) : vectors(std::move(m)), values(vectors.rows()) {
  const int n = static_cast<int>(values.size());
  const int size = 3 * n;
  Vector work(size);
  int status = 0;
  dsyev_("V", "L", &n, vectors.data(), &n, values.data(), work.data(), &size, &status, 1, 1);
  if (status == 0) return;
  vectors.setConstant(kMissing);
  values.setConstant(kMissing);
}

Matrix SymmetricEigen::with(const Vector& others) const {
  return sandwich(vectors, Matrix(others.asDiagonal()));
}

Matrix positive_part(Matrix m) {
  const SymmetricEigen eigen(std::move(m));
  return eigen.with(eigen.values.cwiseMax(0));
}

}  // namespace semisar
