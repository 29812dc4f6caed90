#pragma once

#include "logdet/spectral_sums.h"
#include "model/within_transform.h"

namespace semisar {

// In a dynamic panel, with L the lag in time and R = (I - rho W - tau L - eta L W)^-1, the
// quadratic forms of rho, tau and eta are C = W R, L R and L W R. That of lambda is W (I - lambda
// W)^-1. For each eigenvalue of W they are triangular T x T matrices, so a trace is a sum over the
// eigenvalues.
class DynamicTraces {
 public:
  enum Parameter : Index { kRho, kLambda, kTau, kEta, kParameters };

  struct Traces {
    Vector single;  // tr(Q C_j)
    Matrix chain;   // tr(Q C_j C_k), their Jacobian
    Matrix pair;    // tr(Q C_j Q C_k)
  };

  // The transform must be that of one period, whose weights are the system's.
  DynamicTraces(const WithinTransform& transform, System& system, Index periods);

  SpectralSums& sums() { return sums_; }
  Traces at(const Vector& theta);

  // As SpectralSums::refine(), for the single traces.
  bool refine(const Vector& theta, const Vector& tolerances);
  Vector errors(const Vector& theta) const;

 private:
  Eigen::VectorXcd terms(const Vector& theta, std::complex<double> w) const;
  SpectralFunction singles(const Vector& theta) const;

  const WithinTransform& transform_;
  SpectralSums sums_;
  Index periods_;
};

}  // namespace semisar
