#include "network/step_kernel.h"

#include <algorithm>
#include <vector>

#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

Sparse step_kernel(const Network& network, const Index neighbours) {
  constexpr Index kMaxEntries = 200000000;
  const int n = static_cast<int>(network.size());
  Sparse kernel(n, n);
  std::vector<int> steps(n, -1);
  std::vector<int> reached;
  Index entries = 0;
  for (int unit = 0; unit < n; ++unit) {
    reached.assign(1, unit);
    steps[unit] = 0;
    for (std::size_t next = 0;
         next < reached.size() && static_cast<Index>(reached.size()) <= neighbours;) {
      for (const std::size_t ring_end = reached.size(); next < ring_end; ++next) {
        network.for_each_adjacent(reached[next], [&](const int other) {
          if (steps[other] != -1) return;
          steps[other] = steps[reached[next]] + 1;
          reached.push_back(other);
        });
      }
    }
    const double width = steps[reached.back()] + 1;
    entries += static_cast<Index>(reached.size());
    if (entries > kMaxEntries) {
      throw SizeError(
          "The HAC kernel would have more than 200 million entries. Lower `hac_neighbours`, or "
          "give `coords`.");
    }
    std::sort(reached.begin(), reached.end());
    kernel.startVec(unit);
    for (const int other : reached) {
      kernel.insertBack(unit, other) = 1 - steps[other] / width;
      steps[other] = -1;
    }
    if (unit % 1024 == 0) checkpoint();
  }
  kernel.finalize();
  return kernel;
}

}  // namespace semisar
