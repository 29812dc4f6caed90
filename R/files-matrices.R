# The text formats of matrices: Stata's and MatrixMarket.

# The number of units, and then a line for each: its row, or its id and then its row or the ids of
# its neighbours.
read_stata <- function(lines, values) {
  fields <- split_lines(lines)
  n <- declared_units(fields, lines)
  counts <- fields$counts[-1] - 1
  if (length(counts) != n) {
    lines$refuse(
      1, "declares ", counted(n, "unit"), ", but ", length(counts), " follow. Correct it."
    )
  }
  heads <- cumsum(fields$counts)[seq_len(n)] + 1
  if (is_bare_matrix(fields, n)) return(stata_matrix(fields, counts + 1, heads, lines, values))
  ids <- words_at(fields, heads)
  repeated <- anyDuplicated(ids)
  if (repeated > 0) {
    lines$refuse(repeated + 1, "lists unit ", listing(ids[repeated]), " again. Keep one.")
  }
  refuse <- function(word, ...) lines$refuse(rep.int(seq_len(n), counts)[word] + 1, ...)
  if (any(counts == n) && mean(counts == n) > 0.5) {
    check_widths(counts + 1, function(row, ...) lines$refuse(row + 1, ...))
    return(c(stata_matrix(fields, counts, heads + 1, lines, values), list(ids = ids)))
  }
  links <- listed_links(fields, fields$codes[heads], counts, heads + 1)
  list(matrix = edge_matrix(links, ids, refuse), ids = ids)
}

# Each row has `counts` numbers from the field `firsts` on.
stata_matrix <- function(fields, counts, firsts, lines, values) {
  refuse <- function(word, ...) lines$refuse(rep.int(seq_along(counts), counts)[word] + 1, ...)
  numbers <- require_numbers(coded_at(fields, sequence(counts, firsts)), refuse)
  list(
    matrix = valued_matrix(Matrix::drop0(link_matrix(counts, sequence(counts), numbers)), values)
  )
}

read_matrix_market <- function(lines, values) {
  kind <- tolower(first_words(split_lines(lines, 1))[-1])
  layouts <- "(coordinate (real|double|integer|pattern)|array (real|double|integer))"
  if (!grepl(paste("^matrix", layouts, "(general|symmetric)$"), paste(kind, collapse = " "))) {
    lines$refuse(
      1, "must describe a real MatrixMarket matrix that is general or symmetric, but says ",
      listing(paste(kind, collapse = " "), "\""), ". Export it as such."
    )
  }
  used <- which(!is_comment(lines))
  if (length(used) < 2) {
    lines$refuse(lines$count, "ends the file before any entry. Export it again.")
  }
  refuse <- function(entry, ...) lines$refuse(used[entry + 1], ...)
  size <- parse_numbers(first_words(split_lines(lines, used[1])))
  check_market_size(size, length(used) - 1, kind, refuse)
  links <- if (kind[2] == "array") {
    market_array(split_lines(lines, used[-1]), size[1], kind[4], refuse)
  } else {
    market_entries(lines, used[1], kind[3], refuse)
  }
  ids <- as.character(seq_len(size[1]))
  matrix <- edge_matrix(c(links, list(labels = ids)), ids, refuse)
  if (kind[4] == "symmetric") {
    upper <- which(links$from < links$to)
    if (length(upper) > 0 && any(links$from > links$to)) {
      refuse(upper[1], "is above the diagonal of a symmetric matrix. Keep one triangle.")
    }
    matrix <- matrix_parts(
      matrix + Matrix::t(Matrix::tril(matrix, -1) + Matrix::triu(matrix, 1))
    )$matrix
  }
  list(matrix = valued_matrix(matrix, values))
}

# The entries from the line of the size on. Under a general banner, readMM() leaves them as they
# stand.
market_entries <- function(lines, first, field, refuse) {
  field <- if (field == "pattern") field else "real"
  banner <- charToRaw(paste("%%MatrixMarket matrix coordinate", field, "general\n"))
  connection <- rawConnection(
    c(banner, lines$bytes[(lines$starts[first] + 1L):length(lines$bytes)])
  )
  on.exit(close(connection))
  entries <- tryCatch(Matrix::readMM(connection), error = identity, warning = identity)
  value <- if (inherits(entries, "dgTMatrix")) entries@x else 1
  rest <- scan(connection, "", 1, quiet = TRUE, comment.char = "%")
  if (inherits(entries, "condition") || length(rest) > 0 || !all(is.finite(value))) {
    refuse(
      0, "is followed by an entry that is not a row and a column within that size",
      if (field == "real") ", with a finite number", ". Correct it, or export the file again."
    )
  }
  list(from = entries@i + 1L, to = entries@j + 1L, value = rep_len(value, length(entries@i)))
}

is_comment <- function(lines) {
  others <- which(lines$bytes[lines$starts + 1L] < charToRaw("0"))
  replace(logical(lines$count), others, grepl("^\\s*%", line_text(lines, others)))
}

check_market_size <- function(size, entries, kind, refuse) {
  array <- kind[2] == "array"
  if (length(size) != 3 - array || anyNA(size) || size[1] != size[2] || size[1] < 1 ||
        size[1] %% 1 != 0) {
    refuse(0, "must give the size of a square MatrixMarket matrix. Correct it.")
  }
  n <- size[1]
  declared <- if (array) {
    if (kind[4] == "general") n^2 else n * (n + 1) / 2
  } else {
    size[3]
  }
  if (declared != entries || !supports_units(entries, n)) {
    refuse(
      0, "declares ", counted(n, "unit"), " and ", with_commas(declared), " entries, but ",
      with_commas(entries), " follow. Correct it, or export the file again."
    )
  }
}

# An array, which readMM() does not read, goes down each column from the top or from the diagonal.
market_array <- function(fields, n, symmetry, refuse) {
  wrong <- which(fields$counts != 1)[1]
  if (!is.na(wrong)) refuse(wrong, "should hold one number. Correct it.")
  first <- if (symmetry == "general") rep(1L, n) else seq_len(n)
  counts <- as.integer(n + 1 - first)
  list(
    from = sequence(counts, first), to = rep.int(seq_len(n), counts),
    value = require_numbers(fields[c("words", "codes")], refuse)
  )
}
