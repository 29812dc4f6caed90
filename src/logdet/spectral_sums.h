#pragma once

#include "logdet/series_logdet.h"
#include "logdet/system.h"

namespace semisar {

// tr f(W), the sum of f over the eigenvalues: from those if they are cheap or the series gives up,
// and otherwise from the traces of the series. The system must outlive this.
class SpectralSums {
 public:
  explicit SpectralSums(System& system);

  Route route() const { return series_ ? Route::kSeries : Route::kEigen; }
  Vector sum(const SpectralFunction& f) const;
  Vector errors(const SpectralFunction& f) const;

  // Improves the sums of f until their errors are within the tolerances. Returns false once there
  // is nothing left to improve.
  bool refine(const SpectralFunction& f, const Vector& tolerances);

  // 1'f(W) 1 / n.
  Vector mean_sum(const SpectralFunction& f);

  // The open interval of rho in which functions with a pole at 1 / rho can be summed.
  Interval usable() const;

  // The largest modulus of (a + b w) / (1 - rho w) over the eigenvalues w. Without those it is a
  // bound, from the ends of the spectrum.
  double largest_ratio(double a, double b, double rho);

 private:
  void find_eigenvalues();

  System& system_;
  std::optional<SeriesLogDet> series_;
  Eigenvalues eigenvalues_;
  std::optional<SeriesBasis> mean_basis_;
  Vector mean_sums_;
};

}  // namespace semisar
