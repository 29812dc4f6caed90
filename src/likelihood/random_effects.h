#pragma once

#include "likelihood/likelihood.h"

namespace semisar {

// The innovations are what the predicted unit effects leave, and the mean holds those effects.
struct RandomFit : SpatialFit {
  double sigma;
  double unit_sigma;
  Vector unit_effects;    // their best linear predictions
  Vector blup_shrinkage;  // the share of a unit's mean residual that its prediction keeps
};

// Takes the share 1 - p of each unit's mean from its rows, which leaves errors that are
// uncorrelated under random effects. This is the matrix Omega of equation (7.1).
class QuasiDemeaning {
 public:
  QuasiDemeaning(EffectTerm units, Vector p) : units_(std::move(units)), p_(std::move(p)) {}

  const EffectTerm& units() const { return units_; }
  const Vector& p() const { return p_; }

  Matrix operator()(Matrix x) const;
  Operator around(Operator k) const;  // Omega K Omega^-1, which this must outlive

 private:
  EffectTerm units_;
  Vector p_;
};

// Maximum likelihood where each unit of a panel adds a normal effect to its innovations, so that
// the effects share any spatial error (Kapoor, Kelejian and Prucha 2007); equation (7.1). Fixed
// effects may stand beside them only if they leave a likelihood of the same form, as those of the
// periods do.
RandomFit fit_random_effects(const Regression& regression, const SpatialTerms& terms,
                             InformationKind information);

}  // namespace semisar
