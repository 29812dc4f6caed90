#include "bindings/groups.h"

#include <algorithm>

#include "network/links.h"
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

std::optional<Effects> read_effects(SEXP factors, const Index rows) {
  if (Rf_xlength(factors) == 0) return std::nullopt;
  std::vector<Grouping> groupings;
  for (R_xlen_t j = 0; j < Rf_xlength(factors); ++j)
    groupings.push_back(read_grouping(VECTOR_ELT(factors, j), rows));
  return Effects(std::move(groupings));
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
Rcpp::List cpp_columns_within(SEXP factors, SEXP columns) {
  const Eigen::Map<const Matrix> x = matrix_view(columns);
  const Effects effects = read_effects(factors, x.rows()).value();
  Matrix rest = join({Vector::Ones(x.rows()), effects.remove(x)});
  Vector absorbed(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const double spread = (x.col(j).array() - x.col(j).mean()).matrix().norm();
    const double least = std::max(LeastSquares::kAliasTolerance * spread, 1e-13 * x.col(j).norm());
    absorbed[j] = require_finite(rest.col(j + 1).norm()) > least ? 0 : 1;
    if (absorbed[j] > 0) rest.col(j + 1).setZero();
  }
  const std::vector<Index> kept = independent_columns({rest});
  return ListBuilder()
      .add("rank", real(effects.rank()))
      .add("kept", Rcpp::IntegerVector(kept.begin() + 1, kept.end()))
      .add("absorbed", r_vector(absorbed))
      .list();
}

// What the effects leave of some columns.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_remove_effects(SEXP factors, SEXP columns) {
  const Eigen::Map<const Matrix> x = matrix_view(columns);
  return r_matrix(read_effects(factors, x.rows()).value().remove(x));
}

// For each factor, its effects in the regression of some columns on all the factors.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_effect_levels(SEXP factors, SEXP columns) {
  const Eigen::Map<const Matrix> y = matrix_view(columns);
  const Effects effects = read_effects(factors, y.rows()).value();
  const Matrix all = effects.coefficients(y);
  Rcpp::List by_factor(effects.factors().size());
  for (std::size_t j = 0; j < effects.factors().size(); ++j) {
    by_factor[static_cast<R_xlen_t>(j)] =
        r_matrix(all.middleRows(effects.first_column(j), effects.factors()[j].levels()));
  }
  return by_factor;
}
