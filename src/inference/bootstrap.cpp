#include "inference/bootstrap.h"

#include "model/within_transform.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {

Vector run_bootstrap(System& system, const NullProcess& process, const Statistic& statistic,
                     const Replicates& replicates) {
  system.require(process.rho);
  // The mean is solved for once and in full, so that any iteration is judged by the errors alone.
  const Vector expected = system.solver(process.rho)->solve(process.mean);
  const std::shared_ptr<const Solver> solver = system.solver(process.rho, 1e-4);
  Vector statistics(replicates.blocks * kLanes);
  Progress progress("Bootstrap", replicates.blocks);
  parallel_for(replicates.blocks, [&](const Index block) {
    Block responses(process.mean.size());
    process.errors.fill(replicates.seed, replicates.first_block + block, responses);
    if (process.rho != 0) solver->solve_in_place(responses, false);
    for (Index i = 0; i < expected.size(); ++i) responses[i] += broadcast(expected[i]);
    Block lagged = multiply(system.network().w(), responses);
    const Lanes values = statistic(responses, lagged);
    for (int lane = 0; lane < kLanes; ++lane) statistics[block * kLanes + lane] = values[lane];
    progress.advance();
  });
  return statistics;
}

double observed_statistic(const Network& network, const VectorRef& response,
                          const Statistic& statistic) {
  Block responses = pack(response.replicate(1, kLanes), 0);
  Block lagged = multiply(network.w(), responses);
  return statistic(responses, lagged)[0];
}

void subtract_offset(const VectorRef& offset, Block& responses) {
  if (offset.isZero(0)) return;
  for (Index i = 0; i < offset.size(); ++i) responses[i] -= broadcast(offset[i]);
}

std::vector<LagResiduals> lag_residuals(const Block& responses, const Block& lagged) {
  const Lanes squares = dot(responses, responses);
  const Lanes mixed = dot(responses, lagged);
  const Lanes lag = dot(lagged, lagged);
  std::vector<LagResiduals> pairs;
  pairs.reserve(kLanes);
  for (int lane = 0; lane < kLanes; ++lane) {
    pairs.emplace_back(squares[lane], mixed[lane], lag[lane], static_cast<Index>(responses.size()));
  }
  return pairs;
}

Interpolant bootstrap_log_det(const Regression& regression, const SpatialTerm& lag,
                              const double rho, const double standard_error) {
  constexpr double kReach = 12;
  System& system = *lag.system;
  Interpolant curve =
      system.curve(system.neighbourhood(rho, kReach * standard_error), standard_error);
  if (regression.effects == nullptr) return curve;
  Estimates at;
  at[lag] = {rho, standard_error, {}};
  WithinTransform transform(regression, {lag});
  const double trace = transform.trace(transform.terms().lag(), at, Effort::kStep).values[0];
  const double correction =
      -trace * real(regression.response.size()) / real(regression.within_df()) -
      curve.at(rho).slope;
  return Interpolant::adaptive(curve.poles(), curve.range(), [&](const Vector& rhos) -> Vector {
    return rhos.unaryExpr([&](const double x) { return curve.at(x).value + correction * x; });
  });
}

}  // namespace semisar
