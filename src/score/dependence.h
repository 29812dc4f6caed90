#pragma once

#include "dense/grouping.h"
#include "dense/least_squares.h"
#include "logdet/traces.h"
#include "model/regression.h"
#include "score/error_kernel.h"

namespace semisar {

// The covariance of the scores columns'e, where clusters of rows are independent; equation
// (3.4). The first columns may be those of quadratic forms, K e - centre e. A pair of
// clusters g and h then enters the scores of both, which adds the sum over g != h of q_gh q_hg,
// with q_gh = e_g'K_gh e_h. That is exact up to 200,000 rows times clusters, and beyond that
// probed, unless the clusters are at most 32.
ProbedMatrix cluster_covariance(const MatrixRef& columns, const VectorRef& e,
                                const Grouping& clusters,
                                const std::vector<Operator>& matrices = {},
                                const Vector& centres = {});

// The same without its factor G / (G - 1), and with the rule of SmallSample in its place where that
// applies. The degrees of freedom are those of the combinations of the scores in the rows of `map`.
// `effects` are those that left the residuals.
ProbedMatrix small_cluster_covariance(const Regression& regression, const Effects* effects,
                                      const MatrixRef& columns, const Vector& e, const Matrix& map,
                                      const std::vector<Operator>& matrices = {},
                                      const Vector& centres = {});

// An absorbed column that reaches across clusters takes from the residuals of several, which
// shrinks the covariance. This is the factor that restores each residual; equation (17.5). Without
// `clusters`, each row is one. It is for gaps, and with `small_sample` for fixed effects too.
Vector residual_inflation(const Regression& regression, const Effects* effects,
                          const Grouping* clusters, const Grouping* second = nullptr);

// How the products of two rows' scores count in a covariance.
struct Dependence {
  bool heteroskedastic = false;  // which with nothing more gives White's covariance
  const Grouping* clusters = nullptr;
  const Grouping* second_clusters = nullptr;  // for two-way clusters
  bool jackknife = false;                     // over the clusters

  std::optional<ErrorKernel> hac{};  // weights that fall with distance or time
  double hac_factor = 1;

  const Regression* small_sample = nullptr;  // the regression, if it asks for that rule

  // The residual_inflation() beside gaps or clusters. No further allowance is then made for
  // effects.
  Vector inflation{};

  Vector restored(const Vector& e) const {
    return inflation.size() == 0 ? e : Vector(e.cwiseProduct(inflation));
  }
  bool is_classical() const { return !heteroskedastic && clusters == nullptr; }
  Index cluster_count() const;  // the smaller of the two
};

// The covariance of columns' e, for errors e that are not classical, from their residuals.
Matrix score_covariance(const MatrixRef& columns, const Vector& shrunk,
                        const Dependence& dependence, Index df);

// The covariance of the coefficients of a regression on x; equations (6.2) and (6.5) to (6.7).
ProbedMatrix coefficient_covariance(const LeastSquares& x, const Vector& residuals,
                                    const Dependence& dependence, Index df);

}  // namespace semisar
