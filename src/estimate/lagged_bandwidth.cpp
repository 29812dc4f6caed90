#include "estimate/lagged_bandwidth.h"

#include "estimate/maximise.h"
#include "mean/kernel_mean.h"

namespace semisar {

CrossValidation cross_validate_lagged(const Regression& regression, const SpatialParameter& lag,
                                      const std::shared_ptr<const LocalDesign>& design) {
  const Index k = regression.x.cols();
  const Matrix data = regression_data(regression, lag);
  double rho = lag.fixed.value_or(0);
  if (lag.free()) {
    const KernelMean pilot(design, rule_of_thumb(*design));
    rho = maximise(ErrorProfile(pilot.remove(data), std::nullopt), lag, {}).rho.value;
  }
  return cross_validate(*design, data.col(k) - rho * data.col(k + 1), regression.x);
}

}  // namespace semisar
