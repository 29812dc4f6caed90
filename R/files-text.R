# Reading and writing lines of text, whatever the format.

max_file_bytes <- 1e9
max_file_units <- 2e7

# A count of units far above what the links support is a mistake, not a file of islands.
supports_units <- function(links, units) units <= 20 * links + 1000

read_bytes <- function(file) {
  if (!is_string(file)) refuse_argument("file", "a path", file)
  if (!utils::file_test("-f", file) || !can_open(file, "rb")) {
    abort(
      "file", "There is no readable file at \"", file, "\". Check the path and its permissions."
    )
  }
  size <- file.size(file)
  if (size > max_file_bytes) {
    abort(
      "size", "\"", basename(file), "\" has ", with_commas(size), " bytes, and the limit is 1 GB. ",
      "Build a sparse matrix from it and pass that to as_weights()."
    )
  }
  readBin(normalizePath(file), "raw", size)
}

# file.access() denies files on Windows network drives that can be opened, so this tries.
can_open <- function(path, mode) {
  connection <- suppressWarnings(
    tryCatch(file(normalizePath(path), mode, raw = TRUE), error = function(error) NULL)
  )
  if (!is.null(connection)) close(connection)
  !is.null(connection)
}

# The lines of a file that hold anything: their `starts` and `sizes` among its `bytes` in UTF-8,
# their `count`, and a function refuse(position, ...) that raises an error at one of them. The
# `file` is named if it holds those very bytes.
read_lines <- function(bytes, file, encoding) {
  name <- basename(file)
  # What is not of the encoding becomes a control character, which no text has.
  if (!is.null(encoding)) bytes <- iconv(list(bytes), encoding, "UTF-8", "\001", toRaw = TRUE)[[1]]
  lines <- c(core(cpp_find_lines(as.raw(bytes))), list(bytes = bytes))
  garbled <- lines$control
  if (garbled == 0 && !lines$is_ascii) {
    garbled <- c(lines$numbers[!validUTF8(line_text(lines, seq_along(lines$starts)))], 0)[1]
  }
  if (garbled > 0) refuse_encoding(paste0("Line ", garbled, " of \"", name, "\""), encoding)
  if (length(lines$starts) == 0) abort("file", "\"", name, "\" is empty. Export it again.")
  refuse <- function(position, ...) {
    abort("file", "Line ", lines$numbers[position], " of \"", name, "\" ", ...)
  }
  c(lines, list(count = length(lines$starts), refuse = refuse, file = if (is.null(encoding)) file))
}

refuse_encoding <- function(what, encoding) {
  abort(
    "file", what, " is not ", c(encoding, "UTF-8")[1], " text. Give the file's `encoding`: ",
    "\"UTF-16\" for Excel's Unicode Text, \"CP1252\" for Latin-1 and a western CSV from ",
    "Windows, or another such as \"CP1251\" or \"SHIFT_JIS\". If it is not plain text, save it as ",
    "GAL, GWT or CSV."
  )
}

check_encoding <- function(encoding) {
  if (is.null(encoding)) return(NULL)
  known <- is_string(encoding) && nzchar(encoding) &&
    !inherits(tryCatch(iconv("a", encoding, "UTF-8"), error = identity), "error")
  if (!known) refuse_argument("encoding", "a name from iconvlist(), such as \"CP1251\"", encoding)
  encoding
}

line_text <- function(lines, at) core(cpp_line_text(lines$bytes, lines$starts[at], lines$sizes[at]))

# Each of the `pieces` is a character vector of lines, or the bytes of whole lines. They are written
# beside the target and renamed, so that a failure leaves an existing file as it was.
write_lines <- function(pieces, file) {
  force(pieces)
  target <- if (file.exists(file)) normalizePath(file) else path.expand(file)
  temporary <- tempfile(".weights", dirname(target))
  on.exit(unlink(temporary))
  write <- function() {
    if (file.exists(target) && (!utils::file_test("-f", target) || !can_open(target, "ab"))) {
      stop("it is not a file that can be written")
    }
    connection <- file(temporary, "wb")
    put <- function(piece) {
      if (is.raw(piece)) return(writeBin(piece, connection))
      writeLines(enc2utf8(piece), connection, useBytes = TRUE)
    }
    tryCatch(lapply(pieces, put), finally = close(connection))
    if (file.exists(target)) Sys.chmod(temporary, file.mode(target))
    if (!file.rename(temporary, target)) stop("it cannot be replaced")
  }
  problem <- tryCatch(write(), error = conditionMessage, warning = conditionMessage)
  if (is.character(problem)) {
    abort(
      "file", "Cannot write \"", file, "\": ", problem, ". Check that the folder exists and has ",
      "room. Any existing file is unchanged."
    )
  }
}

# A line for each of the links, whose three fields each follow a string of the `glue`.
link_lines <- function(links, ids, glue) {
  values <- unique(links$value)
  core(cpp_link_lines(
    links$from, links$to, enc2utf8(ids), match(links$value, values), number_text(values), glue
  ))
}
