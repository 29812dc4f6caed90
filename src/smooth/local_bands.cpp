#include "smooth/local_bands.h"

#include <algorithm>
#include <cmath>

#include "dense/least_squares.h"
#include "dense/small_cholesky.h"
#include "dense/sorting.h"
#include "runtime/parallel.h"

namespace semisar {

namespace {

constexpr Index kRun = 12;  // points that one thread takes in turn

// A quadratic's bias is of a higher order than a line's, so it can take a wider window. At 1.5 the
// band starts to miss the peaks of a wave on 100 units.
constexpr double kBandWidening = 1.25;

// The standard deviation of a kernel whose bandwidth is one.
double spread_of(const Kernel kernel) {
  return kernel == Kernel::kGaussian ? 1 : 1 / std::sqrt(2.0 * static_cast<int>(kernel) + 3);
}

// The rows within a bandwidth of a point, with the regressors [Z, t Z, t^2 Z].
class Window {
 public:
  Window(const LocalDesign& design, const Kernel shape, const double at, const double bandwidth) {
    const Index q = design.terms();
    const KernelWindow kernel(shape, bandwidth, std::min(bandwidth, design.span()));
    const double* const u = design.index().data();
    first_ = std::upper_bound(u, u + design.size(), at - kernel.reach()) - u;
    const Index rows = std::lower_bound(u, u + design.size(), at + kernel.reach()) - u - first_;
    local_.resize(rows, 3 * q);
    Vector weights(rows);
    for (Index i = 0; i < rows; ++i) {
      const double t = (u[first_ + i] - at) / kernel.scale();
      weights[i] = kernel.weight(t);
      for (Index j = 0; j < q; ++j) {
        local_(i, j) = design.z()(first_ + i, j);
        local_(i, q + j) = t * local_(i, j);
        local_(i, 2 * q + j) = t * local_(i, q + j);
      }
    }
    weighted_ = weights.asDiagonal() * local_;
    factor_ = cross(weighted_, local_);
    Vector floors(3 * q);
    for (Index j = 0; j < 3 * q; ++j) floors[j] = 1e-11 * factor_(j % q, j % q);
    complete_ = factor_skipping(factor_, floors);
  }

  bool complete() const { return complete_; }
  Index first() const { return first_; }
  const Matrix& local() const { return local_; }

  // Gives the coefficients of the first `columns` regressors from the response, when transposed.
  Matrix map(const Index columns) const {
    const Matrix factor = factor_.topLeftCorner(columns, columns);
    Matrix inverse = Matrix::Identity(columns, columns);
    for (Index j = 0; j < columns; ++j) solve_skipping(factor, inverse.col(j).data());
    return times(weighted_.leftCols(columns), inverse);
  }

 private:
  Index first_;
  Matrix local_;
  Matrix weighted_;
  Matrix factor_;
  bool complete_;
};

Window unique_window(const LocalDesign& design, const Kernel shape, const double at,
                     double bandwidth) {
  Window window(design, shape, at, bandwidth);
  while (!window.complete() && bandwidth < 2 * design.span())
    window = Window(design, shape, at, bandwidth *= 1.5);
  return window;
}

Matrix linear_estimates(const LocalDesign& design, const Window& window, const Matrix& sorted) {
  const Index q = design.terms();
  const VectorRef response = sorted.col(0).segment(window.first(), window.local().rows());
  return times(design.to_original(), cross(window.map(2 * q).leftCols(q), response)).transpose();
}

// The errors of the centres at one point, in a column for each term.
struct Errors {
  Index first = 0;
  Matrix by_unit;
  Matrix gradients;
};

Vector covariances(const Errors& a, const Errors& b, const MatrixRef& covariance) {
  Vector result = row_dots(a.gradients.transpose(), cross(b.gradients, covariance));
  const Index first = std::max(a.first, b.first);
  const Index rows = std::min(a.first + a.by_unit.rows(), b.first + b.by_unit.rows()) - first;
  for (Index j = 0; j < result.size() && rows > 0; ++j) {
    result[j] += a.by_unit.col(j)
                     .segment(first - a.first, rows)
                     .dot(b.by_unit.col(j).segment(first - b.first, rows));
  }
  return result;
}

// Writes the centres and degrees of freedom into row `t`.
Errors fit_point(const LocalDesign& design, const Window& window, const Matrix& sorted,
                 const Index t, LocalBands& bands) {
  const Index q = design.terms();
  const Matrix data = sorted.middleRows(window.first(), window.local().rows());
  const Matrix back = design.to_original().transpose();
  const Matrix map = window.map(3 * q);
  const Vector residuals = data.col(0) - times(window.local(), cross(map, data.col(0)));
  const Eigen::ArrayXd kept = 1 - row_dots(map, window.local()).array();
  const Vector deviations = (kept > 1e-8).select(residuals.array() / kept, 0);
  const Matrix weights = times(map.leftCols(q), back);
  const Matrix sums = cross(data, weights);
  bands.centres.row(t) = sums.row(0);
  for (Index j = 0; j < q; ++j)
    bands.df(t, j) =
        square(weights.col(j).squaredNorm()) / weights.col(j).cwiseAbs2().squaredNorm();
  return {window.first(), deviations.asDiagonal() * weights, sums.bottomRows(sums.rows() - 1)};
}

}  // namespace

LocalBands local_bands(const LocalDesign& design, const double bandwidth,
                       const double band_bandwidth, const VectorRef& at, const MatrixRef& columns,
                       const MatrixRef& covariance) {
  const Vector points = design.supported(at, bandwidth);
  const Vector widths = design.reported_bandwidths(points, bandwidth, 2);
  const Vector band_widths = kBandWidening * spread_of(design.kernel()) *
                             design.reported_bandwidths(points, band_bandwidth, 5);
  const Matrix sorted = gather_rows(columns, design.order());
  const Matrix blank = Matrix::Zero(at.size(), design.terms());
  LocalBands bands{blank, blank, blank, blank, blank};
  Progress progress("Bands", at.size());
  parallel_for((at.size() + kRun - 1) / kRun, [&](const Index run) {
    LocalBands spare{{}, blank.topRows(1), {}, blank.topRows(1), {}};
    Errors before;
    Vector earlier;
    // The point before the run belongs to another, and is fitted again for its correlation.
    for (Index t = std::max<Index>(0, run * kRun - 1); t < std::min(at.size(), (run + 1) * kRun);
         ++t) {
      const Window window = unique_window(design, Kernel::kGaussian, points[t], band_widths[t]);
      const bool in_run = t >= run * kRun;
      Errors errors = fit_point(design, window, sorted, in_run ? t : 0, in_run ? bands : spare);
      const Vector variances = covariances(errors, errors, covariance);
      if (in_run) {
        const Vector local = errors.by_unit.colwise().squaredNorm();
        bands.estimates.row(t) = linear_estimates(
            design, unique_window(design, design.kernel(), points[t], widths[t]), sorted);
        bands.variances.row(t) = variances;
        bands.df.row(t).array() *= variances.cwiseQuotient(local).array().square().transpose();
        bands.correlations.row(t) =
            t == 0 ? Vector::Ones(design.terms())
                   : Vector(covariances(before, errors, covariance)
                                .cwiseQuotient(variances.cwiseProduct(earlier).cwiseSqrt()));
        progress.advance();
      }
      before = std::move(errors);
      earlier = variances;
    }
  });
  return bands;
}

}  // namespace semisar
