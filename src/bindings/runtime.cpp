#include <Rcpp/Lightest>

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

// `forced` is empty, or has TRUE, FALSE or NA for each of the fast paths.
// [[Rcpp::export(rng = false)]]
void cpp_configure(const int threads, const bool progress, const Rcpp::LogicalVector& forced) {
  semisar::force_none();
  for (R_xlen_t path = 0; path < forced.size(); ++path) {
    if (forced[path] != NA_LOGICAL)
      semisar::force(static_cast<semisar::FastPath>(path), forced[path] == TRUE);
  }
  semisar::set_thread_count(threads);
  semisar::install_hooks({Rcpp::checkUserInterrupt, progress ? show_progress : nullptr});
}

// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_fast_paths() { return semisar::fast_path_names(); }

// Of the path with this number among those, from 1.
// [[Rcpp::export(rng = false)]]
bool cpp_was_reached(const int path) {
  return semisar::was_reached(static_cast<semisar::FastPath>(path - 1));
}

// [[Rcpp::export(rng = false)]]
double cpp_memory_limit() { return semisar::memory_limit(); }

// [[Rcpp::init]]
void prepare_runtime(DllInfo* library) {
  static_cast<void>(library);  // Rcpp needs the argument to have a name
  semisar::keep_work_memory();
}
