#include "mean/panel.h"

#include <utility>

namespace semisar {

Panel::Panel(Grouping units, const Grouping& periods)
    : units_(std::move(units)), periods_(periods.levels()) {
  if (units_.rows() != units_.levels() * periods_) return;
  rows_.resize(units_.rows());
  for (int i = 0; i < units_.rows(); ++i) rows_[periods[i] * units_.levels() + units_[i]] = i;
}

Matrix Panel::by_period(const VectorRef& x) const {
  Matrix result = unfilled(units_.levels(), periods_);
  for (Index j = 0; j < x.size(); ++j) result.data()[j] = x[rows_[j]];
  return result;
}

Vector Panel::by_row(const MatrixRef& x) const {
  Vector result = unfilled<Vector>(units_.rows());
  for (Index t = 0; t < periods_; ++t) {
    for (Index i = 0; i < units_.levels(); ++i) result[row(i, t)] = x(i, t);
  }
  return result;
}

Operator Panel::repeated(Operator op) const {
  return [this, op = std::move(op)](Block& x, const bool transposed) {
    Block period(units_.levels());
    for (Index t = 0; t < periods_; ++t) {
      for (Index i = 0; i < units_.levels(); ++i) period[i] = x[row(i, t)];
      op(period, transposed);
      for (Index i = 0; i < units_.levels(); ++i) x[row(i, t)] = period[i];
    }
  };
}

Operator Panel::in_panel_order(Operator op) const {
  return [this, op = std::move(op)](Block& x, const bool transposed) {
    Block on_rows(x.size());
    for (std::size_t j = 0; j < x.size(); ++j) on_rows[rows_[j]] = x[j];
    op(on_rows, transposed);
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = on_rows[rows_[j]];
  };
}

bool Panel::is_constant_in_time(const Grouping& factor) const {
  for (Index i = 0; i < units_.rows(); ++i) {
    if (factor[i] != factor[row(units_[i], 0)]) return false;
  }
  return true;
}

// The groups of units, if the factor has a level for each of them in each period.
std::optional<Grouping> Panel::within_periods(const Grouping& factor) const {
  std::vector<int> group_of_level(factor.levels(), -1);
  std::vector<int> codes(units_.levels());
  std::vector<Index> first_units;
  for (Index i = 0; i < units_.levels(); ++i) {
    int& group = group_of_level[factor[row(i, 0)]];
    if (group < 0) {
      group = static_cast<int>(first_units.size());
      first_units.push_back(i);
    }
    codes[i] = group;
  }
  if (static_cast<Index>(first_units.size()) * periods_ != factor.levels()) return std::nullopt;
  for (Index t = 1; t < periods_; ++t) {
    for (Index i = 0; i < units_.levels(); ++i) {
      if (factor[row(i, t)] != factor[row(first_units[codes[i]], t)]) return std::nullopt;
    }
  }
  return Grouping(std::move(codes));
}

// The columns with a row for each unit, if they are the same in every period, or the other way
// round.
std::optional<Matrix> Panel::shared_values(const Matrix& columns, const bool by_unit) const {
  Matrix shared(by_unit ? units_.levels() : periods_, columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    Matrix values = by_period(columns.col(j));
    if (!by_unit) values.transposeInPlace();
    shared.col(j) = values.col(0);
    const double spread = (values.colwise() - shared.col(j)).cwiseAbs().maxCoeff();
    if (spread > 1e-12 * shared.col(j).cwiseAbs().maxCoeff()) return std::nullopt;
  }
  return shared;
}

std::optional<Panel::Separated> Panel::separate(const std::vector<EffectTerm>& terms) const {
  Separated parts;
  bool coarser = false;
  for (const EffectTerm& term : terms) {
    std::optional<Grouping> groups = within_periods(term.factor());
    std::optional<Matrix> slopes = shared_values(term.slopes(), groups.has_value());
    if (!slopes || !(groups || is_constant_in_time(term.factor()))) return std::nullopt;
    if (groups) {
      parts.over_units.emplace_back(std::move(*groups), std::move(*slopes));
    } else if (term.factor().levels() == units_.levels()) {
      parts.over_time.emplace_back(Grouping(std::vector<int>(periods_)), std::move(*slopes));
    } else if (term.width() == 1) {
      coarser = true;
    } else {
      return std::nullopt;
    }
  }
  if (coarser && parts.over_time.empty()) return std::nullopt;
  return parts;
}

}  // namespace semisar
