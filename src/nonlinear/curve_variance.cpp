#include "nonlinear/curve_variance.h"

#include <algorithm>
#include <numeric>

#include "dense/eigenvalues.h"
#include "mean/residual_maker.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/monitor.h"
#include "score/dependence.h"

namespace semisar {
namespace {

// a(i, j) is e_i times what e_j adds to the B-splines at u_i, and A(g, h) is its sum over the rows
// i of one cluster and j of another. Without clusters, each row is one.
struct PairProducts {
  const SplineBasis& splines;
  SparseView paths;
  SparseView transposed_paths;
  const Vector& u;
  const Vector& e;
  const Vector& weighted;  // S e, with its allowance for leverage
  const Grouping* clusters;

  struct Link {
    int cluster;  // the other one
    int side;     // 0 for A(g, h), and 1 for A(h, g)
    int i;
    int j;
    double weight;
  };

  // The sum of A(g, h) A(h, g)' over all pairs. `members` has a row for each cluster.
  Matrix sum(const Sparse& members) const {
    const Index p = splines.size();
    std::vector<Matrix> parts(chunk_count(members.rows()), Matrix::Zero(p, p));
    parallel_rows(members.rows(), [&](const Index begin, const Index end) {
      std::vector<Link> links;
      Matrix sides = Matrix::Zero(p, 2);
      for (Index g = begin; g < end; ++g) {
        collect(members, g, links);
        add_products(links, sides, parts[begin / kChunkRows]);
      }
      checkpoint();
    });
    const Matrix half = std::accumulate(parts.begin() + 1, parts.end(), parts.front());
    return half + half.transpose();
  }

  // The links between cluster g and those before it, in their order.
  void collect(const Sparse& members, const Index g, std::vector<Link>& links) const {
    const auto cluster_of = [this](const int row) {
      return clusters == nullptr ? row : (*clusters)[row];
    };
    links.clear();
    for (Sparse::InnerIterator member(members, g); member; ++member) {
      const int own = member.index();
      for (SparseView::InnerIterator it(paths, own); it; ++it) {
        if (const int h = cluster_of(it.index()); h < g)
          links.push_back({h, 0, own, it.index(), it.value()});
      }
      for (SparseView::InnerIterator it(transposed_paths, own); it; ++it) {
        if (const int h = cluster_of(it.index()); h < g)
          links.push_back({h, 1, it.index(), own, it.value()});
      }
    }
    std::sort(links.begin(), links.end(),
              [](const Link& a, const Link& b) { return a.cluster < b.cluster; });
  }

  void add_products(const std::vector<Link>& links, Matrix& sides, Matrix& total) const {
    for (std::size_t k = 0; k < links.size(); ++k) {
      const auto& [cluster, side, i, j, weight] = links[k];
      add_term(i, weight * e[j], sides.col(side).data());
      if (k + 1 < links.size() && links[k + 1].cluster == cluster) continue;
      for (Index column = 0; column < sides.rows(); ++column) {
        if (sides(column, 1) != 0) total.col(column) += sides(column, 1) * sides.col(0);
      }
      sides.setZero();
    }
  }

  void add_term(const int row, const double part, double* const sums) const {
    if (part == 0) return;
    const SplineBasis::Row with = splines.row(u[row], 0);
    const SplineBasis::Row without = splines.row(u[row] - part, 0);
    for (int j = 0; j < 4; ++j) {
      sums[with.first + j] += weighted[row] * with.values[j];
      sums[without.first + j] -= weighted[row] * without.values[j];
    }
  }
};

}  // namespace

Matrix moment_variance(const CurveData& data, const LagForecast& forecast,
                       const NaturalBasis& instruments, const LeastSquares& z, const Vector& u,
                       const Vector& e) {
  const Grouping* const clusters = data.regression.clusters;
  const Index df = instruments.size();
  const Index n = e.size();
  const Matrix columns = join({z.q(), data.x.influence()});
  Matrix variance;
  Vector weighted = e;
  if (clusters == nullptr) {
    // HC2. The pairs' positive part already errs upwards, and HC3 would make the test too cautious.
    weighted.array() *= leverage_factors(data.shares - row_dots(z.q(), z.q())).array().sqrt();
    const Matrix scores = weighted.asDiagonal() * columns;
    variance = cross(scores, scores);
  } else {
    variance = small_cluster_covariance(data.regression, data.regression.effects, columns, e,
                                        Matrix(0, columns.cols()))
                   .matrix;
    // Effects can make each cluster's residuals sum to zero. The mean error is still in f.
    const double seen = clusters->sums(e.cwiseProduct(data.scales)).squaredNorm();
    const double size = data.scales.squaredNorm();
    variance(df, df) += std::max(0.0, e.squaredNorm() / data.shares.sum() - seen / size) / size;
  }
  weighted.array() *= data.scales.array();
  const Sparse members = clusters == nullptr ? identity(n) : transpose(view(dummies(*clusters)));
  const Matrix pairs = sandwich(times(instruments.to_splines(), z.r_inverse()).transpose(),
                                PairProducts{instruments.splines(), forecast.paths(),
                                             forecast.transposed_paths(), u, e, weighted, clusters}
                                    .sum(members));
  // So far the instruments are orthonormal, which makes the positive part the same for any basis.
  variance.topLeftCorner(df, df) += positive_part(pairs);
  Matrix back = Matrix::Identity(variance.rows(), variance.rows());
  back.topLeftCorner(df, df) = z.r().transpose();
  return sandwich(back, variance);
}

}  // namespace semisar
