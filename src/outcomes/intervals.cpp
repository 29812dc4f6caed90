#include "outcomes/intervals.h"

#include <numeric>
#include <vector>

namespace semisar {

// The cuts start at the quantiles of a logistic distribution, which is near the standard normal
// when divided by 1.7.
OrderedOutcome::OrderedOutcome(const VectorRef& classes) : Outcome(classes) {
  std::vector<double> counts(2, 0.0);
  for (Index i = 0; i < size(); ++i) {
    if (is_missing(i)) continue;
    const auto level = static_cast<std::size_t>(classes[i]);
    if (level >= counts.size()) counts.resize(level + 1, 0.0);
    ++counts[level];
  }
  std::partial_sum(counts.begin(), counts.end(), counts.begin());
  const auto quantile = [&](const Index level) {
    return std::log(counts[level] / (counts.back() - counts[level])) / 1.7;
  };
  first_cuts_.resize(static_cast<Index>(counts.size()) - 2);
  for (Index j = 0; j < first_cuts_.size(); ++j) first_cuts_[j] = quantile(j + 1) - quantile(0);
}

Interval OrderedOutcome::interval(const Index unit, const Vector& cuts) const {
  const auto cut_above = [&](const Index level) {
    if (level < 0) return -kInfinity;
    if (level > cuts.size()) return kInfinity;
    return level == 0 ? 0.0 : cuts[level - 1];
  };
  const auto level = static_cast<Index>(response(unit));
  return {cut_above(level - 1), cut_above(level)};
}

Guess OrderedOutcome::guess(const Index unit) const {
  const Interval ends = interval(unit, first_cuts_);
  if (!std::isfinite(ends.lower)) return {ends.upper - 1, 1};
  return {std::isfinite(ends.upper) ? (ends.lower + ends.upper) / 2 : ends.lower + 1, 1};
}

Tilted OrderedOutcome::tilt(const Index unit, const Normal& cavity, const Vector& cuts) const {
  return truncated(cavity, interval(unit, cuts));
}

void OrderedOutcome::add_cut_slopes(const Index unit, const Tilted& tilted, Vector& slopes) const {
  const auto level = static_cast<Index>(response(unit));
  if (level >= 2) slopes[level - 2] += tilted.lower_slope;
  if (level >= 1 && level <= slopes.size()) slopes[level - 1] += tilted.upper_slope;
}

CensoredOutcome::CensoredOutcome(const VectorRef& values, const MatrixRef& limits)
    : Outcome(values), limits_(limits) {
  const auto missing = values.array().isNaN();
  const double count = real(size() - missing.count());
  const double mean = missing.select(0.0, values.array()).sum() / count;
  precision_ = count / missing.select(0.0, values.array() - mean).square().sum();
}

Tilted CensoredOutcome::tilt(const Index unit, const Normal& cavity, const Vector& /*cuts*/) const {
  const Interval ends = limits(unit);
  return truncated(cavity, response(unit) <= ends.lower ? Interval{-kInfinity, ends.lower}
                                                        : Interval{ends.upper, kInfinity});
}

}  // namespace semisar
