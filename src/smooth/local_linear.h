#pragma once

#include <functional>
#include <vector>

#include "smooth/local_design.h"

namespace semisar {

// Local linear estimates as a linear map of the response, applied in O(n) and never formed. The
// local systems are solved once, so each further response costs only its window sums.
//
// A window that is too thin is widened, in steps of half, to at least twice the width it needs.
// If the local regressors are collinear, as when a dummy is constant in the window, the fitted
// value is still unique and the smoother drops the redundant ones; the coefficients are not, and
// their window is widened until they are.
class LocalLinear {
 public:
  // S: one output for each unit, its fitted value.
  static LocalLinear smoother(const LocalDesign& design, double bandwidth);

  // a_j(at): one output for each point and term, with the terms of a point together.
  static LocalLinear coefficients(const LocalDesign& design, double bandwidth, const VectorRef& at);

  // Responses and outputs are in the caller's order.
  void apply(const Block& responses, Block& outputs) const;
  Matrix apply(const MatrixRef& responses) const;
  void adjoint(const Block& outputs, Block& total) const;
  Matrix adjoint(const MatrixRef& outputs) const;

  Vector squared_norms() const;  // of each output's weights
  Vector leverages() const;      // the diagonal of S
  Index widened() const;         // targets whose window is wider than was asked

 private:
  // The targets that share a bandwidth.
  struct Tier {
    KernelWindow window;
    bool widened;
    Vector at;
    std::vector<int> targets;  // the caller's numbers
    RowMatrix weights;         // for each target and output, on Z and on Z (u - at)
  };

  LocalLinear(const LocalDesign& design, double bandwidth, const Vector& at,
              const std::vector<int>& targets, bool for_coefficients);

  // Solves the local systems of the chosen sorted targets, and returns those that were singular.
  std::vector<int> add_tier(double bandwidth, bool widened, const Vector& at,
                            const std::vector<int>& targets, const std::vector<int>& chosen);

  // Calls use(t, G) with the weighted cross-products G of the local regressors at each target.
  void for_each_gram(const KernelWindow& window, const Vector& at,
                     const std::function<void(Index, Matrix&)>& use) const;

  const LocalDesign& design_;
  bool for_coefficients_;
  Index per_target_;
  Index outputs_;
  std::vector<Tier> tiers_;
};

}  // namespace semisar
