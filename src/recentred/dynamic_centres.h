#pragma once

#include "recentred/dynamic_traces.h"

namespace semisar {

// What the dynamic score needs of each unit when the errors have unequal variances; equation (7.5).
// The diagonal of a function of W comes from those of the polynomials of a series.
class DynamicCentres {
 public:
  // The traces must outlive this.
  explicit DynamicCentres(DynamicTraces& traces);

  Interval convergent() const { return basis_.convergent(); }

  // A column d_j for each parameter, such that the sum of d_j times the squared residuals has the
  // expectation of that parameter's quadratic form. `singles` are the traces tr(Q C_j).
  Matrix at(const Vector& theta, const Vector& singles) const;

  // C_j over all rows, without the block that links each unit to itself.
  Operator between_units(const Vector& theta, Index j) const;

 private:
  Matrix expanded(const Vector& theta, Index j) const;
  Matrix unmixed(Matrix diagonal) const;

  const DynamicTraces& traces_;
  const Panel& panel_;
  SeriesBasis basis_;
  Matrix diagonals_;  // of each polynomial in W
  Matrix lost_;       // what period effects take from them
  Vector leverages_;  // of each unit in the period effects, or empty
};

}  // namespace semisar
