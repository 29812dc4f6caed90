# Edge lists and square matrices in delimited text.

read_delimited <- function(lines, format, values, ids) {
  table <- read_cells(lines)
  cells <- table$cells
  named <- !is.null(edge_columns(cells[1, ])) && !all(cells[1, -1] %in% cells[-1, 1])
  margins <- if (format == "matrix" || (format != "edges" && !named)) matrix_margins(cells)
  if (format == "matrix" && is.null(margins)) refuse_shape(table)
  if (is.null(margins) || (format != "matrix" && is_edge_list(table, margins))) {
    return(read_edges(table, values, ids))
  }
  if (!is.null(values) && values != "weight") {
    abort("argument", "`values` applies to lists of links, and this file is a matrix. Remove it.")
  }
  read_square(table, margins)
}

refuse_shape <- function(table) {
  table$refuse(
    nrow(table$cells), "ends a table of ", paste(dim(table$cells), collapse = " x "), " fields, ",
    "which is neither a square matrix nor an edge list. Check for missing or repeated lines."
  )
}

# Whether a square matrix in these cells would have a header and row names; NULL if there is none.
matrix_margins <- function(cells) {
  excess <- nrow(cells) - ncol(cells)
  if (abs(excess) > 1) return(NULL)
  if (excess != 0) return(c(header = excess > 0, names = excess < 0))
  labels <- cells[1, -1]
  numbered <- length(labels) > 2 && identical(labels, cells[-1, 1]) &&
    isTRUE(all(diff(parse_numbers(labels)) == 1))
  labelled <- is.na(parse_numbers(cells[1, 1])) || numbered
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
  numbers <- parse_numbers(body)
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
  written <- which(body != "0")
  refuse <- function(cell, ...) table$refuse(row(body)[written[cell]] + margins[["header"]], ...)
  numbers[written] <- require_numbers(body[written], refuse)
  rows <- if (margins[["names"]]) utils::tail(cells[, 1], n)
  columns <- if (margins[["header"]]) utils::tail(cells[1, ], n)
  check_square_labels(rows, columns, table$refuse)
  matrix_parts(matrix(numbers, n, dimnames = list(unmarked(rows), unmarked(columns))))
}

# A repeated or lost line of a bare matrix would otherwise pass for a header or for row names.
check_square_labels <- function(rows, columns, refuse) {
  for (labels in list(rows, columns)) {
    if (anyDuplicated(labels) || !all(nzchar(labels))) {
      refuse(
        1, "starts a matrix whose header or row names are not distinct ids: ",
        listing(labels, "\""),
        ". Check for missing or repeated lines."
      )
    }
  }
  shared <- rows %in% columns
  if (any(shared) && !all(shared) && !identical(make.names(rows), columns)) {
    refuse(1, "has no column for the rows ", listing(rows[!shared]), ". Give both the same ids.")
  }
}

read_edges <- function(table, values, ids) {
  cells <- table$cells
  columns <- edge_columns(cells[1, ])
  header <- !is.null(columns)
  if (!header) {
    # write.csv() adds a column of row names under an empty heading.
    columns <- setdiff(seq_len(ncol(cells)), if (!nzchar(cells[1, 1])) 1)
    if (!length(columns) %in% 2:3) refuse_shape(table)
    header <- has_edge_header(cells[, columns, drop = FALSE])
  }
  if (nrow(cells) == header) table$refuse(1, "is a header with no links below. Export it again.")
  distances <- header && tolower(cells[1, columns[3]]) %in% edge_headings$distance
  cells <- cells[seq_len(nrow(cells)) > header, columns, drop = FALSE]
  refuse <- function(link, ...) table$refuse(link + header, ...)
  blank <- which(!nzchar(cells[, 1]) | !nzchar(cells[, 2]))
  if (length(blank) > 0) refuse(blank[1], "has an empty id. Complete or remove it.")
  text_ids <- is_marked(cells[, 1:2])
  cells[, 1:2] <- unmarked(cells[, 1:2])
  numbers <- if (ncol(cells) == 3) require_numbers(cells[, 3], refuse) else rep(1, nrow(cells))
  links <- file_links(
    cells[, 1], cells[, 2], numbers, values, if (distances) "ignore" else "weight", refuse
  )
  if (is.null(ids)) ids <- if (text_ids) unique(c(links$from, links$to)) else edge_ids(links)
  list(matrix = edge_matrix(links, ids, refuse), ids = ids)
}

# Headings that we do not know are words that do not come again as ids.
has_edge_header <- function(cells) {
  first <- cells[1, ]
  all(is.na(parse_numbers(first))) && !any(first[1:2] %in% cells[-1, 1:2])
}

edge_lines <- function(weights, separator) {
  links <- links_of(weights$matrix)
  islands <- island_rows(weights$matrix)
  from <- c(links$from, islands)
  ids <- marked(weights$ids)
  rows <- paste(
    ids[from], ids[c(links$to, islands)], number_text(c(links$value, 0 * islands)),
    sep = separator
  )
  c(
    paste0(encoding_mark(weights$ids), paste("from", "to", "weight", sep = separator)),
    rows[order(from)]
  )
}

matrix_lines <- function(weights, separator) {
  dense <- as.matrix(weights)
  ids <- marked(weights$ids)
  rows <- apply(dense, 1, function(row) paste(number_text(row), collapse = separator))
  c(
    paste0(encoding_mark(weights$ids), paste(c("id", ids), collapse = separator)),
    paste(ids, rows, sep = separator)
  )
}

# Spreadsheets take a file for UTF-8 only if it starts with a byte-order mark.
encoding_mark <- function(ids) if (anyNA(iconv(enc2utf8(ids), "UTF-8", "ASCII"))) "\ufeff" else ""
