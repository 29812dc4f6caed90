#include "model/unknown_responses.h"

#include <cmath>

#include "network/products.h"

namespace semisar {
namespace {

// At rho = 0, a column A e_j may fall into the span of the others, as W e_j does not. The columns
// keep this far from there, on the scale of W.
constexpr double kLeastRho = 1e-4;

}  // namespace

UnknownResponses::UnknownResponses(const Regression& regression, const SpatialTerms& terms)
    : plain_(*regression.effects),
      terms_(terms),
      unlagged_(plain_.all_columns()),
      units_(plain_.rows(), plain_.columns()) {
  const std::vector<int>& rows = *regression.unknown_responses;
  const Index first = plain_.columns() - static_cast<Index>(rows.size());
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(rows.size());
  for (const int row : rows) entries.emplace_back(row, first + entries.size(), 1);
  units_.setFromTriplets(entries.begin(), entries.end());
  unlagged_.prune([first](Index /*row*/, const Index j, double /*value*/) { return j < first; });
  unlagged_ = unlagged_ + units_;
  for (const SpatialTerm& lag : terms.lags()) lags_.push_back(product(lag.weights(), view(units_)));
}

std::shared_ptr<const Effects> UnknownResponses::effects_at(const Estimates& at) {
  Sparse columns = unlagged_;
  for (const SpatialTerm& lag : terms_.lags()) {
    const double least = kLeastRho / lag.system->network().norm_bound();
    const double rho = std::abs(at[lag].value) < least ? least : at[lag].value;
    columns = columns - rho * lags_[lag.position];
  }
  if (terms_.error().present()) {
    columns = product(view(filter_matrix(terms_.error().weights(), at.lambda())), view(columns));
  }
  const Sparse products = cross_product(view(columns));
  if (!analysis_) analysis_ = Gram::analysed(products);
  return std::make_shared<const Effects>(
      plain_, columns, Gram(analysis_, analysis_->align(view(products)), plain_.kept()));
}

Matrix UnknownResponses::lags_of(const VectorRef& coefficients) const {
  Matrix columns = unfilled(units_.rows(), 1 + static_cast<Index>(lags_.size()));
  columns.col(0) = multiply(view(units_), coefficients);
  for (Index k = 1; k < columns.cols(); ++k)
    columns.col(k) = multiply(view(lags_[k - 1]), coefficients);
  return columns;
}

Block UnknownResponses::filtered_lag(const Index k, const double lambda,
                                     const Block& coefficients) const {
  Block lagged = multiply(view(lags_[k]), coefficients);
  if (lambda == 0) return lagged;
  Block filtered;
  filter(terms_.error().weights(), lambda, lagged, filtered);
  return filtered;
}

}  // namespace semisar
