#include "text/words.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace semisar {
namespace {

constexpr std::size_t kShort = 7;

// A short word is its own key. Longer ones have a hash, with the top bit set.
std::uint64_t key_of(const std::string_view word) {
  if (word.size() > kShort) return std::hash<std::string_view>()(word) | std::uint64_t{1} << 63U;
  std::uint64_t key = 0;
  for (const char byte : word) key = key << 8U | static_cast<unsigned char>(byte);
  return key;
}

}  // namespace

std::string& WordCoder::next() {
  if (waiting_ == kBatch) finish();
  pending_[waiting_].clear();
  return pending_[waiting_++];
}

std::size_t WordCoder::home(const std::uint64_t key) const {
  return ((key ^ key >> 29U) * 0x9E3779B97F4A7C15U >> 32U) & (slots_.size() - 1);
}

void WordCoder::grow() {
  const std::size_t size = std::max(4 * kBatch, 4 * slots_.size());
  for (const Slot& slot : std::exchange(slots_, LargeVector<Slot>(size, Slot{0, 0}))) {
    if (slot.code == 0) continue;
    std::size_t position = home(slot.key);
    while (slots_[position].code != 0) position = (position + 1) & (size - 1);
    slots_[position] = slot;
  }
}

void WordCoder::finish() {
  if (2 * (words_.size() + kBatch) > slots_.size()) grow();
  std::array<std::uint64_t, kBatch> keys{};
  for (std::size_t k = 0; k < waiting_; ++k) {
    keys[k] = key_of(pending_[k]);
    __builtin_prefetch(&slots_[home(keys[k])]);
  }
  for (std::size_t k = 0; k < waiting_; ++k) {
    const std::string_view word = pending_[k];
    const auto holds_another = [&](const Slot& slot) {
      return slot.code != 0 &&
             (slot.key != keys[k] || (word.size() > kShort && words_[slot.code - 1] != word));
    };
    std::size_t position = home(keys[k]);
    while (holds_another(slots_[position])) position = (position + 1) & (slots_.size() - 1);
    if (slots_[position].code == 0) {
      words_.add(word);
      slots_[position] = {keys[k], static_cast<int>(words_.size())};
    }
    codes_.push_back(slots_[position].code);
  }
  waiting_ = 0;
}

}  // namespace semisar
