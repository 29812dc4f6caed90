#include "bindings/groups.h"

#include <algorithm>

#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

std::vector<int> from_zero(SEXP codes, const Index rows) {
  if (TYPEOF(codes) != INTSXP || Rf_xlength(codes) != rows || rows == 0)
    throw std::invalid_argument("Expected an integer code for each row.");
  std::vector<int> values(INTEGER(codes), INTEGER(codes) + rows);
  for (int& value : values) {
    if (value < 1 || value > rows) throw std::invalid_argument("A code is out of range.");
    --value;
  }
  return values;
}

}  // namespace

Grouping read_grouping(SEXP codes, const Index rows) {
  Grouping grouping(from_zero(codes, rows));
  if (grouping.sizes().minCoeff() == 0) throw std::invalid_argument("A level has no rows.");
  return grouping;
}

std::vector<int> read_rows(SEXP numbers, const Index rows) {
  auto values = Rcpp::as<std::vector<int>>(numbers);
  for (int& value : values) {
    if (value < 1 || value > rows) throw std::invalid_argument("A row is out of range.");
    --value;
  }
  return values;
}

Vector read_scales(SEXP scales, const Index rows) {
  if (Rf_isNull(scales)) return {};
  if (Rf_xlength(scales) != rows) throw std::invalid_argument("Expected a scale for each row.");
  return vector_view(scales);
}

std::optional<Effects> read_effects(SEXP terms, const Index rows, const Vector& scales,
                                    SEXP others) {
  if (Rf_xlength(terms) == 0 && Rf_isNull(others)) return std::nullopt;
  std::vector<EffectTerm> read;
  for (SEXP term : Rcpp::List(terms)) {
    SEXP given = element(term, "slopes");
    Matrix slopes = Rf_isNull(given) ? Matrix(rows, 0) : Matrix(matrix_view(given));
    if (slopes.rows() != rows) throw std::invalid_argument("Expected slopes for each row.");
    read.emplace_back(read_grouping(element(term, "codes"), rows), std::move(slopes), scales);
  }
  if (Rf_isNull(others)) return Effects(std::move(read));
  Sparse columns = transpose(transposed_view(others));
  if (columns.rows() != rows) throw std::invalid_argument("Expected absorbed values for each row.");
  return Effects(std::move(read), columns);
}

std::optional<Panel> read_panel(SEXP panel, const Index rows) {
  if (Rf_isNull(panel)) return std::nullopt;
  return Panel(read_grouping(element(panel, "unit"), rows),
               read_grouping(element(panel, "period"), rows));
}

}  // namespace semisar

using namespace semisar;

// Row r is unit positions[r] of blocks[[periods[r]]].
// [[Rcpp::export(rng = false)]]
Rcpp::S4 cpp_stack_weights(SEXP blocks, SEXP periods, SEXP positions) {
  std::vector<SparseView> views;
  for (R_xlen_t t = 0; t < Rf_xlength(blocks); ++t)
    views.push_back(transposed_view(VECTOR_ELT(blocks, t)));
  const Index rows = Rf_xlength(periods);
  return r_transposed(stacked(views, from_zero(periods, rows), from_zero(positions, rows)));
}

// The rank of the effects, and the columns, numbered from 1, that they and earlier columns leave
// estimable. `absorbed` are those that the effects take by themselves.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_columns_within(SEXP terms, SEXP others, SEXP columns) {
  const Eigen::Map<const Matrix> x = matrix_view(columns);
  const Effects effects = read_effects(terms, x.rows(), {}, others).value();
  // The first column is the one beside which a large offset does not hide a variable.
  const Index first = effects.terms().empty() ? 0 : 1;
  Matrix rest = join({Matrix::Ones(x.rows(), first), effects.remove(x)});
  Vector absorbed(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const double spread = (x.col(j).array() - x.col(j).mean()).matrix().norm();
    const double least = std::max(LeastSquares::kAliasTolerance * spread, 1e-13 * x.col(j).norm());
    absorbed[j] = require_finite(rest.col(j + first).norm()) > least ? 0 : 1;
    if (absorbed[j] > 0) rest.col(j + first).setZero();
  }
  std::vector<Index> kept = independent_columns({rest});
  for (Index& column : kept) column += 1 - first;
  return ListBuilder()
      .add("rank", real(effects.rank()))
      .add("kept", Rcpp::IntegerVector(kept.begin() + first, kept.end()))
      .add("absorbed", r_vector(absorbed))
      .list();
}

// In the next two, the columns are already multiplied by any scales.

// What the effects leave of some columns.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_remove_effects(SEXP terms, SEXP others, SEXP scales, SEXP columns) {
  const Eigen::Map<const Matrix> x = matrix_view(columns);
  return r_matrix(
      read_effects(terms, x.rows(), read_scales(scales, x.rows()), others).value().remove(x));
}

// The intercepts and slopes of each level of each term, and then the coefficients of the
// `others`, in the regression of some columns on all.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_effect_levels(SEXP terms, SEXP others, SEXP scales, SEXP columns) {
  const Eigen::Map<const Matrix> y = matrix_view(columns);
  return r_matrix(
      read_effects(terms, y.rows(), read_scales(scales, y.rows()), others).value().coefficients(y));
}
