#include <algorithm>
#include <map>

#include "cases.h"
#include "text/splitting.h"

using namespace semisar;

namespace {

// The fields, each followed by a bar.
std::string fields_of(const std::function<int(WordCoder&)>& split) {
  WordCoder coder;
  const std::size_t count = split(coder);
  coder.finish();
  CHECK(coder.codes().size() == count);
  std::string joined;
  for (const int code : coder.codes()) joined.append(coder.words()[code - 1]).append("|");
  return joined;
}

}  // namespace

TEST_CASE("words get codes in the order in which they first appear") {
  RandomStream random(1, 0);
  WordCoder coder;
  std::map<std::string, int> known;
  LargeVector<int> expected;
  for (int k = 0; k < 20000; ++k) {
    std::string& word = coder.next();
    for (auto left = static_cast<int>(13 * random.uniform()); left > 0; --left)
      word.push_back(random.uniform() < 0.5 ? '1' : '\xE9');
    expected.push_back(known.emplace(word, known.size() + 1).first->second);
  }
  coder.finish();
  CHECK(coder.codes() == expected);
  CHECK(std::all_of(known.begin(), known.end(),
                    [&](const auto& own) { return coder.words()[own.second - 1] == own.first; }));
}

TEST_CASE("lines keep their numbers, whatever their endings") {
  const Lines lines = find_lines("a\r\n\r ;,\nb c\r\r\nd");
  CHECK(lines.starts == LargeVector<int>{0, 8, 14});
  CHECK(lines.sizes == LargeVector<int>{1, 3, 1});
  CHECK(lines.numbers == LargeVector<int>{1, 4, 6});
}

TEST_CASE("spaces and tabs part words, and quotes mean nothing") {
  const std::string_view line = " \"a b\"\tc\" \"";
  CHECK(fields_of([=](WordCoder& coder) { return split_words(line, coder); }) == R"("a|b"|c"|"|)");
}

TEST_CASE("a byte-order mark is no text, and the first control character is found") {
  CHECK(find_lines("\xEF\xBB\xBF"
                   "1 2")
            .starts == LargeVector<int>{3});
  CHECK(find_lines("a\tb\n").control == 0);
  CHECK(find_lines("a\n\nb\001\n\002").control == 3);
}
