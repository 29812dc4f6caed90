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

  // Q = Q_T x Q_n, where Q_T removes the means over time if `by_unit`, and Q_n removes `factors`
  // from each period.
  struct Separated {
    bool by_unit = false;
    std::vector<Grouping> factors;
  };
  std::optional<Separated> separate(const std::vector<Grouping>& factors) const;

 private:
  int row(const Index unit, const Index period) const {
    return rows_[period * units_.levels() + unit];
  }
  bool is_constant_in_time(const Grouping& factor) const;
  std::optional<Grouping> within_periods(const Grouping& factor) const;

  Grouping units_;
  Index periods_;
  std::vector<int> rows_;
};

}  // namespace semisar
