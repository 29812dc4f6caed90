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
  banner <- paste(tolower(first_words(split_lines(lines, 1))[-1]), collapse = " ")
  fields <- "(real|double|integer|pattern)"
  pattern <- paste("^matrix (coordinate|array)", fields, "(general|symmetric|skew-symmetric)$")
  if (!grepl(pattern, banner) || startsWith(banner, "matrix array pattern")) {
    lines$refuse(
      1, "must describe a real MatrixMarket matrix, but says ", listing(banner, "\""),
      ". Correct it."
    )
  }
  kind <- strsplit(banner, " ", fixed = TRUE)[[1]]
  used <- which(!is_comment(lines))
  if (length(used) < 2) {
    lines$refuse(lines$count, "ends the file before any entry. Export it again.")
  }
  refuse <- function(entry, ...) lines$refuse(used[entry + 1], ...)
  fields <- split_lines(lines, used)
  size <- parse_numbers(first_words(fields))
  entries <- length(used) - 1
  check_market_size(size, entries, kind, refuse)
  width <- if (kind[2] == "array") 1L else if (kind[3] == "pattern") 2L else 3L
  wrong <- which(fields$counts[-1] != width)[1]
  if (!is.na(wrong)) refuse(wrong, "should hold ", counted(width, "number"), ". Correct it.")
  column <- function(j) column_at(fields, j, width)
  numbers <- if (width == 2) rep(1, entries) else require_numbers(column(width), refuse)
  ids <- as.character(seq_len(size[1]))
  links <- if (width == 1) {
    c(market_places(size[1], kind[4]), list(labels = ids, value = numbers))
  } else {
    labelled_links(column(1), column(2), numbers)
  }
  matrix <- edge_matrix(links, ids, refuse)
  if (kind[4] != "general") {
    units <- match_ids(links$labels, ids)
    upper <- which(units[links$from] < units[links$to])
    if (length(upper) > 0 && length(upper) < sum(links$from != links$to)) {
      refuse(upper[1], "is above the diagonal of a symmetric matrix. Keep one triangle.")
    }
    mirror <- Matrix::t(Matrix::tril(matrix, -1) + Matrix::triu(matrix, 1))
    matrix <- matrix_parts(matrix + (if (kind[4] == "symmetric") 1 else -1) * mirror)$matrix
  }
  list(matrix = valued_matrix(matrix, values))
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
    switch(kind[4], general = n^2, symmetric = n * (n + 1) / 2, n * (n - 1) / 2)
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

# An array goes down each column, from the top or from the diagonal.
market_places <- function(n, symmetry) {
  first <- switch(symmetry, general = rep(1L, n), symmetric = seq_len(n), seq_len(n) + 1L)
  counts <- as.integer(n + 1 - first)
  list(from = sequence(counts, first), to = rep.int(seq_len(n), counts))
}
