#pragma once

#include "dense/probes.h"
#include "logdet/system.h"

namespace semisar {

// The diagonal of G = W (I - rho W)^-1 as rho varies, for sums of it with weights that are close to
// known ones. It is the selected inverse on an exact route. On the series route its mean comes from
// the log-determinant, and the rest from a series with exact first terms and probes for the others.
// Except on a small map, either is kept at three values of rho and interpolated between them.
class LagDiagonal {
 public:
  // `weights` have a mean of zero. Probes are added until the standard error of their sum with the
  // diagonal is below `target`; where they would cost more, the diagonal is exact.
  LagDiagonal(System& system, const KeyedProbes& probes, Vector weights, double target);

  // Makes the diagonal accurate at and near rho, where the log-determinant has to be settled.
  void prepare(double rho);

  Vector at(double rho);
  double error() const { return error_; }  // of the weighted sum

 private:
  bool is_exact() { return gave_up_ || system_.route() != Route::kSeries; }
  void expand_around(double rho);
  bool expand_series();
  Vector exact(double rho);

  System& system_;
  const KeyedProbes& probes_;
  Vector weights_;
  double target_;
  bool gave_up_ = false;
  bool has_series_ = false;  // whether the nodes are from the series, and lack their means
  double centre_ = kMissing;
  double reach_ = 0;
  RowMatrix nodes_;  // at centre - reach, centre and centre + reach
  Vector middle_;    // the exact one at the centre, which is often all that is asked for
  double error_ = 0;
};

}  // namespace semisar
