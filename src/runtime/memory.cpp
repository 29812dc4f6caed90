#include "runtime/memory.h"

#include <algorithm>
#include <cstdlib>
#include <limits>

#ifndef _WIN32
#include <sys/resource.h>
#include <unistd.h>
#endif

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace semisar {

double memory_limit() {
  double bytes = std::numeric_limits<double>::infinity();
#ifndef _WIN32
  const long pages = sysconf(_SC_PHYS_PAGES);
  if (pages > 0) bytes = static_cast<double>(pages) * static_cast<double>(sysconf(_SC_PAGESIZE));
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
#endif
  return bytes;
}

void keep_work_memory() {
  void* volatile block = std::malloc(std::size_t{30} << 20U);
  std::free(block);
}

void prefer_large_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kLargePage = std::size_t{1} << 21U;
  if (std::align(kLargePage, kLargePage, start, bytes) == nullptr) return;
  madvise(start, bytes - bytes % kLargePage, MADV_HUGEPAGE);  // only advice, so it may fail
#endif
}

}  // namespace semisar
