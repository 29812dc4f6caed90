# Edge lists and square matrices, in a table of read_cells() or read_dbf().

read_table <- function(table, format, values, ids) {
  if (format != "edges") table <- as_plain_matrix(table)
  if (abs(diff(dim(table$codes))) > 1) {
    if (format == "matrix") refuse_shape(table)
    return(read_edges(table, values, ids))
  }
  table$cells <- cells <- array(table$words[table$codes], dim(table$codes))
  named <- names_edges(cells[1, ]) && !all(cells[1, -1] %in% cells[-1, 1])
  margins <- if (format == "matrix" || (format != "edges" && !named)) matrix_margins(cells)
  if (is.null(margins) || (format != "matrix" && is_edge_list(table, margins))) {
    return(read_edges(table, values, ids))
  }
  parts <- read_square(table, margins)
  parts$is_ours <- cells[1, 1] == "id" && is_marked(cells[1, -1]) && is_marked(cells[-1, 1])
  if (parts$is_ours && is.null(values)) values <- "weight"
  replace(parts, "matrix", list(valued_matrix(parts$matrix, values)))
}

# A table that is nearly square, with its ids first and no other margins.
as_plain_matrix <- function(table) {
  excess <- diff(dim(table$codes))
  if (!excess %in% -1:4 || ncol(table$codes) <= 3) return(table)
  with_ids_first(if (excess <= 1) check_no_totals(table) else table)
}

# A row or column of totals would pass for one more unit.
check_no_totals <- function(table) {
  is_total <- function(codes) {
    label <- table$words[codes[nrow(codes), 1]]
    if (!grepl("^(|all|sum|summe|(grand |row |column )?totale?s?)$", label, ignore.case = TRUE)) {
      return(FALSE)
    }
    numbers <- matrix(parse_numbers(table$words)[codes[-1, -1]], nrow(codes) - 1)
    last <- numbers[nrow(numbers), ]
    sums <- colSums(numbers[-nrow(numbers), , drop = FALSE], na.rm = TRUE)
    any(last != 0, na.rm = TRUE) && all(abs(sums - last) <= 0.02 * abs(last), na.rm = TRUE)
  }
  if (is_total(table$codes)) table$refuse(nrow(table$codes), "is a row of totals. Remove it.")
  if (is_total(t(table$codes))) table$refuse(1, "ends with a column of totals. Remove it.")
  table
}

# Under a header, the ids of a matrix may follow a column of row numbers, or come last.
with_ids_first <- function(table) {
  codes <- table$codes
  first <- table$words[codes[1, ]]
  if (nrow(codes) > ncol(codes) || names_edges(first)) return(table)
  numbers <- matrix(parse_numbers(table$words)[codes[-1, ]], nrow(codes) - 1)
  numbers[!nzchar(table$words[codes[-1, ]])] <- 0
  id <- matrix_id_column(numbers)
  notes <- if (is.null(id)) describe_notes(numbers, first)
  if (!is.null(notes)) table$refuse(1, notes)
  if (is.null(id) || !is.na(parse_numbers(first[id$id]))) return(table)
  replace(table, "codes", list(codes[, c(id$id, id$matrix)]))
}

refuse_shape <- function(table) {
  table$refuse(
    nrow(table$codes), "ends a table of ", paste(dim(table$codes), collapse = " x "), " fields, ",
    "which is neither a square matrix nor an edge list. Check for missing or repeated lines."
  )
}

# Whether a square matrix in these cells would have a header and row names.
matrix_margins <- function(cells) {
  excess <- nrow(cells) - ncol(cells)
  if (excess != 0) return(c(header = excess > 0, names = excess < 0))
  labels <- cells[1, -1]
  numbered <- length(labels) > 2 && identical(labels, cells[-1, 1]) &&
    isTRUE(all(diff(parse_numbers(labels)) == 1))
  # A blank corner is a zero if other cells of its row are blank too.
  corner <- is.na(parse_numbers(cells[1, 1])) &&
    (nzchar(cells[1, 1]) || all(nzchar(labels), nzchar(cells[-1, 1])))
  labelled <- corner || numbered
  c(header = labelled, names = labelled)
}

square_body <- function(cells, margins) {
  rows <- seq_len(nrow(cells)) > margins[["header"]]
  cells[rows, seq_len(ncol(cells)) > margins[["names"]], drop = FALSE]
}

# A few links in two or three columns have the shape of a small matrix. Its zero diagonal decides.
is_edge_list <- function(table, margins) {
  if (ncol(table$cells) > 3) return(FALSE)
  body <- square_body(table$cells, margins)
  numbers <- parse_numbers(replace(body, !nzchar(body), "0"))
  if (anyNA(numbers) || nrow(body) < 2) return(TRUE)
  if (all(diag(matrix(numbers, nrow(body))) == 0) || all(margins)) return(FALSE)
  table$refuse(
    1, "starts a table that could be an edge list or a small matrix. Say which, with ",
    "`format = \"edges\"` or \"matrix\"."
  )
}

read_square <- function(table, margins) {
  cells <- table$cells
  body <- square_body(cells, margins)
  n <- nrow(body)
  numbers <- numeric(length(body))
  written <- which(body != "0" & nzchar(body))
  refuse <- function(cell, ...) table$refuse(row(body)[written[cell]] + margins[["header"]], ...)
  numbers[written] <- require_numbers(coded(body[written]), refuse)
  rows <- if (margins[["names"]]) utils::tail(cells[, 1], n)
  columns <- if (margins[["header"]]) utils::tail(cells[1, ], n)
  if (all(margins) && are_mere_headings(columns, rows)) columns <- NULL
  check_square_labels(rows, columns, table$refuse)
  matrix_parts(matrix(numbers, n, dimnames = list(unmarked(rows), unmarked(columns))))
}

# Beside rows with other ids, headings may count the columns from 0 or 1, or be names that dBASE has
# cut to ten letters.
are_mere_headings <- function(columns, rows) {
  counts <- function(first) identical(parse_numbers(columns), seq_along(rows) + first - 1)
  cut <- anyDuplicated(columns) > 0 && all(nchar(columns[duplicated(columns)]) == 10)
  (counts(0L) || counts(1L) || cut) && anyNA(match_ids(rows, columns))
}

# A repeated or lost line of a bare matrix would otherwise pass for a header or for row names.
check_square_labels <- function(rows, columns, refuse) {
  for (labels in list(rows, columns)) {
    if (anyDuplicated(labels) || !all(nzchar(labels))) {
      refuse(
        1, "starts a matrix whose header or row names are not distinct ids: ",
        listing(labels, "\""),
        ". Check for missing or repeated lines, and remove any column of notes."
      )
    }
  }
  shared <- !is.na(match_ids(as.character(rows), as.character(columns)))
  if (any(shared) && !all(shared) && !identical(make.names(rows), columns)) {
    refuse(1, "has no column for the rows ", listing(rows[!shared]), ". Give both the same ids.")
  }
}

read_edges <- function(table, values, ids) {
  codes <- table$codes
  first <- table$words[codes[1, ]]
  header <- has_edge_header(first, codes)
  if (nrow(codes) == header) table$refuse(1, "is a header with no links below. Export it again.")
  rows <- seq.int(1L + header, nrow(codes))
  columns <- lapply(seq_len(ncol(codes)), function(j) coded_part(table$words, codes[rows, j]))
  refuse <- function(link, ...) table$refuse(link + header, ...)
  read_edge_list(
    columns, if (header) first else rep(NA, ncol(codes)), values, ids,
    function(column) require_numbers(columns[[column]], refuse),
    function(...) table$refuse(1, ...), refuse
  )
}

# Headings that we do not know are words that do not come again as ids.
has_edge_header <- function(first, codes) {
  ends <- utils::head(which(nzchar(first)), 2)
  names_edges(first) ||
    (all(is.na(parse_numbers(first))) && !any(codes[-1, ends] %in% codes[1, ends]))
}

edge_lines <- function(weights, separator) {
  links <- links_of(weights$matrix)
  islands <- island_rows(weights$matrix)
  if (length(islands) > 0) {
    links <- Map(c, links, list(islands, islands, 0 * islands))
    links <- lapply(links, `[`, order(links$from))
  }
  glue <- c("\"'", paste0("\"", separator, c("\"'", "")))
  c(
    paste0(encoding_mark(weights$ids), paste("from", "to", "weight", sep = separator)),
    link_lines(links, doubled_quotes(weights$ids), glue)
  )
}

matrix_lines <- function(weights, separator) {
  dense <- as.matrix(weights)
  ids <- paste0("\"'", doubled_quotes(weights$ids), "\"")
  rows <- apply(dense, 1, function(row) paste(number_text(row), collapse = separator))
  list(
    paste0(encoding_mark(weights$ids), paste(c("id", ids), collapse = separator)),
    paste(ids, rows, sep = separator)
  )
}

# Spreadsheets take a file for UTF-8 only if it starts with a byte-order mark.
encoding_mark <- function(ids) {
  if (any(grepl("[^\\x01-\\x7F]", ids, perl = TRUE, useBytes = TRUE))) "\ufeff" else ""
}
