#' Read and write weights files
#'
#' Reads and writes GAL and GWT files, as GeoDa, ArcGIS, PySAL and spdep use them, and edge lists
#' and square matrices as delimited text.
#'
#' Files may be in UTF-8, UTF-16 or Latin-1, with any line ending. They are limited to 1 GB and 20
#' million units, and a count in a header is checked against the file first. An error names the
#' line at fault. A failed write leaves an existing file as it was.
#'
#' @section GAL:
#' A header, and then for each unit its id and count on one line and its neighbours on the next.
#' Units keep the order of the file. GAL holds no values, so writing weights that are more than
#' their links gives a warning.
#'
#' @section GWT:
#' A header, and then a line `from to value` for each link. Units are ordered as in an edge list;
#' see [as_weights()]. The value is often a distance, so by default it is ignored, with a message.
#' Units without links leave no trace in a GWT file: unless the ids are 1 to n or 0 to n - 1, pass
#' `ids`.
#'
#' Our own files need neither argument. The third field of their header reads
#' `semisar-1;links=<count>`, followed by `;<position>=<id>` for each unit without neighbours, with
#' the id percent-encoded; other programs take it for a file name.
#'
#' @section Delimited text:
#' Commas, semicolons, tabs or spaces, decimal commas, quotes, a title line, a header and row names
#' are all detected. An edge list has two or three columns, or a header that names `from`, `to` and
#' `weight`. Its third column holds weights, unless its heading is `distance`, when it is ignored by
#' default.
#'
#' We write UTF-8 with commas, or tabs for `.tsv` and `.tab`. Every id gets a leading apostrophe, so
#' that a spreadsheet keeps it as text and never runs it as a formula; it is removed on reading. A
#' unit without neighbours is written as a link to itself with weight 0.
#'
#' @param file A string: the path.
#' @param style A string: `"row"`, `"binary"`, `"spectral"` or `"none"`. `NULL` keeps the values
#'   and finds their style from the numbers.
#' @param values A string that says what the third column of a GWT file or an edge list holds:
#'   `"weight"`, `"distance"` (the weight is its reciprocal) or `"ignore"`. `NULL` is the default
#'   described below.
#' @param ids A vector of the ids of all units, in the order wanted, or `NULL`.
#' @param format A string: `"gal"`, `"gwt"`, `"edges"` or `"matrix"`. By default the extension
#'   decides between the first two and delimited text, which is written as an edge list.
#' @param W Spatial weights, or anything that [as_weights()] takes.
#' @return `read_weights()` returns a `sar_weights` object, as [as_weights()] does.
#'   `write_weights()` returns `file`, invisibly.
#' @family weights
#' @examples
#' file <- tempfile(fileext = ".gal")
#' write_weights(weights_lattice(2, 2), file)
#' readLines(file)
#' read_weights(file)
#' unlink(file)
#' @export
read_weights <- function(file, style = "row", values = NULL, ids = NULL, format = NULL) {
  if (!is.null(values)) values <- check_choice(values, c("weight", "distance", "ignore"))
  if (!is.null(ids)) ids <- check_ids(ids, length(ids))
  lines <- read_lines(file)
  format <- file_format(file, format)
  parts <- switch(format,
    gal = read_gal(lines),
    gwt = read_gwt(lines, values, ids),
    read_delimited(lines, format, values, ids)
  )
  if (!is.null(ids)) parts <- in_order_of(parts, ids)
  finish_weights(parts$matrix, parts$ids, style)
}

#' @rdname read_weights
#' @export
write_weights <- function(W, file, format = NULL) {
  weights <- as_weights(W)
  if (!is_string(file) || !nzchar(file)) refuse_argument("file", "a path", file)
  format <- file_format(file, format)
  check_writable_ids(weights$ids, format)
  separator <- if (tolower(tools::file_ext(file)) %in% c("tsv", "tab")) "\t" else ","
  lines <- switch(format,
    gal = gal_lines(weights),
    gwt = gwt_lines(weights),
    matrix = matrix_lines(weights, separator),
    edge_lines(weights, separator)
  )
  write_lines(lines, file)
  invisible(file)
}

file_format <- function(file, format) {
  if (!is.null(format)) return(check_choice(format, c("gal", "gwt", "edges", "matrix")))
  switch(tolower(tools::file_ext(file)), gal = "gal", gwt = , kwt = "gwt", "delimited")
}

check_writable_ids <- function(ids, format) {
  check_ids(ids, length(ids), "The ids of `W`")
  words <- format %in% c("gal", "gwt")
  wrong <- grepl(if (words) "[[:space:][:cntrl:]]|^[,;]*$" else "[[:cntrl:]]", ids)
  if (!any(wrong)) return(invisible())
  abort(
    "id", "The ids ", listing(encodeString(ids[wrong], quote = "\"")), " cannot be written: ",
    if (words) "GAL and GWT separate fields by spaces. Write a .csv file, or set" else
      "they hold control characters. Set",
    " other ids with as_weights(W, ids = )."
  )
}

in_order_of <- function(parts, ids) {
  if (length(ids) != nrow(parts$matrix)) {
    refuse_argument("ids", paste("the ids of all", nrow(parts$matrix), "units of the file"), ids)
  }
  if (!is.null(parts$ids)) {
    units <- locate_ids(ids, parts$ids, "`ids`", "Use the ids of the file.", "the file")
    parts$matrix <- parts$matrix[units, units, drop = FALSE]
  }
  list(matrix = parts$matrix, ids = ids)
}

# The weights that the third column stands for. `default` applies if the caller did not say.
link_values <- function(numbers, units, values, default, refuse) {
  if (is.null(values) && default == "ignore" && length(unique(numbers)) > 1) {
    inform(
      "values", "The third column may hold distances, so every link gets the same weight. Say ",
      "what it is with `values = \"weight\"`, \"distance\" or \"ignore\"."
    )
  }
  if (is.null(values)) values <- default
  if (values == "distance" && any(numbers < 0)) {
    refuse(which(numbers < 0)[1], "has a negative distance. If it is a weight, say so in `values`.")
  }
  switch(values,
    weight = numbers,
    ignore = rep(1, length(numbers)),
    distance = inverse_distances(numbers, 1, units)
  )
}

# A link from a unit to itself with the value 0 only declares the unit.
file_links <- function(from, to, numbers, values, default, refuse) {
  real <- which(from != to | numbers != 0)
  weights <- numeric(length(from))
  refuse_real <- function(link, ...) refuse(real[link], ...)
  weights[real] <- link_values(numbers[real], from[real], values, default, refuse_real)
  list(from = from, to = to, value = weights)
}
