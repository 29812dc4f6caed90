#include "recentred/dynamic_traces.h"

#include "dense/probes.h"

namespace semisar {

using Complex = std::complex<double>;

DynamicTraces::DynamicTraces(const WithinTransform& transform, const Kind kind)
    : transform_(transform),
      kind_(kind),
      sums_(system()),
      periods_(transform.regression().panel->periods()) {}

DynamicTraces::LagSums DynamicTraces::lag_sums(const Vector& theta, const Complex w) const {
  const Complex first = 1.0 / (1.0 - theta[kRho] * w);
  const Complex decay = (theta[kTau] + theta[kEta] * w) * first;
  const Complex error = w / (1.0 - theta[kLambda] * w);
  LagSums rows(periods_);
  Complex earlier = 0;
  for (Index s = 0; s < periods_; ++s) {
    const Complex now = first + decay * earlier;
    rows[s] = {w * now, error, earlier, w * earlier, s > 0 ? 1 : 0};
    earlier = now;
  }
  return rows;
}

// The matrices C are constant along their diagonals. So they commute, and the sums of their columns
// are those of their rows in reverse.
Eigen::VectorXcd DynamicTraces::terms(const Vector& theta, const Complex w) const {
  LagSums rows = lag_sums(theta, w);
  if (kind_ == kWithinLikelihood) rows.assign(periods_, LagSums::value_type(rows.front()));
  std::array<Complex, kParameters> totals{};
  for (const LagSums::value_type& row : rows) {
    for (Index j = 0; j < kParameters; ++j) totals[j] += row[j];
  }
  const double t = real(periods_);
  Eigen::VectorXcd values(kParameters * (1 + 2 * kParameters));
  for (Index j = 0; j < kParameters; ++j) {
    values[j] = t * rows[0][j] - centring() * totals[j];
    for (Index k = 0; k <= j; ++k) {
      Complex through = 0;
      for (Index s = 0; s < periods_; ++s) through += rows[periods_ - 1 - s][j] * rows[s][k];
      const Complex chain = t * rows[0][j] * rows[0][k] - centring() * through;
      const Complex pair = chain - centring() * (through - centring() * totals[j] * totals[k]);
      // The score of the serial correlation has residuals, and so Q, on both sides.
      values[kParameters * (1 + j) + k] = values[kParameters * (1 + k) + j] =
          j == kSerial ? pair : chain;
      values[kParameters * (1 + kParameters + j) + k] =
          values[kParameters * (1 + kParameters + k) + j] = pair;
    }
  }
  return values;
}

// If the rows of W have unequal sums, period effects take 1'f(W) 1 / n in place of an eigenvalue.
// That is exact for the single traces. For the others it leaves out a part of the order of 1 / n.
Vector DynamicTraces::within_sum(const SpectralFunction& f) {
  Vector all = sums_.sum(f);
  const SpatialTerm& lag = transform_.terms().lag();
  if (!transform_.invariant()) {
    all -= sums_.mean_sum(f);
  } else if (lag.lost > 0) {
    all -= lag.lost * f(lag.lost_eigenvalue).real();
  }
  return all;
}

DynamicTraces::Traces DynamicTraces::at(const Vector& theta) {
  const Vector all = within_sum([&](const Complex w) { return terms(theta, w); });
  return {all.head(kParameters), as_square(all.segment(kParameters, kParameters * kParameters)),
          as_square(all.tail(kParameters * kParameters))};
}

Vector DynamicTraces::within_bias(const Vector& theta) {
  const bool stable = sums_.largest_ratio(theta[kTau], theta[kEta], theta[kRho]) < 1;
  return within_sum([&](const Complex w) {
    const LagSums rows = lag_sums(theta, w);
    Eigen::VectorXcd bias = Eigen::VectorXcd::Zero(kParameters);
    for (const Parameter j : {kRho, kTau, kEta}) {
      const Complex settled = 1.0 / (1.0 - theta[kTau] - (theta[kRho] + theta[kEta]) * w);
      for (const LagSums::value_type& row : rows) {
        bias[j] += stable ? transform_.time_share() * ((j == kTau ? 1 : w) * settled - rows[0][j])
                          : row[j] - rows[0][j];
      }
    }
    return Eigen::VectorXcd(centring() * bias);
  });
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
