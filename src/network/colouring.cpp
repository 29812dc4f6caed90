#include "network/colouring.h"

#include "runtime/monitor.h"

namespace semisar {

std::vector<int> spread_colours(const SparseView& graph, const int colours) {
  const int n = static_cast<int>(graph.rows());
  const std::size_t reach = 2 * static_cast<std::size_t>(colours);
  std::vector<int> colour(n, -1);
  std::vector<int> node_seen_by(n, -1);
  std::vector<int> colour_seen_by(colours, -1);
  std::vector<int> reached;
  for (int node = 0; node < n; ++node) {
    int met = 0;
    int last = 0;
    reached.assign(1, node);
    node_seen_by[node] = node;
    for (std::size_t next = 0; next < reached.size() && met < colours; ++next) {
      const int taken = colour[reached[next]];
      if (taken >= 0 && colour_seen_by[taken] != node) {
        colour_seen_by[taken] = node;
        last = taken;
        ++met;
      }
      for (SparseView::InnerIterator it(graph, reached[next]); it && reached.size() < reach; ++it) {
        if (node_seen_by[it.index()] == node) continue;
        node_seen_by[it.index()] = node;
        reached.push_back(static_cast<int>(it.index()));
      }
    }
    if (met < colours) {
      last = node % colours;
      while (colour_seen_by[last] == node) last = (last + 1) % colours;
    }
    colour[node] = last;
    if (node % 1024 == 0) checkpoint();
  }
  return colour;
}

}  // namespace semisar
