#include "text/splitting.h"

#include <algorithm>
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

// Appends what stands between the quote at `position` and its partner, and returns the position
// after.
std::size_t append_quoted(const std::string_view line, std::size_t position, std::string& field) {
  for (std::size_t start = ++position;; start = position++) {
    while (position < line.size() && line[position] != '"') ++position;
    field.append(line, start, position - start);
    if (position == line.size() || ++position == line.size() || line[position] != '"')
      return position;
  }
}

}  // namespace

Lines find_lines(const std::string_view text) {
  if (text.size() >= std::numeric_limits<int>::max())
    throw SizeError("The file has over 2 GB as UTF-8. Pass a sparse matrix to as_weights().");
  Lines lines;
  std::size_t next_return = text.find('\r');
  std::size_t next_feed = text.find('\n');
  int number = 1;
  for (std::size_t start = 0; start < text.size(); ++number) {
    if (next_return < start) next_return = text.find('\r', start);
    if (next_feed < start) next_feed = text.find('\n', start);
    const std::size_t end = std::min({next_return, next_feed, text.size()});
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

int split_quoted_words(const std::string_view line, WordCoder& coder) {
  int count = 0;
  for (std::size_t start = 0, end = 0; start < line.size(); start = end) {
    if (is_space(line[start])) {
      ++end;
      continue;
    }
    while (end < line.size() && line[end] == '"' && line.find('"', end + 1) != line.npos)
      end = line.find('"', end + 1) + 1;
    const bool is_quoted = end > start;
    while (!is_quoted && end < line.size() && !is_space(line[end])) ++end;
    std::string_view word = line.substr(start, end - start);
    if (word.front() == '"') word.remove_prefix(1);
    if (!word.empty() && word.back() == '"') word.remove_suffix(1);
    coder.next().append(word);
    ++count;
  }
  return count;
}

int split_delimited(const std::string_view line, const char separator, WordCoder& coder) {
  int count = 0;
  for (std::size_t position = 0; position <= line.size(); ++position, ++count) {
    std::string& field = coder.next();
    std::size_t quoted = 0;
    while (position < line.size() && line[position] != separator) {
      if (line[position] == '"') {
        position = append_quoted(line, position, field);
        quoted = field.size();
      } else if (field.empty() && is_space(line[position])) {
        ++position;
      } else {
        const std::size_t start = position;
        while (position < line.size() && line[position] != separator && line[position] != '"')
          ++position;
        field.append(line, start, position - start);
      }
    }
    while (field.size() > quoted && is_space(field.back())) field.pop_back();
  }
  return count;
}

}  // namespace semisar
