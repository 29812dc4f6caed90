# The content decides a file's format. Its extension only settles what the content leaves open, and
# says which reader should explain a damaged file.

binary_format <- function(bytes) {
  start <- utils::head(bytes, 4096)
  end <- match(as.raw(10), start)
  header <- if (!is.na(end)) start[seq_len(end - 1)]
  if (as.raw(59) %in% header && all(header >= as.raw(32)) && as.raw(0) %in% bytes[end + 1:8]) {
    return("swm")
  }
  is_dbase <- start[1] %in% as.raw(c(0x03, 0x30, 0x83)) && all(start[13:14] == 0)
  if (length(start) > 64 && is_dbase) "dbf"
}

text_format <- function(lines, extension) {
  first <- line_text(lines, 1)
  if (grepl("^%%MatrixMarket", first, ignore.case = TRUE)) return("mtx")
  fields <- split_lines(lines, seq_len(min(lines$count, 1000)))
  header <- first_words(fields)
  claimed <- intersect(extension, c("gal", "gwt", "kwt"))
  n <- declared_count(header)
  counts <- fields$counts[-1]
  # Numbers alone are a link or a row, and a number above lines without spaces is a title.
  doubtful <- (length(header) > 1 && !anyNA(parse_numbers(header))) || all(counts == 1)
  if (!is.na(n) && (!doubtful || length(claimed) > 0)) {
    line_a_unit <- length(header) == 1 && lines$count == n + 1
    if (line_a_unit && is_stata_body(lines, n, counts, claimed)) return("stata")
    return(counted_format(n, counts, line_a_unit, claimed))
  }
  if (grepl("[,;]", first) || names_edges(header)) "delimited" else c(claimed, "delimited")[1]
}

# For a file that starts with its number of units, from the `counts` of words on the other lines.
counted_format <- function(n, counts, line_a_unit, claimed) {
  if (line_a_unit && all(counts == n + 1) && (n > 2 || length(claimed) == 0)) return("stata")
  if (isTRUE(mean(counts == 3) > if (line_a_unit) 0.999 else 0.75)) {
    return(if (identical(claimed, "kwt")) "kwt" else "gwt")
  }
  if (line_a_unit && length(claimed) == 0) return("stata")
  if (isTRUE(counts[1] == 2)) "gal" else c(claimed, "gal")[1]
}

# Stata's text has the shape of a GWT file if it is a matrix of three units without ids, or a list
# with two neighbours for each unit. A link's value is seldom the id of a third unit on every line.
is_stata_body <- function(lines, n, counts, claimed) {
  if (!all(counts == n) && mean(counts == 3) <= 0.999) return(FALSE)
  fields <- split_lines(lines)
  if (is_bare_matrix(fields, n)) return(TRUE)
  if (length(claimed) > 0) return(FALSE)
  counts <- fields$counts[-1]
  codes <- fields$codes[-1]
  units <- codes[cumsum(counts) - counts + 1]
  !anyDuplicated(units) && all(codes %in% units) &&
    !anyDuplicated(rep.int(seq_len(n), counts) + as.double(n) * codes)
}

# Whether the lines after the first are the n rows of a matrix, without ids.
is_bare_matrix <- function(fields, n) {
  if (!all(fields$counts[-1] == n)) return(FALSE)
  diagonal <- parse_numbers(words_at(fields, 2 + (n + 1) * (seq_len(n) - 1)))
  isTRUE(all(diagonal == 0)) || (n > 3 && anyDuplicated(fields$codes[2 + n * (seq_len(n) - 1)]) > 0)
}
