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

std::optional<Panel::Separated> Panel::separate(const std::vector<Grouping>& factors) const {
  Separated parts;
  bool coarser = false;
  for (const Grouping& factor : factors) {
    if (std::optional<Grouping> groups = within_periods(factor)) {
      parts.factors.push_back(std::move(*groups));
    } else if (is_constant_in_time(factor)) {
      (factor.levels() == units_.levels() ? parts.by_unit : coarser) = true;
    } else {
      return std::nullopt;
    }
  }
  if (coarser && !parts.by_unit) return std::nullopt;
  return parts;
}

}  // namespace semisar
