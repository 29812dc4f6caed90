#include <algorithm>
#include <stdexcept>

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

// Text that grows into a list of raw vectors.
class Pieces {
 public:
  explicit Pieces(const Index lines) : progress_("Writing", lines) {}

  void add(const std::string_view text) { piece_.append(text); }

  void add(const WordList& words, const int code) {
    if (code < 1 || static_cast<std::size_t>(code) > words.size())
      throw std::invalid_argument("A code has no word.");
    add(words[code - 1]);
  }

  void end_line() {
    constexpr std::size_t kPieceBytes = 1 << 22;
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
    pieces_.push_back(Rcpp::RawVector(piece_.begin(), piece_.end()));
    piece_.clear();
    progress_.advance(std::exchange(lines_, 0));
  }

  Progress progress_;
  Index lines_ = 0;
  std::string piece_;
  Rcpp::List pieces_;
};

}  // namespace

// The least and the greatest.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_byte_range(const Rcpp::RawVector& bytes) {
  std::array<bool, 256> seen{};
  for (const Rbyte byte : bytes) seen[byte] = true;
  Interval range{255, 0};
  for (int byte = 0; byte < 256; ++byte) {
    if (seen[byte]) range = {std::min(range.lower, real(byte)), real(byte)};
  }
  return r_interval(range);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_find_lines(const Rcpp::RawVector& bytes) {
  const Lines lines = find_lines(text_view(bytes));
  return ListBuilder()
      .add("starts", r_integers(lines.starts))
      .add("sizes", r_integers(lines.sizes))
      .add("numbers", r_integers(lines.numbers))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::CharacterVector cpp_line_text(const Rcpp::RawVector& bytes, const Rcpp::IntegerVector& starts,
                                    const Rcpp::IntegerVector& sizes) {
  return r_strings(starts.size(),
                   [&](const Index k) { return text_view(bytes).substr(starts[k], sizes[k]); });
}

// An empty separator stands for spaces. With `quotes`, `unclosed` is the first line, from 1, that
// has an odd number of them.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_split_lines(const Rcpp::RawVector& bytes, const Rcpp::IntegerVector& starts,
                           const Rcpp::IntegerVector& sizes, const std::string& separator,
                           const bool quotes) {
  const std::string_view text = text_view(bytes);
  LargeVector<int> counts(starts.size());
  WordCoder coder;
  double unclosed = kMissing;
  Progress progress("Reading", starts.size());
  for (R_xlen_t k = 0; k < starts.size(); ++k) {
    const std::string_view line = text.substr(starts[k], sizes[k]);
    if (quotes && std::isnan(unclosed) && std::count(line.begin(), line.end(), '"') % 2 == 1)
      unclosed = real(k + 1);
    counts[k] = !separator.empty() ? split_delimited(line, separator[0], coder)
                : quotes           ? split_quoted_words(line, coder)
                                   : split_words(line, coder);
    if (k % 256 == 255) progress.advance(256);
  }
  coder.finish();
  const WordList& words = coder.words();
  return ListBuilder()
      .add("words",
           r_strings(static_cast<Index>(words.size()), [&](const Index k) { return words[k]; }))
      .add("codes", r_integers(coder.codes()))
      .add("counts", r_integers(counts))
      .add("unclosed", unclosed)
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
  Pieces text(from.size());
  for (R_xlen_t k = 0; k < from.size(); ++k) {
    text.add(between, 1);
    text.add(id_words, from[k]);
    text.add(between, 2);
    text.add(id_words, to[k]);
    text.add(between, 3);
    text.add(number_words, values[k]);
    text.end_line();
  }
  return text.finish();
}

// The records of a GAL file, from the matrix whose columns hold the links of each unit.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_neighbour_lines(SEXP transposed, const Rcpp::CharacterVector& ids) {
  const SparseView w = transposed_view(transposed);
  const WordList words = word_list(ids);
  Pieces text(2 * w.rows());
  for (int unit = 0; unit < w.rows(); ++unit) {
    const int first = w.outerIndexPtr()[unit];
    const int end = w.outerIndexPtr()[unit + 1];
    text.add(words, unit + 1);
    text.add(" " + std::to_string(end - first));
    text.end_line();
    for (int p = first; p < end; ++p) {
      if (p > first) text.add(" ");
      text.add(words, w.innerIndexPtr()[p] + 1);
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
      used.push_back(code);
      places[code] = static_cast<int>(used.size());
    }
    return places[code];
  });
  return ListBuilder().add("used", r_integers(used)).add("codes", recoded).list();
}
