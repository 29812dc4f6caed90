#pragma once

#include "estimate/maximise.h"

namespace semisar {

enum class InformationKind { kNone, kExpected, kObserved, kQuasi, kCluster };

inline const Grouping* clusters_for(const Regression& regression, const InformationKind kind) {
  return kind == InformationKind::kCluster ? &regression.panel->units() : nullptr;
}

using Transform = std::function<Matrix(const MatrixRef&)>;

// A model y = rho W y + mean + u, u = lambda M u + e, at the maximum of its likelihood.
struct FittedModel {
  SpatialParameter lag;
  SpatialParameter error;
  Maximum maximum;
  MatrixRef x;
  VectorRef lagged_response;
  VectorRef mean;
  VectorRef disturbances;  // u
  VectorRef innovations;   // e

  // What turns y - rho W y - X b into e: a filter, a smoother's complement, or nothing.
  Transform transform;
  const LeastSquares& transformed_x;
};

struct Covariance {
  Matrix matrix;     // of the free spatial parameters and then b
  double error = 0;  // the estimated relative error of the standard errors, from probes
};

Covariance likelihood_covariance(const FittedModel& model, InformationKind kind);

}  // namespace semisar
