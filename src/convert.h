#pragma once

#include <Rcpp/Lightest>
#include <optional>
#include <string>

#include "model/linear.h"
#include "smooth/window_sums.h"

// Between R's objects and the core's. Views point into R's memory, which the caller's arguments
// keep alive; a value of the wrong type is an error, never a temporary copy.
namespace semisar {

Eigen::Map<const Vector> vector_view(SEXP x);
Eigen::Map<const Matrix> matrix_view(SEXP x);

// The rows of the transpose of a dgCMatrix.
SparseView transposed_view(SEXP m);

Rcpp::NumericVector r_vector(const VectorRef& x);
Rcpp::NumericMatrix r_matrix(const MatrixRef& x);
Rcpp::NumericVector r_interval(const Interval& range);

// The dgCMatrix whose transpose has these rows.
Rcpp::S4 r_transposed(const Sparse& rows);

// A named list. Rcpp::List::create() would compile a new function for every call.
class ListBuilder {
 public:
  ListBuilder& add(const char* name, SEXP value);
  ListBuilder& add(const char* name, double value);
  Rcpp::List list() const { return list_; }

 private:
  Rcpp::List list_;
};

SEXP element(SEXP list, const char* name);  // NULL if absent
double number(SEXP list, const char* name);
std::string text(SEXP list, const char* name);

Route route_named(const std::string& name);
const char* route_name(Route route);
Kernel kernel_named(const std::string& name);

// The list that core_problem() makes in R: the variables, the weights, and what is held fixed.
class Problem {
 public:
  explicit Problem(SEXP problem);

  const Regression& regression() const { return regression_; }
  const SpatialParameter& lag() const { return lag_; }
  const SpatialParameter& error() const { return error_; }
  SparseView lag_weights() const { return lag_.system->network().w(); }

 private:
  Regression regression_;
  std::optional<System> lag_system_;
  std::optional<System> error_system_;
  SpatialParameter lag_;
  SpatialParameter error_;
};

}  // namespace semisar
