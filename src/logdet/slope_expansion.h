#pragma once

#include <memory>

#include "dense/probes.h"
#include "logdet/slope_logdet.h"

namespace semisar {

// The expansion of log|I - diag(s) W| to second order around some slopes, from one factorisation;
// equation (14.3). Its value and its gradient are exact there. Minus its Hessian is G o G', of
// which the selected inverse gives the near part: the diagonal, and the pairs of neighbours.
class SlopeExpansion {
 public:
  // Null if the slopes are beyond those of any stable process. The factoriser must outlive this.
  static std::unique_ptr<const SlopeExpansion> around(const Factoriser& factoriser, Vector slopes);

  SlopeExpansion(const Factoriser& factoriser, Vector slopes, Factor factor);

  SlopeLogDet at(const Vector& slopes) const;

  // The size of the term of second order, which is also a generous bound on the error of at().
  double second_order(const Vector& slopes) const;

  // x'(G o G') x from the near part alone.
  Matrix near_hessian(const MatrixRef& x) const;

  // The same with random probes for the rest, or nothing if a few do not make it accurate. The
  // errors are judged against the sum of the result and the identity matrix.
  std::optional<Matrix> hessian(const MatrixRef& x, const KeyedProbes& probes) const;

 private:
  SparseView along_pattern(const Vector& values) const;
  Block far_product(const Block& x) const;

  const Factoriser& factoriser_;
  Vector slopes_;
  Factor factor_;
  SlopeLogDet centre_;
  Vector near_;    // G
  Vector paired_;  // G o G'
};

}  // namespace semisar
