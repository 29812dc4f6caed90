// Stands in for LAPACK where the toolchain has none, as far as the core uses it.
#include "dense/lapack.h"

#include <Eigen/Eigenvalues>

#include "dense/least_squares.h"

using namespace semisar;

void dsyev_(const char* /*job*/, const char* /*triangle*/, const int* const n, double* const a,
            const int* /*a_stride*/, double* const values, double* const work,
            const int* const work_size, int* const status, std::size_t /*job_length*/,
            std::size_t /*triangle_length*/) {
  *work = 1;
  *status = 0;
  if (*work_size < 0) return;
  Eigen::Map<Matrix> m(a, *n, *n);
  const Eigen::SelfAdjointEigenSolver<Matrix> solver{Matrix(m)};
  Eigen::Map<Vector>(values, *n) = solver.eigenvalues();
  m = solver.eigenvectors();
}

void dgeev_(const char* /*left_job*/, const char* /*right_job*/, const int* const n,
            double* const a, const int* /*a_stride*/, double* const real_parts,
            double* const imaginary_parts, double* /*left*/, const int* /*left_stride*/,
            double* /*right*/, const int* /*right_stride*/, double* const work,
            const int* const work_size, int* const status, std::size_t /*left_length*/,
            std::size_t /*right_length*/) {
  *work = 1;
  *status = 0;
  if (*work_size < 0) return;
  const Eigen::EigenSolver<Matrix> solver(Matrix(Eigen::Map<Matrix>(a, *n, *n)), false);
  Eigen::Map<Vector>(real_parts, *n) = solver.eigenvalues().real();
  Eigen::Map<Vector>(imaginary_parts, *n) = solver.eigenvalues().imag();
  *status = solver.info() == Eigen::Success ? 0 : 1;
}

// The core factorises only to invert, so the second routine of each pair does all the work.
void dpotrf_(const char* /*triangle*/, const int* /*n*/, double* /*a*/, const int* /*a_stride*/,
             int* const status, std::size_t /*triangle_length*/) {
  *status = 0;
}

void dpotri_(const char* /*triangle*/, const int* const n, double* const a, const int* /*a_stride*/,
             int* const status, std::size_t /*triangle_length*/) {
  dgetri_(n, a, n, nullptr, nullptr, nullptr, status);
}

void dgetrf_(const int* /*rows*/, const int* /*columns*/, double* /*a*/, const int* /*a_stride*/,
             int* /*pivots*/, int* const status) {
  *status = 0;
}

void dgetri_(const int* const n, double* const a, const int* /*a_stride*/, const int* /*pivots*/,
             double* /*work*/, const int* /*work_size*/, int* const status) {
  Eigen::Map<Matrix> m(a, *n, *n);
  m = inverse_general(m);
  *status = m.allFinite() ? 0 : 1;
}
