#pragma once

#include "runtime/fast_paths.h"

// vectorised(kernel) compiles the kernel twice, for the baseline processor and for AVX2 with
// FMA, and picks one when it runs. Windows is left out because its GCC does not align the stack
// for AVX registers.
namespace semisar {

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)

template <class Kernel>
__attribute__((target("avx2,fma"), flatten)) void run_with_avx2(const Kernel& kernel) {
  kernel();
}

template <class Kernel>
void vectorised(const Kernel& kernel) {
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      takes(FastPath::kAvx2, true)) {
    run_with_avx2(kernel);
  } else {
    kernel();
  }
}

#else

template <class Kernel>
void vectorised(const Kernel& kernel) {
  kernel();
}

#endif

}  // namespace semisar
