#pragma once

#include <memory>
#include <vector>

#include "factor/solver.h"
#include "logdet/interpolant.h"
#include "logdet/logdet.h"

namespace semisar {

// Exact values by sparse factorisation. A rough guide finds the neighbourhood of the maximum;
// there, an interpolant through six factorisations gives the value and both derivatives.
class SparseLogDet final : public LogDet {
 public:
  SparseLogDet(const Factoriser& factoriser, const Interval& admissible,
               std::unique_ptr<LogDet> guide);

  Jet at(double rho) const override;
  Interval trusted(double rho) const override;
  Refinement refine(double rho, const Tolerance& tolerance) override;
  void survey() override;
  Vector values(const Vector& rhos) const override;

 private:
  const Interpolant& nearest_window(double rho) const;

  // The distance over which the function changes character.
  double length_scale(double rho) const;

  const Factoriser& factoriser_;
  Interval admissible_;
  std::unique_ptr<LogDet> guide_;
  bool surveyed_ = false;
  std::vector<Interpolant> windows_;
};

}  // namespace semisar
