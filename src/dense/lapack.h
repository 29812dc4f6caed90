#pragma once

#include <cstddef>

// The Fortran routines that the core calls. The package links R's BLAS and LAPACK, and the core's
// own tests any other. The last arguments are the lengths of the strings, as gfortran passes them.
extern "C" {

void dsyev_(const char* job, const char* triangle, const int* n, double* a, const int* a_stride,
            double* values, double* work, const int* work_size, int* status, std::size_t job_length,
            std::size_t triangle_length);

void dgeev_(const char* left_job, const char* right_job, const int* n, double* a,
            const int* a_stride, double* real_parts, double* imaginary_parts, double* left,
            const int* left_stride, double* right, const int* right_stride, double* work,
            const int* work_size, int* status, std::size_t left_length, std::size_t right_length);

void dpotrf_(const char* triangle, const int* n, double* a, const int* a_stride, int* status,
             std::size_t triangle_length);

void dpotri_(const char* triangle, const int* n, double* a, const int* a_stride, int* status,
             std::size_t triangle_length);

void dgetrf_(const int* rows, const int* columns, double* a, const int* a_stride, int* pivots,
             int* status);

void dgetri_(const int* n, double* a, const int* a_stride, const int* pivots, double* work,
             const int* work_size, int* status);
}
