#pragma once

#include "logdet/logdet.h"
#include "logdet/series_basis.h"

namespace semisar {

constexpr double kMaxSeriesWork = 2e11;  // in the units of SeriesLogDet::Affordable

// A polynomial series whose first traces are exact and whose others come from random probes.
// The probes' errors on the exact traces are known, and serve as control variates for the rest.
// The spread that remains, with a bound on the terms left out, is the error it reports.
class SeriesLogDet final : public LogDet {
 public:
  // Whether so much work is worth doing, counted in products of one weight with a block of probes.
  using Affordable = std::function<bool(double)>;

  // refine() gives up as soon as it foresees more work than is affordable.
  SeriesLogDet(const Network& network, const Interval& spectrum, Affordable affordable);

  Jet at(double rho) const override;
  Interval trusted(double /*rho*/) const override { return basis_.convergent(); }
  Refinement refine(double rho, const Tolerance& tolerance) override;
  void survey() override;
  Jet error(double rho) const override;

  // The same traces serve other functions of W, given as the columns of SeriesBasis::expand().
  const SeriesBasis& basis() const { return basis_; }
  Vector traces(const Matrix& coefficients) const;
  Vector trace_errors(const Matrix& coefficients) const;
  Refinement refine(const Matrix& coefficients, const Vector& tolerances);

 private:
  struct Plan {
    int depth;
    Index blocks;
    double walking;
    double work;  // with the walking
  };

  Index degree() const { return moments_.size() - 1; }
  Index blocks() const { return samples_.rows() / kLanes; }
  double probe_work(Index blocks, Index degree) const;

  Index degree_needed(double rho, const Tolerance& tolerance) const;
  Index degree_to_reach(Index needed) const;
  Jet standard_error(double rho) const;

  // `scaled` holds coefficients over their tolerances, with a column for each function. The caller
  // will go on to spend `following` if the series is kept.
  Refinement improve(const Matrix& scaled, Index planned_degree, double following);
  Plan cheapest_plan(const Matrix& scaled, Index planned_degree) const;
  Index blocks_for(const Matrix& values, int depth) const;

  void set_depth(int depth);
  void set_probes(Index blocks, Index degree);
  void estimate_moments();

  const Network& network_;
  SeriesBasis basis_;
  Affordable affordable_;
  double spent_ = 0;   // the work that has gone into lowering the variance
  int depth_ = 0;      // of the walks, which give the traces up to twice that degree
  Vector exact_;       // those traces
  Matrix samples_;     // z'P_k(W) z, with a row for each probe z
  Vector moments_;     // the estimates of tr P_k(W)
  Matrix deviations_;  // |deviations_ c| is the standard error of c' moments_
};

}  // namespace semisar
