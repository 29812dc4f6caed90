#pragma once

#include <optional>
#include <vector>

#include "logdet/traces.h"

namespace semisar {

// One spatial parameter with its weights: rho W y in the mean, or lambda M u in the errors.
struct SpatialTerm {
  enum Role { kLag, kError };

  Role role = kLag;
  System* system = nullptr;  // null for a term that the model lacks, whose parameter is zero
  std::optional<double> fixed;
  System* period =
      nullptr;  // the weights of one period, without any case weights, where all are the same

  // Set by WithinTransform. The term is `invariant` if the dummies of the effects are eigenvectors
  // of its weights, for one `lost_eigenvalue`. The log-Jacobian of the likelihood is then `copies`
  // of the log-determinant, each without `lost` such eigenvalues. Otherwise that is a rough guide.
  bool invariant = true;
  double copies = 1;
  double lost = 0;
  double lost_eigenvalue = 0;

  Jet log_jacobian(double value) const;

  // The system whose log-determinant a fit has set up: the period's, or that of all rows.
  System& used_system() const {
    return *(period != nullptr && period->has_log_det() ? period : system);
  }
  SparseView weights() const { return system->network().w(); }
  bool is_lag() const { return role == kLag; }
  bool present() const { return system != nullptr; }
  bool free() const { return present() && !fixed; }
};

// The spatial terms of a model, in the order of its parameters.
class SpatialTerms : public std::vector<SpatialTerm> {
 public:
  using std::vector<SpatialTerm>::vector;

  Index count() const { return static_cast<Index>(size()); }
  SpatialTerms free() const;
  SpatialTerms lags() const;  // several only for the estimators of several/, and for 2SLS
  std::vector<SparseView> weights() const;

  // The term in that role, or one that is not present().
  const SpatialTerm& lag() const { return in_role(SpatialTerm::kLag); }
  const SpatialTerm& error() const { return in_role(SpatialTerm::kError); }

  // With one matrix for both roles, G and B commute.
  bool has_two_matrices() const {
    return lag().free() && error().present() && lag().system != error().system;
  }

 private:
  const SpatialTerm& in_role(SpatialTerm::Role role) const;
};

struct SpatialEstimate {
  double value = 0;
  double rough_error = 1;  // its standard error, from the curvature of the profile likelihood
  Jet log_det;
  Jet log_det_error;
};

struct Estimates {
  SpatialEstimate rho;
  SpatialEstimate lambda;
  double log_likelihood = -kInfinity;

  SpatialEstimate& operator[](const SpatialTerm& term) { return term.is_lag() ? rho : lambda; }
  const SpatialEstimate& operator[](const SpatialTerm& term) const {
    return term.is_lag() ? rho : lambda;
  }
};

// The score of a spatial parameter holds a quadratic form e'K e in the errors. K is B G B^-1 for
// rho and M B^-1 for lambda, with G = W (I - rho W)^-1 and B = I - lambda M; equation (1.2).
Operator score_matrix(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                      double tolerance = kProbeTolerance);

// K x, which for a few columns is cheaper than a block of eight.
Matrix score_product(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                     const MatrixRef& x, double tolerance);

}  // namespace semisar
