#pragma once

#include <optional>

#include "dense/grouping.h"
#include "outcomes/precision.h"

// Group effects a beside a latent response, which are integrated out under a normal prior; equation
// (16.10).
namespace semisar {

// An effect for each level, times a multiplier in each row. A `learnt` prior stands in for fixed
// effects: it is spatial, and its effects belong to the trend. The others are independent random
// effects, which are added to the innovations.
struct EffectFactor {
  Grouping levels;
  Vector multipliers;
  bool is_learnt;
};

// The effects of all factors, one after another. Each factor has a parameter for its standard
// deviation s, and then one for phi if its prior is spatial.
class LatentEffects {
 public:
  struct Term {
    Index first;
    Index levels;
    bool is_learnt;
    Index parameter;  // the place of that for s
    Index links;      // the place of its matrix among the links(), or -1
  };

  // `scale` is about the standard deviation of the latent errors.
  LatentEffects(const std::vector<EffectFactor>& factors, const Weights& weights, bool is_lag,
                double scale);

  Index size() const { return outer_.cols(); }
  const std::vector<Term>& terms() const { return terms_; }
  bool has_learnt() const;
  double scale() const { return scale_; }

  // The columns D of the effects, in two parts: those inside the filter A, and those outside it.
  const Sparse& inner() const { return inner_; }
  const Sparse& outer() const { return outer_; }

  // The weights between the levels of each spatial factor, and the precision that they give.
  const Weights& links() const { return links_; }
  const Weights& transposed_links() const { return transposed_links_.value().views(); }
  const LatentPrecision& precision() const { return precision_.value(); }

  // Where a search starts, and about the information there.
  Vector first_parameters() const;
  Vector first_information() const;

  // Signs at the levels, in which those that share a vector lie far apart. The sum of their outer
  // products stands in for the identity matrix. It is empty where the effects are few.
  const std::vector<Block>& probes() const { return probes_; }

 private:
  void add_probes(const Term& term, const Sparse& neighbours);

  double scale_;
  std::vector<Term> terms_;
  Index parameters_ = 0;
  Sparse inner_;
  Sparse outer_;
  std::vector<Sparse> link_matrices_;
  Weights links_;
  std::optional<TransposedWeights> transposed_links_;
  std::optional<LatentPrecision> precision_;
  std::vector<Block> probes_;
};

// The prior at some parameters. Its precision is R'R, with R = (I - phi W) / s.
class EffectPrior {
 public:
  EffectPrior(const LatentEffects& effects, const Vector& parameters);

  const Vector& deviations() const { return deviations_; }  // s, for each effect
  const Vector& phi() const { return phi_; }

  // About the largest variance that the effects add to a sum over the rows of one level, per row.
  double largest_variance() const;

  Block root_times(const Block& effects) const;
  Block transposed_root_times(Block values) const;

  // log|R| with the weak priors of s and phi, and its slopes in the parameters.
  double log_constant() const { return log_constant_; }
  const Vector& constant_slopes() const { return constant_slopes_; }

  // The slopes of -(R a)'(R b) / 2 for a = b, as a form in a and b that is summed over the lanes.
  Vector slopes(const Block& left, const Block& right) const;

 private:
  const LatentEffects& effects_;
  Vector deviations_;
  Vector phi_;
  Vector rates_;  // the derivatives of log s and of phi in their parameters
  double log_constant_ = 0;
  Vector constant_slopes_;
};

}  // namespace semisar
