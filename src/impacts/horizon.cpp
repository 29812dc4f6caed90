#include "impacts/horizon.h"

#include "dense/least_squares.h"
#include "logdet/spectral_sums.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr Index kHalf = 8;  // two multipliers, each with three derivatives

// The derivatives of M_h are (h + 1) G M_h, h A^-1 M_h-1 and h G M_h-1, with G = W A^-1.
Matrix mean_diagonals(System& system, const DynamicProcess& process, const Index last) {
  const SpectralFunction f = [&](const std::complex<double> w) {
    const std::complex<double> first = 1.0 / (1.0 - process.rho * w);
    Eigen::VectorXcd values(kHalf * (last + 1));
    std::complex<double> now = first;
    std::complex<double> earlier = 0;
    for (Index h = 0; h <= last; ++h) {
      const std::complex<double> in_tau = real(h) * first * earlier;
      values.segment(kHalf * h, 4) << now, real(h + 1) * w * first * now, in_tau, w * in_tau;
      values.segment(kHalf * h + 4, 4) = w * values.segment(kHalf * h, 4);
      earlier = now;
      now *= (process.tau + process.eta * w) * first;
    }
    return values;
  };
  SpectralSums sums(system);
  const double n = real(system.network().size());
  // Each value is found to a share of its largest size at the ends of the spectrum.
  const Interval& ends = system.range().spectrum();
  const Vector sizes = f(ends.lower).cwiseAbs().cwiseMax(f(ends.upper).cwiseAbs());
  while (sums.refine(f, (1e-4 * n * sizes).cwiseMax(1e-12))) checkpoint();
  const Vector all = sums.sum(f) / n;
  return Eigen::Map<const Matrix>(all.data(), kHalf, last + 1).transpose();
}

Matrix mean_row_sums(System& system, const DynamicProcess& process, const Index last) {
  const Network& network = system.network();
  const std::shared_ptr<const Solver> solver = system.solver(process.rho);
  const Vector ones = Vector::Ones(network.size());
  const Vector through_inverse = solver->solve(ones / real(ones.size()), true);
  const Vector through_g = multiply(network.wt(), through_inverse);
  Matrix now = solver->solve(join({ones, multiply(network.w(), ones)}));
  Matrix earlier = 0 * now;
  Matrix result(last + 1, kHalf);
  for (Index h = 0; h <= last; ++h) {
    for (Index j = 0; j < 2; ++j) {
      result.row(h).segment(4 * j, 4) << now.col(j).mean(), real(h + 1) * through_g.dot(now.col(j)),
          real(h) * through_inverse.dot(earlier.col(j)), real(h) * through_g.dot(earlier.col(j));
    }
    earlier = now;
    now = solver->solve(process.tau * earlier + process.eta * multiply(network.w(), earlier));
    checkpoint();
  }
  return result;
}

}  // namespace

Matrix horizon_multipliers(System& system, const DynamicProcess& process, const Index last) {
  system.require(process.rho);
  return join({mean_diagonals(system, process, last), mean_row_sums(system, process, last)});
}

}  // namespace semisar
