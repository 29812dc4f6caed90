#pragma once

#include <Rcpp/Light>
#include <optional>
#include <string>

#include "network/sparse.h"

// Between R's objects and the core's. Views point into R's memory, which the caller's arguments
// keep alive; a value of the wrong type is an error, never a temporary copy.
namespace semisar {

Eigen::Map<const Vector> vector_view(SEXP x);
Eigen::Map<const Matrix> matrix_view(SEXP x);

// The rows of the transpose of a dgCMatrix.
SparseView transposed_view(SEXP m);

Rcpp::NumericVector r_vector(const VectorRef& x);
Rcpp::IntegerVector r_integers(const LargeVector<int>& x);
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
  Rcpp::List data_frame() const;  // for columns of one length

 private:
  Rcpp::List list_;
};

SEXP element(SEXP list, const char* name);  // NULL if absent
double number(SEXP list, const char* name);
std::string text(SEXP list, const char* name);

std::optional<double> optional_number(SEXP list, const char* name);

// The position of an option among its names, which R has already checked.
int position_of(const std::string& name, std::initializer_list<const char*> names);

}  // namespace semisar
