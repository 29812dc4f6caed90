#include "likelihood/lagged_bandwidth.h"

#include "mean/kernel_mean.h"
#include "model/maximise.h"
#include "model/within_data.h"

namespace semisar {

CrossValidation cross_validate_lagged(const Regression& regression, const SpatialTerm& lag,
                                      const std::shared_ptr<const LocalDesign>& design) {
  const Index k = regression.x.cols();
  const Matrix data = regression.columns(lag);
  double rho = lag.fixed.value_or(0);
  if (lag.free()) {
    const KernelMean pilot(design, rule_of_thumb(*design));
    Regression smoothed = regression;
    smoothed.absorber = &pilot;
    rho = maximise(WithinData(smoothed, {lag}).profile(), {lag}).rho.value;
  }
  return cross_validate(*design, data.col(k) - rho * data.col(k + 1), regression.x);
}

}  // namespace semisar
