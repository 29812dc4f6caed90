#pragma once

#include <functional>

#include "outcomes/latent_model.h"

// The normal model that the sites of expectation propagation imply. It is a least-squares problem
// in the unknown latent values u and the effects a, whose sum of squares is
//   e'e / sigma^2 + u' diag(tau) u + (R a)'(R a),  with  e = A (L u - inner) - outer.
// `inner` and `outer` hold the trend and the effects. The factor covers u alone, and so keeps the
// periods of a panel apart. The effects are solved with their Schur complement H; equation (16.11).
namespace semisar {

// What stays the same for all parameters. The model and the weights must outlive it.
struct LatentDesign {
  // `unknown` lists the units whose latent values are unknown.
  LatentDesign(const LatentModel& of, const Weights& w, std::vector<int> unknown);

  const LatentModel& model;
  Weights weights;
  TransposedWeights transposed_weights;
  std::vector<int> units;  // the unit of each unknown. The flat effects follow those.
  Sparse loadings;         // L
  Sparse transposed_loadings;
  LatentPrecision precision;
};

// The data of the problem, in each lane. An empty block stands for zeros. The pulls are added to
// the right side of the normal equations.
struct Forcing {
  Block inner{};
  Block outer{};
  Block pulls{};
  Block effect_pulls{};
};

struct Response {
  Block unknowns;
  Block effects;
  Block innovations;
  Block descent;  // what is left of the normal equations of the effects
};

// The same for any number of columns.
struct Responses {
  Matrix unknowns;
  Matrix effects;
  Matrix innovations;
  Matrix descent;

  // The responses to these combinations of the first columns, of which there are at most eight.
  Response combined(const MatrixRef& coefficients) const;
};

class WorkingModel {
 public:
  // An iteration for the effects ends when its residual has fallen by the factor `reduction`, or is
  // below the share `floor` of the solution.
  struct Tolerance {
    double reduction;
    double floor;
  };
  static constexpr Tolerance kTight{1e-7, 1e-7};

  // `prior` is null without effects. It and the other arguments must outlive this.
  WorkingModel(const LatentDesign& design, const LatentParameters& at, const EffectPrior* prior,
               const Vector& site_precisions);

  // False if rounding has made the precision indefinite. Nothing else may then be asked.
  bool is_definite() const { return is_definite_; }
  const Factor& factor() const { return factor_; }

  // The solution. An iteration starts from any effects in `start`.
  Response respond(const Forcing& forcing, const Block& start = {},
                   const Tolerance& tolerance = kTight) const;

  // That for each column of some trends. The last also has the `pulls` of the sites and the `known`
  // responses, unless those are empty. An iteration starts from `starts`, and leaves its solutions
  // there.
  Responses respond_to_trends(const MatrixRef& trends, const Vector& pulls, const Vector& known,
                              std::vector<Block>& starts) const;

  // The columns of a trend as the data of the problem.
  Forcing as_trend(Block trend) const;

  // The covariance that the effects add is the sum of the products left right', over the lanes of
  // these blocks. An iteration starts from `start`, and leaves its solution there.
  Index spread_blocks() const;
  using SpreadUse = std::function<void(const Response& left, const Response& right)>;
  void spread(Index block, Block& start, const SpreadUse& use) const;

  // The slopes in the parameters of minus half the sum of squares, as a form in two responses that
  // is summed over the lanes. `inner` is the forcing of the right one.
  Vector slopes(const Response& left, const Response& right, const Block& inner = {}) const;

  // log|H|. Where the effects are probed, `is_rough` leaves out its entries off the diagonal.
  double log_effects_determinant(bool is_rough) const;

 private:
  const LatentEffects& effects() const { return *design_.model.effects; }
  bool is_probed() const { return !effects().probes().empty(); }
  Response given_effects(const Forcing& forcing, Block effects) const;
  void set_preconditioner(const Vector& site_precisions);
  void invert_complement();
  Block preconditioner_times(const Block& effects) const;
  Block preconditioned(Block descent) const;
  void iterate(Response& response, const Tolerance& tolerance, double share = 1) const;
  Block scaled_probe(Index block, double power) const;

  const LatentDesign& design_;
  const LatentParameters& at_;
  const EffectPrior* prior_;
  Factor factor_;
  bool is_definite_;
  // Few effects have H^-1 = root root'.
  Matrix root_;
  double log_determinant_ = 0;
  // Many have the preconditioner K = R'R + diag(diagonal), which is H where rho is zero.
  Vector diagonal_;
  std::optional<Factor> preconditioner_;
};

}  // namespace semisar
