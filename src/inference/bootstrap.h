#pragma once

#include <cstdint>
#include <functional>

#include "dense/least_squares.h"
#include "inference/error_draws.h"
#include "model/concentrated.h"
#include "model/regression.h"

namespace semisar {

// y* = (I - rho W)^-1 (mean + e*).
struct NullProcess {
  double rho;
  VectorRef mean;
  ErrorDraws errors;
};

// Replicates run in blocks of eight, and each has its own random stream. So a range of blocks
// gives the same numbers on any thread of any process.
struct Replicates {
  std::uint64_t seed;
  Index first_block;
  Index blocks;
};

// The test statistic of eight responses, given them and their lags. It may overwrite both, and is
// called from several threads at once.
using Statistic = std::function<Lanes(Block& responses, Block& lagged)>;

Vector run_bootstrap(System& system, const NullProcess& process, const Statistic& statistic,
                     const Replicates& replicates);

double observed_statistic(const Network& network, const VectorRef& response,
                          const Statistic& statistic);

// Pieces that statistics share.
void subtract_offset(const VectorRef& offset, Block& responses);

// The residual pair of each lane, from blocks that have had the regressors taken out.
std::vector<LagResiduals> lag_residuals(const Block& responses, const Block& lagged);

// The log-determinant wherever a replicate's estimate can fall. With effects it is tilted, so that
// a likelihood in all the rows has a score of mean zero at rho.
Interpolant bootstrap_log_det(const Regression& regression, const SpatialTerm& lag, double rho,
                              double standard_error);

}  // namespace semisar
