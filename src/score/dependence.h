#pragma once

#include "dense/grouping.h"
#include "dense/least_squares.h"
#include "logdet/traces.h"
#include "model/regression.h"

namespace semisar {

// The covariance of the scores columns'e, where clusters of rows are independent; equation
// (3.4). The first columns may be those of quadratic forms, K e - centre e. A pair of
// clusters g and h then enters the scores of both, which adds the sum over g != h of q_gh q_hg,
// with q_gh = e_g'K_gh e_h. That is exact up to 200,000 rows times clusters, and beyond that
// probed.
ProbedMatrix cluster_covariance(const MatrixRef& columns, const VectorRef& e,
                                const Grouping& clusters,
                                const std::vector<Operator>& matrices = {},
                                const Vector& centres = {});

// A column that is absorbed for a gap takes from the residuals of several rows. Within a cluster
// that does no harm, but otherwise it would shrink the covariance. This is the factor that restores
// each residual, or ones without gaps; equation (17.5). `effects` are those that left the
// residuals. Without `clusters`, each row is one.
Vector gap_inflation(const Regression& regression, const Effects* effects,
                     const Grouping* clusters);

// How the products of two rows' scores count in a covariance.
struct Dependence {
  bool heteroskedastic = false;  // which with nothing more gives White's covariance
  const Grouping* clusters = nullptr;
  const Grouping* second_clusters = nullptr;  // for two-way clusters
  bool jackknife = false;                     // over the clusters

  // From the rows' scores, the sum of their products with weights that fall with distance or time
  // (Conley 1999; Driscoll and Kraay 1998).
  std::function<Matrix(const MatrixRef&)> hac_products = nullptr;

  // Beside gaps, what each residual is multiplied by. No further allowance is then made for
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
Matrix coefficient_covariance(const LeastSquares& x, const Vector& residuals,
                              const Dependence& dependence, Index df);

// The sum over pairs of rows of the product of their scores, times a kernel between their places
// and another between their periods. `space` multiplies by the first, and `time` is the second.
Matrix kernel_products(const MatrixRef& scores, const Grouping& places, const Grouping& periods,
                       const std::function<Matrix(const MatrixRef&)>& space,
                       const SparseView& time);

}  // namespace semisar
