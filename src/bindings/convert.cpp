#include "bindings/convert.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace semisar {
namespace {

const double* doubles(SEXP x) {
  if (TYPEOF(x) != REALSXP) throw std::invalid_argument("Expected a vector of doubles.");
  return REAL_RO(x);
}

SEXP slot(SEXP object, const char* const name) { return R_do_slot(object, Rf_install(name)); }

template <class RVector, class Element>
RVector copy_to_r(const Element* const values, const Index count) {
  RVector result(Rcpp::no_init(count));
  prefer_large_pages(result.begin(), count * sizeof(Element));
  std::copy_n(values, count, result.begin());
  return result;
}

}  // namespace

Eigen::Map<const Vector> vector_view(SEXP x) { return {doubles(x), Rf_xlength(x)}; }

Eigen::Map<const Matrix> matrix_view(SEXP x) { return {doubles(x), Rf_nrows(x), Rf_ncols(x)}; }

SparseView transposed_view(SEXP m) {
  if (Rf_inherits(m, "dgCMatrix") == FALSE) throw std::invalid_argument("Expected a dgCMatrix.");
  const int* const size = INTEGER(slot(m, "Dim"));
  return {size[1],
          size[0],
          Rf_xlength(slot(m, "x")),
          INTEGER(slot(m, "p")),
          INTEGER(slot(m, "i")),
          doubles(slot(m, "x"))};
}

Rcpp::NumericVector r_vector(const VectorRef& x) {
  return copy_to_r<Rcpp::NumericVector>(x.data(), x.size());
}

Rcpp::IntegerVector r_integers(const LargeVector<int>& x) {
  return copy_to_r<Rcpp::IntegerVector>(x.data(), static_cast<Index>(x.size()));
}

Rcpp::NumericMatrix r_matrix(const MatrixRef& x) {
  Rcpp::NumericMatrix result =
      Rcpp::no_init_matrix(static_cast<int>(x.rows()), static_cast<int>(x.cols()));
  prefer_large_pages(result.begin(), x.size() * sizeof(double));
  Eigen::Map<Matrix>(result.begin(), x.rows(), x.cols()) = x;
  return result;
}

Rcpp::NumericVector r_interval(const Interval& range) {
  return r_vector(Eigen::Vector2d(range.lower, range.upper));
}

Rcpp::S4 r_transposed(const Sparse& rows) {
  const std::array<int, 2> size{static_cast<int>(rows.cols()), static_cast<int>(rows.rows())};
  Rcpp::S4 m("dgCMatrix");
  m.slot("Dim") = Rcpp::IntegerVector(size.begin(), size.end());
  m.slot("p") = copy_to_r<Rcpp::IntegerVector>(rows.outerIndexPtr(), rows.rows() + 1);
  m.slot("i") = copy_to_r<Rcpp::IntegerVector>(rows.innerIndexPtr(), rows.nonZeros());
  m.slot("x") = copy_to_r<Rcpp::NumericVector>(rows.valuePtr(), rows.nonZeros());
  return m;
}

ListBuilder& ListBuilder::add(const char* const name, SEXP value) {
  const Rcpp::RObject kept(value);
  list_.push_back(kept, name);
  return *this;
}

ListBuilder& ListBuilder::add(const char* const name, const double value) {
  return add(name, Rf_ScalarReal(std::isnan(value) ? NA_REAL : value));
}

Rcpp::List ListBuilder::data_frame() const {
  Rcpp::List table = list_;
  const std::array<int, 2> automatic{NA_INTEGER, -Rf_length(VECTOR_ELT(table, 0))};
  table.attr("row.names") = Rcpp::IntegerVector(automatic.begin(), automatic.end());
  table.attr("class") = "data.frame";
  return table;
}

SEXP element(SEXP list, const char* const name) {
  const Rcpp::RObject names(Rf_getAttrib(list, R_NamesSymbol));
  for (R_xlen_t k = 0; k < Rf_xlength(names); ++k) {
    if (std::strcmp(CHAR(STRING_ELT(names, k)), name) == 0) return VECTOR_ELT(list, k);
  }
  return R_NilValue;
}

double number(SEXP list, const char* const name) { return Rcpp::as<double>(element(list, name)); }

std::string text(SEXP list, const char* const name) {
  return Rcpp::as<std::string>(element(list, name));
}

std::optional<double> optional_number(SEXP list, const char* const name) {
  if (Rf_isNull(element(list, name))) return std::nullopt;
  return number(list, name);
}

int position_of(const std::string& name, const std::initializer_list<const char*> names) {
  const auto* const match = std::find(names.begin(), names.end(), name);
  if (match == names.end()) throw std::invalid_argument("Unknown option: " + name);
  return static_cast<int>(match - names.begin());
}

}  // namespace semisar
