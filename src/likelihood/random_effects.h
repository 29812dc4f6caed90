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

// Estimates likelihood where each unit of a panel adds a normal effect to its innovations, so that
// the effects share any spatial error (Kapoor, Kelejian and Prucha 2007); equation (7.1). Fixed
// effects may stand beside them only if they leave a likelihood of the same form, as those of the
// periods do.
RandomFit fit_random_effects(const Regression& regression, const SpatialTerms& terms,
                             InformationKind information);

}  // namespace semisar
