#pragma once

#include "estimate/contrast_score.h"
#include "estimate/likelihood.h"

namespace semisar {

// The likelihood's score with each trace taken over the contrasts that the effects leave, which
// keeps its mean at zero however many they are. Where W maps the dummies into their own span, it is
// the likelihood of Lee and Yu (2010); in an error model it is a restricted likelihood. Otherwise
// it is the slope of no likelihood, and the fit has none.
LikelihoodFit fit_within(const Regression& regression, const SpatialParameter& lag,
                         const SpatialParameter& error, InformationKind information);

// As likelihood_path(), for a fit that has a likelihood.
Vector within_path(const Regression& regression, const SpatialParameter& lag,
                   const SpatialParameter& error, const Vector& path);

// [X, y, W y] with the effects removed, and its lag by M, which is empty without lambda.
struct WithinData {
  WithinData(const Regression& regression, const SpatialParameter& lag,
             const SpatialParameter& error);

  // Filtered, and without the filtered effects.
  Matrix at(double lambda, Contrasts& contrasts) const;
  Matrix lagged_within(const Regression& regression) const;

  Vector lagged_response;  // as it was
  Matrix plain;
  Matrix lagged;
};

}  // namespace semisar
