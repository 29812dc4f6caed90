#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace semisar {

// The bytes that this process could ever have: the machine's memory, or less under a limit. It is
// infinite on Windows, where an allocation that is too large fails at once.
double memory_limit();

// Asks for large pages behind memory that has not been touched yet. At a million units, faulting
// in small pages takes as long as the arithmetic. It does nothing where the system has no such
// request.
void prefer_large_pages(void* start, std::size_t bytes);

// glibc hands freed memory back to the system, and faults it in again, until it has once seen a
// larger block freed. That doubles the time of a fit of some 25,000 units. So this shows it one
// block, untouched, which leaves it as any session is that has dropped a 30 MB object.
void keep_work_memory();

template <class Element>
struct LargePageAllocator {
  using value_type = Element;

  LargePageAllocator() = default;
  template <class Other>
  LargePageAllocator(const LargePageAllocator<Other>& /*other*/) {}

  Element* allocate(const std::size_t count) {
    Element* const start = std::allocator<Element>().allocate(count);
    prefer_large_pages(start, count * sizeof(Element));
    return start;
  }
  void deallocate(Element* const start, const std::size_t count) {
    std::allocator<Element>().deallocate(start, count);
  }

  template <class Other>
  void construct(Other* const position) {
    ::new (static_cast<void*>(position)) Other;
  }

  bool operator==(const LargePageAllocator& /*other*/) const { return true; }
  bool operator!=(const LargePageAllocator& /*other*/) const { return false; }
};

// Like Eigen's vectors, it is not filled unless a value is given. Its pages are then first touched
// by the threads that compute its contents.
template <class Element>
using LargeVector = std::vector<Element, LargePageAllocator<Element>>;

}  // namespace semisar
