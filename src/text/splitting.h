#pragma once

#include "text/words.h"

// Text as lines, and lines as the words of which GAL, GWT and Stata's files consist.
namespace semisar {

// The lines that hold more than spaces, commas and semicolons, with any line ending and after any
// byte-order mark.
struct Lines {
  LargeVector<int> starts;
  LargeVector<int> sizes;
  LargeVector<int> numbers;  // in the file, from 1
  int control = 0;           // the number of the first line with a control character, if any
  bool is_ascii = true;
};

Lines find_lines(std::string_view text);

// Gives the coder the words of a line, which spaces and tabs part, and returns how many there are.
int split_words(std::string_view line, WordCoder& coder);

}  // namespace semisar
