#include "inference/score_bias.h"

#include <algorithm>

#include "logdet/traces.h"
#include "runtime/errors.h"

namespace semisar {

// tr((M'M - I) (G - tr(G) / n)), over probes with a mean of zero.
double score_bias(const Absorber& absorber, System& lag, const double rho) {
  const Index n = lag.network().size();
  const Index blocks = std::clamp<Index>(20000 / n, 1, 16);
  const Operator g = lag_operator(lag, rho, 1e-3);
  double mixed = 0;
  double lost_trace = 0;
  double trace = 0;
  for (Index block = 0; block < blocks; ++block) {
    Block z(n);
    fill_probes(block, z);
    project_out(Vector::Constant(n, 1 / std::sqrt(real(n))), z);
    Block lagged = z;
    g(lagged, false);
    Block lost = z;
    absorber.remove_in_place(lost, false);
    absorber.remove_in_place(lost, true);
    for (Index i = 0; i < n; ++i) lost[i] -= z[i];
    mixed += lane_sum(dot(lost, lagged));
    lost_trace += lane_sum(dot(lost, z));
    trace += lane_sum(dot(z, lagged));
  }
  const double probes = real(blocks * kLanes);
  return require_finite((mixed - lost_trace * trace / probes / real(n)) / probes);
}

}  // namespace semisar
