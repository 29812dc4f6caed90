#include <Rcpp/Lightest>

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

// [[Rcpp::export(rng = false)]]
void cpp_configure(const int threads, const bool progress) {
  semisar::set_thread_count(threads);
  semisar::install_hooks({Rcpp::checkUserInterrupt, progress ? show_progress : nullptr});
}

// [[Rcpp::init]]
void prepare_runtime(DllInfo* library) {
  static_cast<void>(library);  // Rcpp needs the argument to have a name
  semisar::keep_work_memory();
}
