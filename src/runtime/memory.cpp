#include "runtime/memory.h"

#include <cstdlib>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace semisar {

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
