#include "runtime/fast_paths.h"

#include <array>
#include <atomic>
#include <optional>

namespace semisar {
namespace {

struct Setting {
  std::optional<bool> forced;
  std::atomic<bool> reached{false};
};

std::array<Setting, static_cast<std::size_t>(FastPath::kCount)> settings;

Setting& setting_of(const FastPath path) { return settings.at(static_cast<std::size_t>(path)); }

}  // namespace

bool takes(const FastPath path, const bool suits) {
  Setting& setting = setting_of(path);
  if (!setting.forced) return suits;
  setting.reached.store(true, std::memory_order_relaxed);
  return *setting.forced;
}

void force(const FastPath path, const bool taken) { setting_of(path).forced = taken; }

void force_none() {
  for (Setting& setting : settings) setting.forced.reset();
}

bool was_reached(const FastPath path) { return setting_of(path).reached.exchange(false); }

const std::vector<std::string>& fast_path_names() {
  static const std::vector<std::string> names{"blocked_qr",
                                              "sparse_columns",
                                              "column_panels",
                                              "packed_products",
                                              "avx2",
                                              "shared_work",
                                              "blocked_fronts",
                                              "four_determinants",
                                              "natural_order",
                                              "eigenvalues",
                                              "dense_inverse",
                                              "dense_powers",
                                              "symmetric_form",
                                              "common_row_sum",
                                              "one_period",
                                              "one_matrix",
                                              "renumbered",
                                              "gram_differences",
                                              "dense_leverages",
                                              "faded_lags",
                                              "series",
                                              "spectral_series",
                                              "pivot_bounds",
                                              "power_iteration",
                                              "probed_powers",
                                              "probed_traces",
                                              "probed_score",
                                              "probed_clusters",
                                              "probed_effects",
                                              "iterative_effects",
                                              "probed_leverages",
                                              "slope_expansion",
                                              "one_probe",
                                              "short_walks",
                                              "plain_interval",
                                              "many_clusters",
                                              "probed_cells",
                                              "coloured_clusters",
                                              "few_sweeps",
                                              "kept_centres",
                                              "probed_latent_effects",
                                              "anchored_effects",
                                              "interpolated_diagonal",
                                              "accelerated_steps"};
  return names;
}

}  // namespace semisar
