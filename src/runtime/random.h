#pragma once

#include <cstdint>

namespace semisar {

// A SplitMix64 stream. Each (seed, index) pair names a stream of its own, so what a replicate
// or a probe draws does not depend on the thread or machine that runs it.
class RandomStream {
 public:
  RandomStream(const std::uint64_t seed, const std::uint64_t index)
      : state_(mix(mix(seed + kIncrement) + index)) {}

  std::uint64_t bits() { return mix(state_ += kIncrement); }

  // Uniform on [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1.0p-53; }

  // Uniform on 0, ..., count - 1.
  std::int64_t below(const std::int64_t count) {
    return static_cast<std::int64_t>(uniform() * static_cast<double>(count));
  }

  // -1 or 1.
  double sign() { return 1.0 - 2.0 * static_cast<double>(bits() >> 63U); }

 private:
  static constexpr std::uint64_t kIncrement = 0x9E3779B97F4A7C15ULL;

  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
};

}  // namespace semisar
