#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/memory.h"

namespace semisar {

// Strings, one after another in one piece of memory.
class WordList {
 public:
  std::size_t size() const { return starts_.size() - 1; }

  std::string_view operator[](const std::size_t position) const {
    return {bytes_.data() + starts_[position], starts_[position + 1] - starts_[position]};
  }

  void add(const std::string_view word) {
    bytes_.append(word);
    starts_.push_back(bytes_.size());
  }

 private:
  std::string bytes_;
  LargeVector<std::size_t> starts_{0};
};

// A sequence of words without zero bytes, as the distinct ones in the order in which they first
// appear and a code for each, from 1. Millions of links name far fewer units.
class WordCoder {
 public:
  // The place to write the next word. It is empty, and serves until the next call.
  std::string& next();

  // Has to be called before what follows.
  void finish();

  const WordList& words() const { return words_; }
  const LargeVector<int>& codes() const { return codes_; }

 private:
  struct Slot {
    std::uint64_t key;
    int code;  // 0 if the slot is free
  };

  std::size_t home(std::uint64_t key) const;
  void grow();

  // Words are looked up in batches, so that their misses in the cache overlap.
  static constexpr std::size_t kBatch = 64;
  std::array<std::string, kBatch> pending_;
  std::size_t waiting_ = 0;
  LargeVector<Slot> slots_;
  WordList words_;
  LargeVector<int> codes_;
};

}  // namespace semisar
