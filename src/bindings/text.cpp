#include <algorithm>
#include <array>
#include <charconv>
#include <clocale>
#include <cstdlib>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "bindings/convert.h"
#include "runtime/monitor.h"
#include "text/splitting.h"

using namespace semisar;

namespace {

std::string_view text_view(const Rcpp::RawVector& bytes) {
  return {reinterpret_cast<const char*>(bytes.begin()), static_cast<std::size_t>(bytes.size())};
}

template <class Word>
Rcpp::CharacterVector r_strings(const Index count, const Word& word_at) {
  Rcpp::CharacterVector strings(count);
  for (Index k = 0; k < count; ++k) {
    const std::string_view word = word_at(k);
    SET_STRING_ELT(strings, k, Rf_mkCharLenCE(word.data(), static_cast<int>(word.size()), CE_UTF8));
    if (k % 65536 == 0) checkpoint();
  }
  return strings;
}

WordList word_list(const Rcpp::CharacterVector& strings) {
  WordList words;
  for (R_xlen_t k = 0; k < strings.size(); ++k) {
    words.add(CHAR(STRING_ELT(strings, k)));
    if (k % 65536 == 0) checkpoint();
  }
  return words;
}

// The words for a run of codes that count from `first`. Looking them up together lets their misses
// in the cache overlap.
class WordQueue {
 public:
  WordQueue(const WordList& words, const int* const codes, const Index count, const int first)
      : words_(words), codes_(codes), end_(codes + count), first_(first) {}

  std::string_view next() {
    if (place_ == ready_.size()) refill();
    return ready_.at(place_++);
  }

 private:
  void refill() {
    ready_.clear();
    for (place_ = 0; codes_ != end_ && ready_.size() < 256; ++codes_) {
      const auto code = static_cast<std::size_t>(*codes_) - first_;
      if (code >= words_.size()) throw std::invalid_argument("A code has no word.");
      __builtin_prefetch(ready_.emplace_back(words_[code]).data());
    }
  }

  const WordList& words_;
  const int* codes_;
  const int* const end_;
  const std::size_t first_;
  std::vector<std::string_view> ready_;
  std::size_t place_ = 0;
};

// Text that grows into a list of raw vectors.
class Pieces {
 public:
  explicit Pieces(const Index lines) : progress_("Writing", lines) {}

  void add(const std::string_view text) { piece_.append(text); }

  void end_line() {
    constexpr std::size_t kPieceBytes = 1 << 24;
    piece_.push_back('\n');
    ++lines_;
    if (piece_.size() > kPieceBytes) flush();
  }

  Rcpp::List finish() {
    flush();
    return pieces_;
  }

 private:
  void flush() {
    Rcpp::RawVector bytes = Rcpp::no_init(static_cast<R_xlen_t>(piece_.size()));
    prefer_large_pages(bytes.begin(), piece_.size());
    std::copy_n(reinterpret_cast<const Rbyte*>(piece_.data()), piece_.size(), bytes.begin());
    pieces_.push_back(bytes);
    piece_.clear();
    progress_.advance(std::exchange(lines_, 0));
  }

  Progress progress_;
  Index lines_ = 0;
  std::string piece_;
  Rcpp::List pieces_;
};

}  // namespace

// The nearest doubles to decimal numbers with a point. R's own parser is exact to 17 digits only
// where a long double is longer than a double.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_parse_numbers(const Rcpp::CharacterVector& text) {
  const char mark = *std::localeconv()->decimal_point;
  Rcpp::NumericVector values = Rcpp::no_init(text.size());
  std::string word;
  for (R_xlen_t k = 0; k < text.size(); ++k) {
    word = CHAR(STRING_ELT(text, k));
    std::replace(word.begin(), word.end(), '.', mark);
    values[k] = std::strtod(word.c_str(), nullptr);
    if (k % 65536 == 0) checkpoint();
  }
  return values;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_find_lines(const Rcpp::RawVector& bytes) {
  const Lines lines = find_lines(text_view(bytes));
  return ListBuilder()
      .add("starts", r_integers(lines.starts))
      .add("sizes", r_integers(lines.sizes))
      .add("numbers", r_integers(lines.numbers))
      .add("control", real(lines.control))
      .add("is_ascii", Rf_ScalarLogical(static_cast<int>(lines.is_ascii)))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::CharacterVector cpp_line_text(const Rcpp::RawVector& bytes, const Rcpp::IntegerVector& starts,
                                    const Rcpp::IntegerVector& sizes) {
  return r_strings(starts.size(),
                   [&](const Index k) { return text_view(bytes).substr(starts[k], sizes[k]); });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_split_lines(const Rcpp::RawVector& bytes, const Rcpp::IntegerVector& starts,
                           const Rcpp::IntegerVector& sizes) {
  const std::string_view text = text_view(bytes);
  LargeVector<int> counts(starts.size());
  WordCoder coder;

  Progress progress("Reading", starts.size());
  const int* const start = starts.begin();
  const int* const size = sizes.begin();
  for (Index k = 0; k < static_cast<Index>(counts.size()); ++k) {
    counts[k] = split_words(text.substr(start[k], size[k]), coder);
    if (k % 256 == 255) progress.advance(256);
  }
  coder.finish();
  const WordList& words = coder.words();
  return ListBuilder()
      .add("words",
           r_strings(static_cast<Index>(words.size()), [&](const Index k) { return words[k]; }))
      .add("codes", r_integers(coder.codes()))
      .add("counts", r_integers(counts))

      .list();
}

// A line for each link: its two ids and its value, each after a string of the `glue`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_link_lines(const Rcpp::IntegerVector& from, const Rcpp::IntegerVector& to,
                          const Rcpp::CharacterVector& ids, const Rcpp::IntegerVector& values,
                          const Rcpp::CharacterVector& numbers, const Rcpp::CharacterVector& glue) {
  const WordList id_words = word_list(ids);
  const WordList number_words = word_list(numbers);
  const WordList between = word_list(glue);
  std::array<WordQueue, 3> fields{WordQueue(id_words, from.begin(), from.size(), 1),
                                  WordQueue(id_words, to.begin(), to.size(), 1),
                                  WordQueue(number_words, values.begin(), values.size(), 1)};
  if (between.size() != fields.size()) throw std::invalid_argument("Each field needs its glue.");
  Pieces text(from.size());
  for (R_xlen_t left = from.size(); left > 0; --left) {
    for (std::size_t j = 0; j < fields.size(); ++j) {
      text.add(between[j]);
      text.add(fields[j].next());
    }
    text.end_line();
  }
  return text.finish();
}

// The records of a GAL file, from the matrix whose columns hold the links of each unit.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_neighbour_lines(SEXP transposed, const Rcpp::CharacterVector& ids) {
  const SparseView w = transposed_view(transposed);
  const WordList words = word_list(ids);
  if (ids.size() != w.rows()) throw std::invalid_argument("The ids do not match the weights.");
  WordQueue neighbours(words, w.innerIndexPtr(), w.nonZeros(), 0);
  Pieces text(2 * w.rows());
  for (int unit = 0; unit < w.rows(); ++unit) {
    const int first = w.outerIndexPtr()[unit];
    const int end = w.outerIndexPtr()[unit + 1];
    text.add(words[unit]);
    text.add(" " + std::to_string(end - first));
    text.end_line();
    for (int p = first; p < end; ++p) {
      if (p > first) text.add(" ");
      text.add(neighbours.next());
    }
    text.end_line();
  }
  return text.finish();
}

// The codes that are in use, in the order in which they first appear, and each one's place there.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_recode(const Rcpp::IntegerVector& codes, const int levels) {
  LargeVector<int> places(levels + 1, 0);
  LargeVector<int> used;
  Rcpp::IntegerVector recoded = Rcpp::no_init(codes.size());
  prefer_large_pages(recoded.begin(), recoded.size() * sizeof(int));
  std::transform(codes.begin(), codes.end(), recoded.begin(), [&](const int code) {
    if (code < 1 || code > levels) throw std::invalid_argument("A code has no word.");
    if (places[code] == 0) {
      if (used.size() % 65536 == 0) checkpoint();
      used.push_back(code);
      places[code] = static_cast<int>(used.size());
    }
    return places[code];
  });
  return ListBuilder().add("used", r_integers(used)).add("codes", recoded).list();
}

// The distinct strings of some columns of one encoding, and a matrix with each one's place there. R
// holds each string once, so its address stands for it, and no text is read.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_code_columns(const Rcpp::List& columns, const int rows) {
  std::unordered_map<SEXP, int> places(rows);
  std::vector<SEXP> used;
  Rcpp::IntegerMatrix codes = Rcpp::no_init(rows, static_cast<int>(columns.size()));
  for (int j = 0; j < codes.ncol(); ++j) {
    const Rcpp::CharacterVector column = columns[j];
    if (column.size() != rows) throw std::invalid_argument("The columns differ in length.");
    const SEXP* const strings = STRING_PTR_RO(column);
    for (int i = 0; i < rows; ++i) {
      const auto [place, is_new] =
          places.try_emplace(strings[i], static_cast<int>(used.size()) + 1);
      if (is_new) used.push_back(strings[i]);
      codes(i, j) = place->second;
      if (i % 65536 == 0) checkpoint();
    }
  }
  const Rcpp::CharacterVector words(static_cast<R_xlen_t>(used.size()));
  for (R_xlen_t k = 0; k < words.size(); ++k) SET_STRING_ELT(words, k, used[k]);
  return ListBuilder().add("words", words).add("codes", codes).list();
}

// Whether the ids at these places, which count from one, are the numbers written plainly. R keeps
// the text of an id that it has had to spell out only if it is read from the whole vector.
// [[Rcpp::export(rng = false)]]
bool cpp_spells_numbers(const Rcpp::CharacterVector& ids, const Rcpp::IntegerVector& positions,
                        const Rcpp::IntegerVector& numbers) {
  std::array<char, 12> digits{};
  for (R_xlen_t k = 0; k < positions.size(); ++k) {
    if (positions[k] < 1 || positions[k] > ids.size() || k >= numbers.size()) return false;
    const char* const end = std::to_chars(digits.data(), &digits.back(), numbers[k]).ptr;
    if (std::string_view(digits.data(), end - digits.data()) !=
        CHAR(STRING_ELT(ids, positions[k] - 1)))
      return false;
  }
  return true;
}
