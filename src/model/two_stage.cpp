#include "model/two_stage.h"

#include <algorithm>

#include "linalg/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

Matrix score_covariance(const MatrixRef& columns, const Vector& residuals,
                        const SparseView& kernel) {
  const Matrix scores = residuals.asDiagonal() * columns;
  const Matrix products = cross(scores, multiply(kernel, scores));
  return (products + products.transpose()) / 2;
}

// The least value of the GMM criterion with these weights: Sargan's statistic, or Hansen's.
double overidentification(const LeastSquares& instruments, const InstrumentedFit& fit,
                          const Matrix& moment_covariance) {
  const Matrix weights = inverse_positive(moment_covariance);
  const Matrix slopes = instruments.coordinates(fit.projected.q());
  const Matrix moments = instruments.coordinates(fit.residuals);
  const Matrix pull = cross(slopes, times(weights, moments));
  return sandwich(moments.transpose(), weights)(0, 0) -
         sandwich(pull.transpose(), inverse_positive(sandwich(slopes.transpose(), weights)))(0, 0);
}

}  // namespace

Matrix with_lag(const Regression& regression, const SparseView& w) {
  return join({regression.x, multiply(w, regression.response)});
}

void move_to_front(const Index spatial, MomentFit& fit) {
  const Index size = fit.parameters.size();
  Matrix order = Matrix::Zero(size, size);
  for (Index j = 0; j < size; ++j) order((j + spatial) % size, j) = 1;
  fit.parameters = times(order, fit.parameters);
  fit.covariance = sandwich(order, fit.covariance);
}

MomentFit fit_two_stage(const Regression& regression, const SparseView& w,
                        const std::optional<SparseView>& kernel) {
  const Index k = regression.x.cols();
  const Matrix z = with_lag(regression, w);
  const LeastSquares instruments = lag_instruments(w, regression.x);
  const FirstStage first = first_stage(instruments, k, z.col(k));
  const InstrumentedFit fit(instruments, z, regression.response - regression.offset);
  const double n = real(z.rows());
  const double squares = fit.residuals.squaredNorm();
  if (!(std::sqrt(squares) > 1e-13 * regression.response.norm())) throw FitError(kExactFit);

  MomentFit result{fit.coefficients, {}, fit.residuals, first, kMissing};
  Matrix moment_covariance = squares / n * Matrix::Identity(instruments.rank(), instruments.rank());
  if (kernel) {
    moment_covariance = score_covariance(instruments.q(), fit.residuals, *kernel);
    result.covariance = score_covariance(fit.influence(), fit.residuals, *kernel);
  } else {
    result.covariance = squares / (n - real(k + 1)) * fit.projected.unscaled_covariance();
  }
  if (first.excluded > 1)
    result.overidentification = overidentification(instruments, fit, moment_covariance);
  move_to_front(1, result);
  return result;
}

Matrix robust_covariance(const MatrixRef& x, const VectorRef& residuals, const SparseView& kernel) {
  const LeastSquares regression(x);
  return sandwich(regression.r_inverse(), score_covariance(regression.q(), residuals, kernel));
}

Sparse step_kernel(const Network& network, const Index neighbours) {
  constexpr Index kMaxEntries = 200000000;
  const int n = static_cast<int>(network.size());
  Sparse kernel(n, n);
  std::vector<int> steps(n, -1);
  std::vector<int> reached;
  Index entries = 0;
  for (int unit = 0; unit < n; ++unit) {
    reached.assign(1, unit);
    steps[unit] = 0;
    for (std::size_t next = 0;
         next < reached.size() && static_cast<Index>(reached.size()) <= neighbours;) {
      for (const std::size_t ring_end = reached.size(); next < ring_end; ++next) {
        network.for_each_adjacent(reached[next], [&](const int other) {
          if (steps[other] != -1) return;
          steps[other] = steps[reached[next]] + 1;
          reached.push_back(other);
        });
      }
    }
    const double width = steps[reached.back()] + 1;
    entries += static_cast<Index>(reached.size());
    if (entries > kMaxEntries) {
      throw SizeError(
          "The HAC kernel would have more than 200 million entries. Lower `hac_neighbours`, or "
          "give `coords`.");
    }
    std::sort(reached.begin(), reached.end());
    kernel.startVec(unit);
    for (const int other : reached) {
      kernel.insertBack(unit, other) = 1 - steps[other] / width;
      steps[other] = -1;
    }
    if (unit % 1024 == 0) checkpoint();
  }
  kernel.finalize();
  return kernel;
}

}  // namespace semisar
