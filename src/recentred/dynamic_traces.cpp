#include "recentred/dynamic_traces.h"

#include <array>

#include "dense/probes.h"

namespace semisar {

DynamicTraces::DynamicTraces(const WithinTransform& transform, System& system, const Index periods)
    : transform_(transform), sums_(system), periods_(periods) {}

// The matrices C are constant along their diagonals. So they commute, and the sums of their columns
// are those of their rows in reverse.
Eigen::VectorXcd DynamicTraces::terms(const Vector& theta, const std::complex<double> w) const {
  using Complex = std::complex<double>;
  const Complex first = 1.0 / (1.0 - theta[kRho] * w);
  const Complex decay = (theta[kTau] + theta[kEta] * w) * first;
  const Complex error = w / (1.0 - theta[kLambda] * w);
  std::vector<std::array<Complex, kParameters>> rows(periods_);
  std::array<Complex, kParameters> totals{};
  Complex earlier = 0;
  for (std::array<Complex, kParameters>& row : rows) {
    const Complex now = first + decay * earlier;
    row = {w * now, error, earlier, w * earlier};
    for (Index j = 0; j < kParameters; ++j) totals[j] += row[j];
    earlier = now;
  }
  const double t = real(periods_);
  const double centring = transform_.time_share() < 1 ? 1 / t : 0;
  Eigen::VectorXcd values(kParameters * (1 + 2 * kParameters));
  for (Index j = 0; j < kParameters; ++j) {
    values[j] = t * rows[0][j] - centring * totals[j];
    for (Index k = 0; k <= j; ++k) {
      Complex through = 0;
      for (Index s = 0; s < periods_; ++s) through += rows[periods_ - 1 - s][j] * rows[s][k];
      const Complex chain = t * rows[0][j] * rows[0][k] - centring * through;
      values[kParameters * (1 + j) + k] = values[kParameters * (1 + k) + j] = chain;
      values[kParameters * (1 + kParameters + j) + k] =
          values[kParameters * (1 + kParameters + k) + j] =
              chain - centring * (through - centring * totals[j] * totals[k]);
    }
  }
  return values;
}

// If the rows of W have unequal sums, period effects take 1'f(W) 1 / n in place of an eigenvalue.
// That is exact for the single traces. For the others it leaves out a part of the order of 1 / n.
DynamicTraces::Traces DynamicTraces::at(const Vector& theta) {
  const SpectralFunction f = [&](const std::complex<double> w) { return terms(theta, w); };
  Vector all = sums_.sum(f);
  const SpatialTerm& lag = transform_.terms().lag();
  if (!transform_.invariant()) {
    all -= sums_.mean_sum(f);
  } else if (lag.lost > 0) {
    all -= lag.lost * f(lag.lost_eigenvalue).real();
  }
  return {all.head(kParameters), as_square(all.segment(kParameters, kParameters * kParameters)),
          as_square(all.tail(kParameters * kParameters))};
}

SpectralFunction DynamicTraces::singles(const Vector& theta) const {
  return [this, theta](const std::complex<double> w) -> Eigen::VectorXcd {
    return terms(theta, w).head(kParameters);
  };
}

bool DynamicTraces::refine(const Vector& theta, const Vector& tolerances) {
  return sums_.refine(singles(theta), tolerances);
}

Vector DynamicTraces::errors(const Vector& theta) const { return sums_.errors(singles(theta)); }

}  // namespace semisar
