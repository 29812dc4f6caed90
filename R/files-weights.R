#' Read and write weights files
#'
#' Reads and writes GAL and GWT files, edge lists and square matrices, and reads a few other
#' formats. The content decides which. Files are limited to 1 GB and 20 million units. Our own files
#' come back as they were written, and a failed write leaves an existing file as it was.
#'
#' @section Formats:
#' * **GAL** holds no values, so it takes only weights that follow from their links and their style.
#' * **GWT** has a line `from to value` for each link. Values that could be distances are ignored,
#'   as in GeoDa, and a message says so. Units without links leave no trace: unless the ids are
#'   numbered from 0 or 1, pass `ids`. In a **KWT** file the values are weights.
#' * **Delimited text:** the separator, decimal commas, a title, a header and row names are
#'   detected. A blank cell of a matrix is zero. [as_weights()] says which column of an edge list is
#'   what.
#' * **Stata:** the text of `spmatrix export` and `spmat export`.
#' * **MatrixMarket:** `coordinate` or `array`, `general` or `symmetric`.
#' * **ArcGIS:** `.swm` files of any version, and weights tables as text or dBASE.
#'
#' @section What we write:
#' The third field of a GWT header reads `semisar-1;links=<count>`, followed by `;<position>=<id>`
#' for each unit without neighbours, with the id percent-encoded. That of a GAL header reads
#' `semisar-1`, with `;style=<style>` unless the rows are standardised.
#'
#' An edge list is UTF-8, with commas or for `.tsv` tabs. Each id gets a leading apostrophe, so that
#' a spreadsheet keeps it as text and never runs it as a formula.
#'
#' @param file A string: the path.
#' @param style A string as in [as_weights()], or `NULL` to keep the values.
#' @param ids A vector of the ids of all units, in the order wanted, or `NULL`.
#' @param values,symmetric As in [as_weights()].
#' @param format A string: `"gal"`, `"gwt"`, `"edges"` or `"matrix"`, and for reading also `"kwt"`,
#'   `"stata"` or `"mtx"`. In writing, the extension decides by default.
#' @param encoding A string from [iconvlist()], such as `"UTF-16"` or `"CP1252"`, or `NULL` for
#'   UTF-8.
#' @param W Spatial weights, or anything that [as_weights()] takes.
#' @return `read_weights()` returns a `sar_weights` object, as [as_weights()] does.
#'   `write_weights()` returns `file`, invisibly.
#' @examples
#' file <- tempfile(fileext = ".gal")
#' write_weights(weights_lattice(2, 2), file)
#' readLines(file)
#' read_weights(file)
#' unlink(file)
#' @export
read_weights <- function(file, style = "row", values = NULL, ids = NULL, format = NULL,
                         encoding = NULL, symmetric = NULL) {
  values <- check_values(values)
  encoding <- check_encoding(encoding)
  if (!is.null(ids)) ids <- check_ids(ids, length(ids))
  if (!is.null(format)) {
    format <- check_choice(format, c("gal", "gwt", "kwt", "stata", "mtx", "edges", "matrix"))
  }
  bytes <- read_bytes(file)
  refuse_foreign_format(bytes, file)
  parts <- switch(c(binary_format(bytes), "text")[1],
    swm = read_swm(bytes, basename(file), values),
    dbf = read_table(read_dbf(bytes, basename(file), encoding), c(format, "dbf")[1], values, ids),
    read_text_format(read_lines(bytes, file, encoding), file, format, values, ids)
  )
  parts <- with_directions(parts, symmetric)
  if (!is.null(ids)) parts <- in_order_of(parts, ids)
  is_as_written <- missing(style) && !isTRUE(values != "weight") &&
    (isTRUE(parts[["is_ours"]]) || !is.null(parts[["noted_style"]]))
  weights <-
    if (is_as_written) as_written(parts) else finish_weights(parts$matrix, parts$ids, style)
  with_given_ids(weights, !is.null(ids))
}

# The weights of one of our own files. A GAL file names their style, and in the others it shows.
as_written <- function(parts) {
  style <- parts[["noted_style"]]
  if (!is.null(style)) parts$matrix <- normalise(parts$matrix, style, parts$ids)
  weights <- finish_weights(parts$matrix, parts$ids, NULL, style)
  if (weights$style == "none") weights$style <- find_style(weights$matrix, scaled_styles)
  weights
}

read_text_format <- function(lines, file, format, values, ids) {
  if (is.null(format)) refuse_inla_graph(lines)
  if (is.null(format)) format <- text_format(lines, tolower(tools::file_ext(file)))
  switch(format,
    gal = read_gal(lines),
    gwt = , kwt = read_gwt(lines, values, ids, format == "kwt"),
    stata = read_stata(lines, values),
    mtx = read_matrix_market(lines, values),
    read_table(read_cells(lines), format, values, ids)
  )
}

#' @rdname read_weights
#' @export
write_weights <- function(W, file, format = NULL) {
  weights <- as_weights(W)
  if (!is_string(file) || !nzchar(file)) refuse_argument("file", "a path", file)
  format <- written_format(file, format)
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

written_format <- function(file, format) {
  if (!is.null(format)) return(check_choice(format, c("gal", "gwt", "edges", "matrix")))
  switch(tolower(tools::file_ext(file)), gal = "gal", gwt = , kwt = "gwt", "delimited")
}

check_writable_ids <- function(ids, format) {
  check_ids(ids, length(ids), "The ids of `W`")
  words <- format %in% c("gal", "gwt")
  ids <- ids[!grepl("^[0-9A-Za-z._-]+\\z", ids, perl = TRUE, useBytes = TRUE)]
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
  replace(parts, "ids", list(ids))
}
