#include "inference/glr_test.h"

namespace semisar {
namespace {

double best_log_likelihood(const LagResiduals& residuals, const Interpolant& log_det) {
  const double rho = residuals.best_rho(log_det);
  return residuals.log_likelihood(rho, log_det.at(rho)).value;
}

// Overwrites the blocks with their residuals.
std::vector<LagResiduals> residual_pairs(const ResidualMaker& model, Block& responses,
                                         Block& lagged) {
  model.apply(responses, false);
  model.apply(lagged, false);
  return lag_residuals(responses, lagged);
}

}  // namespace

Statistic no_lag_statistic(const ResidualMaker& model, const VectorRef& offset,
                           const Interpolant& log_det) {
  return [&](Block& responses, Block& lagged) {
    subtract_offset(offset, responses);
    const std::vector<LagResiduals> pairs = residual_pairs(model, responses, lagged);
    Lanes gains{};
    for (int lane = 0; lane < kLanes; ++lane) {
      gains.set(lane, best_log_likelihood(pairs[lane], log_det) -
                          pairs[lane].log_likelihood(0, {}).value);
    }
    return gains;
  };
}

Statistic nested_statistic(const ResidualMaker& full, const ResidualMaker& restricted,
                           const VectorRef& offset, const std::optional<Interpolant>& log_det,
                           const double fixed_rho) {
  return [&, fixed_rho](Block& responses, Block& lagged) {
    const auto best = [&](const LagResiduals& pair) {
      return log_det ? best_log_likelihood(pair, *log_det)
                     : pair.log_likelihood(fixed_rho, {}).value;
    };
    subtract_offset(offset, responses);
    Block spare_responses = responses;
    Block spare_lagged = lagged;
    const std::vector<LagResiduals> under_null =
        residual_pairs(restricted, spare_responses, spare_lagged);
    const std::vector<LagResiduals> under_full = residual_pairs(full, responses, lagged);
    Lanes gains{};
    for (int lane = 0; lane < kLanes; ++lane)
      gains.set(lane, best(under_full[lane]) - best(under_null[lane]));
    return gains;
  };
}

}  // namespace semisar
