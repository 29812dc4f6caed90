#pragma once

#include <optional>
#include <vector>

#include "logdet/feedback.h"

namespace semisar {

// One spatial parameter with its weights: a lag rho_k W_k y in the mean, or lambda M u in the
// errors. The lags share one feedback, and are all free or all fixed.
struct SpatialTerm {
  enum Role { kLag, kError };
  Role role = kLag;
  Index position = 0;        // among the parameters of its feedback
  System* system = nullptr;  // of its own matrix; null for a term that the model lacks
  Feedback* feedback = nullptr;
  std::optional<double> fixed;
  // The same two for one period of a panel, without any case weights, where all periods are alike.
  System* period = nullptr;
  Feedback* period_feedback = nullptr;

  // Set by WithinTransform. The term is `invariant` if the dummies of the effects are eigenvectors
  // of its feedback, and so of its weights, for one `lost_eigenvalue`. The log-Jacobian of the
  // likelihood is then `copies` of the log-determinant, each without `lost` such eigenvalues.
  // Otherwise that is a rough guide.
  bool invariant = true;
  double copies = 1;
  double lost = 0;
  double lost_eigenvalue = 0;

  Jet log_jacobian(double value) const;  // on the fast path

  // Whether a fit has worked on one period, and the system and feedback that it has set up.
  bool used_period() const { return period_feedback != nullptr && period_feedback->is_set_up(); }
  System& used_system() const { return *(used_period() ? period : system); }
  Feedback& used_feedback() const { return *(used_period() ? period_feedback : feedback); }

  SparseView weights() const { return system->network().w(); }
  bool is_lag() const { return role == kLag; }
  bool present() const { return system != nullptr; }
  bool free() const { return present() && !fixed; }
  bool is_single() const { return !present() || feedback->single() != nullptr; }  // the fast path
};

// The spatial terms of a model, in the order of its parameters: the lags, and then the error.
class SpatialTerms : public std::vector<SpatialTerm> {
 public:
  using std::vector<SpatialTerm>::vector;

  Index count() const { return static_cast<Index>(size()); }
  SpatialTerms free() const;
  SpatialTerms lags() const;
  Index lag_columns() const;  // one for each lag, or one of zeros in a model without any
  std::vector<SparseView> weights() const;

  // The first term in that role, or one that is not present().
  const SpatialTerm& lag() const { return in_role(SpatialTerm::kLag); }
  const SpatialTerm& error() const { return in_role(SpatialTerm::kError); }

  // Whether lambda filters the scores of the lags. With one matrix for both roles, G and B commute.
  bool has_two_matrices() const {
    return lag().free() && error().present() &&
           (lag().system != error().system || lag_columns() > 1);
  }

 private:
  const SpatialTerm& in_role(SpatialTerm::Role role) const;
};

struct SpatialEstimate {
  double value = 0;
  double rough_error = 1;  // its standard error, from the curvature of the profile likelihood
  Jet log_det_error;       // what a series or probes leave in the log-likelihood and in the score
};

// A parameter that the model lacks is zero.
struct Estimates {
  std::vector<SpatialEstimate> lags{1};
  SpatialEstimate error;
  Matrix lag_information;  // roughly, or empty where the rough errors say all
  double log_likelihood = -kInfinity;

  // The values of the fixed terms, and zero for the free ones.
  static Estimates held(const SpatialTerms& terms);

  SpatialEstimate& operator[](const SpatialTerm& term) {
    return term.is_lag() ? lags[term.position] : error;
  }
  const SpatialEstimate& operator[](const SpatialTerm& term) const {
    return term.is_lag() ? lags[term.position] : error;
  }

  Vector rho() const;
  double lambda() const { return error.value; }
  // The parameters of a term's feedback, and their rough information.
  Vector theta(const SpatialTerm& term) const;
  Matrix information(const SpatialTerm& term) const;
};

// The eigenvalue of I - A that the effects take from an invariant term's feedback.
double lost_eigenvalue(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at);

// The score of a spatial parameter holds a quadratic form e'K e in the errors. K is B G_k B^-1 for
// rho_k and M B^-1 for lambda, with G_k = W_k A^-1 and B = I - lambda M; equation (1.2).
Operator score_matrix(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                      double tolerance = kProbeTolerance);

// K x, which for a few columns is cheaper than a block of eight.
Matrix score_product(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                     const MatrixRef& x, double tolerance);

}  // namespace semisar
