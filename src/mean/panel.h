#pragma once

#include <optional>

#include "logdet/traces.h"
#include "mean/effects.h"

namespace semisar {

// The unit and the period of each row. No pair has two rows.
class Panel {
 public:
  Panel(Grouping units, const Grouping& periods);

  const Grouping& units() const { return units_; }
  Index periods() const { return periods_; }
  bool balanced() const { return !rows_.empty(); }

  // The rest is for a balanced panel. Between the rows, and a column for each period:
  Matrix by_period(const VectorRef& x) const;
  Vector by_row(const MatrixRef& x) const;

  // An operator on the units, applied to each period. The panel must outlive it.
  Operator repeated(Operator op) const;

  // An operator on the rows, for vectors that hold the units in order, period after period.
  Operator in_panel_order(Operator op) const;

  int row(const Index unit, const Index period) const {
    return rows_[period * units_.levels() + unit];
  }

  // Q = Q_T x Q_n without case weights, where Q_T removes `over_time` from each unit, and Q_n
  // removes `over_units` from each period. Either may be empty.
  struct Separated {
    std::vector<EffectTerm> over_time;
    std::vector<EffectTerm> over_units;
  };
  std::optional<Separated> separate(const std::vector<EffectTerm>& terms) const;

 private:
  bool is_constant_in_time(const Grouping& factor) const;
  std::optional<Grouping> within_periods(const Grouping& factor) const;
  std::optional<Matrix> shared_values(const Matrix& columns, bool by_unit) const;

  Grouping units_;
  Index periods_;
  std::vector<int> rows_;
};

}  // namespace semisar
