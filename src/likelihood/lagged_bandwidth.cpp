#include "likelihood/lagged_bandwidth.h"

#include "likelihood/likelihood.h"
#include "smooth/kernel_mean.h"

namespace semisar {

CrossValidation cross_validate_lagged(const Regression& regression, const SpatialTerms& lags,
                                      const std::shared_ptr<const LocalDesign>& design) {
  Vector rho = Estimates::held(lags).rho();
  if (lags.lag().free()) {
    const KernelMean pilot(design, rule_of_thumb(*design));
    Regression smoothed = regression;
    smoothed.absorber = &pilot;
    WithinData data(smoothed, lags);
    rho = likelihood_estimates(data).rho();
  }
  return cross_validate(*design, less_lags(regression.columns(lags), rho), regression.x);
}

}  // namespace semisar
