#include <Rcpp/Light>

#include "runtime/fast_paths.h"
#include "runtime/memory.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace {

void show_progress(const char* const label, const double fraction) {
  if (label == nullptr) {
    REprintf("\r%40s\r", "");
  } else {
    REprintf("\r%-24s %3.0f%%", label, 100 * fraction);
  }
}

}  // namespace

// `taken` says whether to take each of the fast paths that are `forced`. R's own are passed over.
// [[Rcpp::export(rng = false)]]
void cpp_configure(const int threads, const bool progress, const std::vector<std::string>& forced,
                   const std::vector<bool>& taken) {
  semisar::force_none();
  const std::vector<std::string>& names = semisar::fast_path_names();
  for (std::size_t j = 0; j < forced.size(); ++j) {
    const auto match = std::find(names.begin(), names.end(), forced[j]);
    if (match != names.end())
      semisar::force(static_cast<semisar::FastPath>(match - names.begin()), taken[j]);
  }
  semisar::set_thread_count(threads);
  semisar::install_hooks({Rcpp::checkUserInterrupt, progress ? show_progress : nullptr});
}

// For each fast path, whether a forced choice has been met since this was last asked.
// [[Rcpp::export(rng = false)]]
Rcpp::LogicalVector cpp_reached_paths() {
  Rcpp::LogicalVector reached;
  for (const std::string& name : semisar::fast_path_names())
    reached.push_back(semisar::was_reached(static_cast<semisar::FastPath>(reached.size())), name);
  return reached;
}

// [[Rcpp::export(rng = false)]]
double cpp_memory_limit() { return semisar::memory_limit(); }

// [[Rcpp::init]]
void prepare_runtime(DllInfo* library) {
  static_cast<void>(library);  // Rcpp needs the argument to have a name
  semisar::keep_work_memory();
}
