#include "text/splitting.h"

#include <algorithm>
#include <array>
#include <limits>

#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

bool is_gap(const char byte) { return byte == ' ' || byte == '\t'; }

bool is_space(const char byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

// The last is the mark with which DOS ended a file.
bool is_filler(const char byte) {
  return is_space(byte) || byte == ',' || byte == ';' || byte == '\032';
}

// The position of the first control character. The range of a long run of bytes is quick to find.
std::size_t first_control(const std::string_view text, bool& is_ascii) {
  constexpr std::size_t kRun = 256;
  for (std::size_t start = 0; start < text.size(); start += kRun) {
    std::array<unsigned char, kRun> run{};
    run.fill(' ');
    std::copy_n(text.begin() + start, std::min(kRun, text.size() - start), run.begin());
    unsigned char least = 255;
    unsigned char most = 0;
    for (const unsigned char byte : run) {
      least = std::min(least, byte);
      most = std::max(most, byte);
    }
    is_ascii = is_ascii && most < 128;
    if (least <= 8)
      return start +
             (std::find_if(run.begin(), run.end(), [](const int byte) { return byte <= 8; }) -
              run.begin());
  }
  return text.size();
}

}  // namespace

Lines find_lines(const std::string_view text) {
  if (text.size() >= std::numeric_limits<int>::max())
    throw SizeError("The file has over 2 GB as UTF-8. Pass a sparse matrix to as_weights().");
  Lines lines;
  std::size_t next_return = text.find('\r');
  std::size_t next_feed = text.find('\n');
  const std::size_t control = first_control(text, lines.is_ascii);
  int number = 1;
  for (std::size_t start = text.substr(0, 3) == "\xEF\xBB\xBF" ? 3 : 0; start < text.size();
       ++number) {
    if (next_return < start) next_return = text.find('\r', start);
    if (next_feed < start) next_feed = text.find('\n', start);
    const std::size_t end = std::min({next_return, next_feed, text.size()});
    if (start <= control && control < end) lines.control = number;
    if (!std::all_of(text.begin() + start, text.begin() + end, is_filler)) {
      lines.starts.push_back(static_cast<int>(start));
      lines.sizes.push_back(static_cast<int>(end - start));
      lines.numbers.push_back(number);
    }
    start = end + (end == next_return && end + 1 == next_feed ? 2 : 1);
    if (number % 65536 == 0) checkpoint();
  }
  return lines;
}

int split_words(const std::string_view line, WordCoder& coder) {
  int count = 0;
  for (std::size_t start = 0, end = 0; start < line.size(); start = ++end) {
    while (end < line.size() && !is_gap(line[end])) ++end;
    if (end == start) continue;
    coder.next().append(line, start, end - start);
    ++count;
  }
  return count;
}

}  // namespace semisar
