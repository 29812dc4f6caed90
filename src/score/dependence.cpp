#include "score/dependence.h"

#include <algorithm>
#include <numeric>

#include "dense/eigenvalues.h"
#include "dense/small_cholesky.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

constexpr double kExactClusterWork = 2e5;
constexpr double kPairTarget = 0.01;  // the probes' relative standard error in a variance
constexpr Index kPairMaxBlocks = 32;
constexpr Index kPairFirstBlock = 1 << 12;  // apart from other probes

// G / (G - 1), because the clusters' scores sum to zero at the estimates. G leaves out clusters
// whose rows the model fits exactly, as effects do a group of one, since they have no score.
double small_sample_factor(const Grouping& clusters, const VectorRef& e) {
  const Vector sizes = e.cwiseAbs();
  const double count = real((clusters.sums(sizes).array() > 1e-8 * sizes.mean()).count());
  return count > 1 ? count / (count - 1) : 1;
}

// q z or q'z. The centre makes the diagonal of q small, and for unit vectors it is left out.
Block pair_image(const Operator& k, const double centre, const VectorRef& e,
                 const Grouping& clusters, const Block& z, const bool transposed,
                 const bool exact) {
  Block x(e.size());
  for (Index i = 0; i < e.size(); ++i) x[i] = e[i] * z[clusters[i]];
  k(x, transposed);
  for (Index i = 0; i < e.size(); ++i) x[i] = e[i] * (x[i] - centre * e[i] * z[clusters[i]]);
  Block sums(z.size(), Lanes{});
  clusters.add_up(x.data(), sums.data());
  for (std::size_t g = 0; exact && g < z.size(); ++g) sums[g] -= sums[g] * z[g];
  return sums;
}

// The rows, level after level.
std::vector<int> rows_by_level(const Grouping& levels, std::vector<int> rows) {
  std::stable_sort(rows.begin(), rows.end(),
                   [&](const int a, const int b) { return levels[a] < levels[b]; });
  return rows;
}

std::vector<int> all_rows(const Grouping& levels) {
  std::vector<int> rows(levels.rows());
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

// A level for each pair of levels that occurs.
Grouping intersection(const Grouping& first, const Grouping& second) {
  const std::vector<int> rows = rows_by_level(first, rows_by_level(second, all_rows(first)));
  std::vector<int> codes(rows.size());
  for (std::size_t j = 1; j < rows.size(); ++j) {
    const int row = rows[j];
    const int last = rows[j - 1];
    codes[row] = codes[last] + (first[row] != first[last] || second[row] != second[last] ? 1 : 0);
  }
  return Grouping(std::move(codes));
}

// Cameron, Gelbach and Miller (2011): rows that share both clusters would count twice.
Matrix over_clusters(const Dependence& dependence,
                     const std::function<Matrix(const Grouping&)>& one_way) {
  Matrix first = one_way(*dependence.clusters);
  if (dependence.second_clusters == nullptr) return first;
  return first + one_way(*dependence.second_clusters) -
         one_way(intersection(*dependence.clusters, *dependence.second_clusters));
}

// Leaving out cluster g moves the coefficients of the orthonormal q by (I - q_g'q_g)^-1 q_g'e_g.
// A direction that only one cluster determines has no score, and is passed over.
Matrix jackknife_covariance(const MatrixRef& q, const Vector& e, const Grouping& clusters) {
  const Index k = q.cols();
  const std::vector<int> rows = rows_by_level(clusters, all_rows(clusters));
  const Vector floors = Vector::Constant(k, 1e-9);
  Matrix changes = clusters.sums(e.asDiagonal() * q).transpose();
  Matrix rest(k, k);
  for (Index g = 0, next = 0; g < clusters.levels(); ++g) {
    rest.setIdentity();
    for (; next < clusters.rows() && clusters[rows[next]] == g; ++next) {
      for (Index j = 0; j < k; ++j) rest.col(j) -= q(rows[next], j) * q.row(rows[next]).transpose();
    }
    factor_skipping(rest, floors);
    solve_skipping(rest, changes.col(g).data());
  }
  return times(changes, changes.transpose());
}

}  // namespace

ProbedMatrix cluster_covariance(const MatrixRef& columns, const VectorRef& e,
                                const Grouping& clusters, const std::vector<Operator>& matrices,
                                const Vector& centres) {
  const double factor = small_sample_factor(clusters, e);
  const Matrix sums = clusters.sums(e.asDiagonal() * columns);
  Matrix covariance = factor * cross(sums, sums);
  const Index p = centres.size();
  if (p == 0) return {covariance, 0};
  const auto images = [&](const TraceProducts::Vectors& vectors, const bool exact) {
    const Block z = vectors();
    TraceProducts::Images sides;
    for (Index j = 0; j < p; ++j) {
      sides.left.push_back(pair_image(matrices[j], centres[j], e, clusters, z, false, exact));
      sides.right.push_back(pair_image(matrices[j], centres[j], e, clusters, z, true, exact));
    }
    return sides;
  };
  const auto sensitivity = [&](const Matrix& traces) -> TraceProducts::Sensitivity {
    return {Matrix::Identity(p, p), covariance.diagonal().head(p) + traces.diagonal()};
  };
  const bool probes = takes(FastPath::kProbedClusters,
                            real(clusters.rows()) * real(clusters.levels()) > kExactClusterWork);
  const ProbedMatrix pairs =
      TraceProducts{clusters.levels(), p, images,
                    [](const Index block, Block& z) { fill_probes(kPairFirstBlock + block, z); },
                    sensitivity}
          .evaluate(probes, {kPairTarget, kPairMaxBlocks});
  covariance.topLeftCorner(p, p) += factor / 2 * (pairs.matrix + pairs.matrix.transpose());
  return {covariance, pairs.error};
}

Vector gap_inflation(const Regression& regression, const Effects* const effects,
                     const Grouping* const clusters) {
  const Index n = regression.response.size();
  if (!regression.has_gaps()) return Vector::Ones(n);
  Sparse inner = regression.effects->other_columns();
  constexpr int kUnseen = -1;
  constexpr int kSeveral = -2;
  std::vector<int> owners(inner.cols(), kUnseen);
  for (int i = 0; i < n; ++i) {
    const int owner = clusters == nullptr ? i : (*clusters)[i];
    for (Sparse::InnerIterator it(inner, i); it; ++it) {
      int& known = owners[it.index()];
      known = known == kUnseen || known == owner ? owner : kSeveral;
    }
  }
  inner.prune([&](Index /*row*/, const Index j, double /*value*/) { return owners[j] >= 0; });
  const Vector before = Effects(regression.effects->terms(), inner).one_minus_leverage();
  return before.cwiseAbs()
      .cwiseProduct(leverage_factors(effects->one_minus_leverage()))
      .cwiseSqrt();
}

Index Dependence::cluster_count() const {
  return std::min(clusters->levels(),
                  (second_clusters == nullptr ? clusters : second_clusters)->levels());
}

// Effects shrink the squared residuals, by the share of the dimensions that they take.
Matrix score_covariance(const MatrixRef& columns, const Vector& shrunk,
                        const Dependence& dependence, const Index df) {
  const Vector residuals = dependence.restored(shrunk);
  if (dependence.clusters != nullptr) {
    return over_clusters(dependence, [&](const Grouping& clusters) {
      return cluster_covariance(columns, residuals, clusters).matrix;
    });
  }
  const Matrix scores = residuals.asDiagonal() * columns;
  const double factor = dependence.inflation.size() > 0 ? 1 : real(residuals.size()) / real(df);
  if (!dependence.hac_products) return cross(scores, scores) * factor;
  const Matrix products = dependence.hac_products(scores);
  return (products + products.transpose()) / 2;
}

// Two-way clusters and most kernels can give negative eigenvalues. They are set to zero in the
// coordinates of the orthonormal columns, so that the scale of a regressor has no effect.
Matrix coefficient_covariance(const LeastSquares& x, const Vector& residuals,
                              const Dependence& dependence, const Index df) {
  const auto jackknife = [&](const Grouping& clusters) {
    return jackknife_covariance(x.q(), dependence.restored(residuals), clusters);
  };
  Matrix meat = dependence.jackknife ? over_clusters(dependence, jackknife)
                                     : score_covariance(x.q(), residuals, dependence, df);
  if (x.rank() > 0 && (dependence.hac_products || dependence.second_clusters != nullptr))
    meat = positive_part(std::move(meat));
  return sandwich(x.r_inverse(), meat);
}

Matrix kernel_products(const MatrixRef& scores, const Grouping& places, const Grouping& periods,
                       const std::function<Matrix(const MatrixRef&)>& space,
                       const SparseView& time) {
  // A column of cells is a table of places by periods.
  const Index n = places.levels();
  const Index t = periods.levels();
  Matrix cells = Matrix::Zero(n * t, scores.cols());
  for (Index j = 0; j < scores.cols(); ++j) {
    for (Index i = 0; i < scores.rows(); ++i) cells(periods[i] * n + places[i], j) += scores(i, j);
  }
  Matrix weighted = space(Eigen::Map<const Matrix>(cells.data(), n, t * scores.cols()));
  for (Index j = 0; t > 1 && j < scores.cols(); ++j) {
    weighted.middleCols(j * t, t) =
        multiply(time, weighted.middleCols(j * t, t).transpose()).transpose();
  }
  return cross(cells, Eigen::Map<const Matrix>(weighted.data(), n * t, scores.cols()));
}

}  // namespace semisar
