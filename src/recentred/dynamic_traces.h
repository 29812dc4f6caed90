#pragma once

#include <array>

#include "logdet/spectral_sums.h"
#include "model/within_transform.h"

namespace semisar {

// In a dynamic panel, with L the lag in time and R = (I - rho W - tau L - eta L W)^-1, the
// quadratic forms of rho, tau and eta are C = W R, L R and L W R. That of lambda is W (I - lambda
// W)^-1, and that of a serial correlation of the errors, which is only ever tested at zero, is L.
// For each eigenvalue of W they are triangular T x T matrices, so a trace is a sum over the
// eigenvalues.
class DynamicTraces {
 public:
  enum Parameter : Index { kRho, kLambda, kTau, kEta, kSerial, kParameters };

  // The within likelihood takes last period's response as fixed, and so sees only the diagonal of
  // each C.
  enum Kind { kRecentred, kWithinLikelihood };

  struct Traces {
    Vector single;  // tr(Q C_j)
    Matrix chain;   // tr(Q C_j C_k), their Jacobian
    Matrix pair;    // tr(Q C_j Q C_k)
  };

  // Element s holds the sums of each C over the lags 0 to s, for one eigenvalue.
  using LagSums = std::vector<std::array<std::complex<double>, kParameters>>;

  // The transform must be that of one period, and outlive this.
  DynamicTraces(const WithinTransform& transform, Kind kind);

  const WithinTransform& transform() const { return transform_; }
  System& system() const { return *transform_.terms().lag().system; }
  SpectralSums& sums() { return sums_; }
  double centring() const { return transform_.time_share() < 1 ? 1 / real(periods_) : 0; }

  LagSums lag_sums(const Vector& theta, std::complex<double> w) const;
  Traces at(const Vector& theta);

  // Minus the expectation of the within likelihood's score as T grows; equation (7.4). If the
  // process is not stable that has no limit, and it is taken at this T.
  Vector within_bias(const Vector& theta);

  // As SpectralSums::refine(), for the single traces.
  bool refine(const Vector& theta, const Vector& tolerances);
  Vector errors(const Vector& theta) const;

 private:
  Eigen::VectorXcd terms(const Vector& theta, std::complex<double> w) const;
  SpectralFunction singles(const Vector& theta) const;
  Vector within_sum(const SpectralFunction& f);

  const WithinTransform& transform_;
  Kind kind_;
  SpectralSums sums_;
  Index periods_;
};

}  // namespace semisar
