# The content decides a file's format. Its extension only settles what the content leaves open, and
# says which reader should explain a damaged file.

binary_format <- function(bytes) {
  start <- utils::head(bytes, 4096)
  end <- match(as.raw(10), start)
  header <- if (!is.na(end)) start[seq_len(end - 1)]
  if (as.raw(59) %in% header && all(header >= as.raw(32)) && as.raw(0) %in% bytes[end + 1:8]) return("swm")
  is_dbase <- start[1] %in% as.raw(c(0x03, 0x30, 0x83)) && all(start[13:14] == 0)
  if (length(start) > 64 && is_dbase) "dbf"
}

text_format <- function(text, extension) {
  if (grepl("^%%MatrixMarket", text[1], ignore.case = TRUE)) return("mtx")
  counts <- split_words(utils::head(text, 1000))$counts[-1]
  header <- split_words(text[1])$words
  claimed <- if (extension %in% c("gal", "gwt", "kwt")) extension
  n <- declared_count(header)
  if (is.na(n) || (length(header) > 1 && !anyNA(parse_numbers(header)) && is.null(claimed))) {
    delimited <- grepl("[,;]", text[1]) || names_edges(header)
    return(if (is.null(claimed) || delimited) "delimited" else claimed)
  }
  if (all(counts == 1) && is.null(claimed)) return("delimited")
  line_a_unit <- length(header) == 1 && length(text) == n + 1
  if (line_a_unit && all(counts == n + 1) && (n > 2 || is.null(claimed))) return("stata")
  if (mean(counts == 3) > 0.75 && !(line_a_unit && any(counts != 3))) {
    return(if (identical(claimed, "kwt")) "kwt" else "gwt")
  }
  if (line_a_unit && is.null(claimed)) "stata" else if (counts[1] == 2) "gal" else c(claimed, "gal")[1]
}
