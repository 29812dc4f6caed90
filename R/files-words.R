# A large file names each unit many times. So its words are held coded: as the distinct `words`, and
# the `codes` that say which stands where. Work on text is then done once for each word.

coded <- function(text) {
  words <- unique(as.vector(text))
  list(words = words, codes = match(text, words))
}

is_coded <- function(x) is.list(x) && identical(names(x), c("words", "codes"))

# Some `codes` with only the words that they use, renumbered in order of appearance.
coded_part <- function(words, codes) {
  recoded <- core(cpp_recode(codes, length(words)))
  list(words = words[recoded$used], codes = recoded$codes)
}

# The coded words of the lines `at`, which spaces and tabs part, and their `counts` in each line.
split_lines <- function(lines, at = NULL) {
  if (!is.null(at)) lines[c("starts", "sizes")] <- list(lines$starts[at], lines$sizes[at])
  core(cpp_split_lines(lines$bytes, lines$starts, lines$sizes))
}

words_at <- function(fields, positions) fields$words[fields$codes[positions]]

coded_at <- function(fields, positions) coded_part(fields$words, fields$codes[positions])

first_words <- function(fields) words_at(fields, seq_len(fields$counts[1]))

# Field `j` of each line after the first, where all of those have `width` fields.
column_at <- function(fields, j, width) {
  rows <- length(fields$counts) - 1L
  coded_at(fields, seq.int(fields$counts[1] + as.integer(j), by = width, length.out = rows))
}
