#include "impacts/multipliers.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

Jet total_multiplier(System& system, const double rho) {
  const Network& network = system.network();
  const Vector row_sums = multiply(network.w(), Vector::Ones(network.size()));
  if (const std::optional<double> sum = network.common_row_sum()) {
    return Jet{row_sums.mean()} / (1.0 - *sum * variable(rho));
  }
  const std::shared_ptr<const Solver> solver = system.solver(rho);
  const Matrix once = solver->solve(row_sums);
  return {once.mean(), solver->solve(multiply(network.w(), once)).mean(), kMissing};
}

}  // namespace

Multipliers lag_multipliers(System& system, const double rho, const double standard_error) {
  system.require(rho);
  const Jet log_det = (-1 / real(system.network().size())) * system.settled(rho, standard_error);
  return {{log_det.slope, log_det.curvature, kMissing}, total_multiplier(system, rho)};
}

Matrix lag_multipliers_along(System& system, const Vector& rhos, const double standard_error) {
  const Interval range{rhos.minCoeff(), rhos.maxCoeff()};
  system.require(range.lower);
  system.require(range.upper);
  const Interpolant log_det = system.curve(range, standard_error);
  const Interpolant totals =
      Interpolant::adaptive(log_det.poles(), range, [&system](const Vector& nodes) {
        Vector values(nodes.size());
        for (Index j = 0; j < nodes.size(); ++j)
          values[j] = total_multiplier(system, nodes[j]).value;
        return values;
      });
  Matrix result(rhos.size(), 2);
  for (Index j = 0; j < rhos.size(); ++j) {
    result(j, 0) = -log_det.at(rhos[j]).slope / real(system.network().size());
    result(j, 1) = totals.at(rhos[j]).value;
  }
  return result;
}

// With R = (I - rho W)^-1, R b = b + rho W b + rho^2 W^2 R b, and only the last term is probed.
Vector resolvent_diagonal(System& system, const double rho, const SparseView& b,
                          const double strength) {
  system.require(rho);
  if (system.route() != Route::kSeries) return system.direct_solver(rho)->diagonal_times(b);
  const Network& network = system.network();
  const Index n = network.size();
  const Sparse columns = b.transpose();
  const Sparse paired = Sparse(network.w()).cwiseProduct(columns);
  Vector diagonal = columns.diagonal() + rho * multiply(view(paired), Vector::Ones(n));
  // The noise of a probe falls with more neighbours, and grows with the strength. Up to a strength
  // of 0.8, these leave the same error in the mean.
  const double noise = strength < 0.8 ? std::pow(strength, 4) / (1 - strength) / 2 : 1;
  const double wanted = 6e6 * noise / std::max(6 * real(n), network.links());
  const auto blocks = static_cast<Index>(std::clamp(wanted, 1.0, 256.0));
  const std::shared_ptr<const Solver> solver = system.solver(rho, 1e-7);
  Block probes(n);
  Block image;
  Block scratch;
  Progress progress("Impacts", blocks);
  for (Index block = 0; block < blocks; ++block) {
    fill_probes(block, probes);
    multiply(b, probes, image);
    solver->solve_in_place(image, false);
    multiply(network.w(), image, scratch);
    multiply(network.w(), scratch, image);
    for (Index i = 0; i < n; ++i) {
      diagonal[i] += square(rho) * lane_sum(probes[i] * image[i]) / real(blocks * kLanes);
    }
    progress.advance();
  }
  return diagonal;
}

Vector resolvent_sums(System& system, const double rho, const SparseView& b) {
  return b.transpose() * system.solver(rho)->solve(Vector::Ones(b.rows()), true).col(0);
}

}  // namespace semisar
