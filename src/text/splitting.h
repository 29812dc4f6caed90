#pragma once

#include "text/words.h"

// Text as lines, and lines as fields.
namespace semisar {

// The lines that hold more than spaces, commas and semicolons, with any line ending.
struct Lines {
  LargeVector<int> starts;
  LargeVector<int> sizes;
  LargeVector<int> numbers;  // in the file, from 1
};

Lines find_lines(std::string_view text);

// Each of these gives the fields of a line to the coder, and returns how many there are.

// Parted by spaces and tabs.
int split_words(std::string_view line, WordCoder& coder);

// The same, but spaces may stand in a word that is in quotes. These are taken off.
int split_quoted_words(std::string_view line, WordCoder& coder);

// As in CSV: quotes protect a separator, two quotes in them are one, and spaces around a field go.
int split_delimited(std::string_view line, char separator, WordCoder& coder);

}  // namespace semisar
