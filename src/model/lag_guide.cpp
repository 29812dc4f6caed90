#include "model/lag_guide.h"

#include <algorithm>
#include <cmath>

#include "runtime/errors.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

// The sum of the products of the entries that two matrices have in the same places.
double inner_product(const SparseView& a, const SparseView& b) {
  Vector sums = Vector::Zero(chunk_count(a.rows()));
  parallel_rows(a.rows(), [&](const Index begin, const Index end) {
    double sum = 0;
    for (Index i = begin; i < end; ++i) sum += a.row(i).dot(b.row(i));
    sums[begin / kChunkRows] = sum;
  });
  return sums.sum();
}

}  // namespace

LagGuide::LagGuide(const SpatialTerms& terms)
    : lags_(terms.lags()), traces_(lags_.count(), lags_.count()), mean_sums_(lags_.count()) {
  for (Index k = 0; k < lags_.count(); ++k) {
    const Network& network = lags_[k].system->network();
    mean_sums_[k] = network.w().sum() / real(network.size());
    for (Index j = 0; j <= k; ++j) {
      const SparseView other = lags_[j].weights();
      traces_(j, k) = traces_(k, j) =
          lags_[k].copies *
          (inner_product(other, network.wt()) + inner_product(other, network.w())) / 2;
    }
  }
}

double LagGuide::growth(const Vector& rho) const {
  return 1 / (1 - std::min(square(rho.dot(mean_sums_)), 0.99));
}

// Damped ridge regressions, whose penalty is that log-determinant. Their number is fixed, which
// keeps the result smooth in lambda.
void LagGuide::estimate(const ErrorProfile::Slice& slice, Estimates& at) const {
  constexpr int kSteps = 40;
  constexpr double kCurvaturePower = 1.7;  // as on a lattice, up to s = 0.9
  const MatrixRef lags = slice.left.rightCols(lags_.count());
  const Matrix products = cross(lags, lags);
  const auto variance = [&](const Vector& rho) {
    return less_lags(slice.left, rho).squaredNorm() / slice.df;
  };
  Vector rho = Estimates::held(lags_).rho();
  for (int step = 0; lags_.front().free() && step < kSteps; ++step) {
    const Matrix inverse = inverse_positive(products + variance(rho) * growth(rho) * traces_);
    rho += (times(inverse, cross(lags, slice.left.col(0))) - rho) / (step == 0 ? 1 : 3);
  }
  at.lag_information = products / variance(rho) + std::pow(growth(rho), kCurvaturePower) * traces_;
  const Vector errors = inverse_positive(at.lag_information).diagonal().cwiseSqrt();
  for (Index k = 0; k < rho.size(); ++k) at.lags[k] = {require_finite(rho[k]), errors[k], {}};
  at.log_likelihood = slice.log_likelihood(rho) -
                      std::sqrt(growth(rho)) * sandwich(rho.transpose(), traces_)(0, 0) / 2;
}

}  // namespace semisar
