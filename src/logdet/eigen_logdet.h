#pragma once

#include <utility>

#include "dense/eigenvalues.h"
#include "logdet/logdet.h"

namespace semisar {

// Ord (1975): the sum of log(1 - rho w) over the eigenvalues w, whose complex ones pair up.
class EigenLogDet final : public LogDet {
 public:
  explicit EigenLogDet(Eigenvalues eigenvalues) : eigenvalues_(std::move(eigenvalues)) {}

  Jet at(const double rho) const override {
    Jet sum;
    for (const std::complex<double>& w : eigenvalues_) {
      const Jet along{1 - rho * w.real(), -w.real(), 0};
      const Jet across{rho * w.imag(), w.imag(), 0};
      sum = sum + log_of(along * along + across * across);
    }
    return 0.5 * sum;
  }

  Interval trusted(double /*rho*/) const override { return {-kInfinity, kInfinity}; }

 private:
  Eigenvalues eigenvalues_;
};

}  // namespace semisar
