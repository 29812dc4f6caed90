# ArcGIS: the binary .swm file, and the weights table as dBASE. Counts are checked against the
# file's size before anything is allocated.

# A line of text, the number of units and a flag, and then for each unit its id and its count.
# Unless that is zero, the neighbours' ids follow, then their weights, and the weights' original
# sum.
read_swm <- function(bytes, name, values) {
  refuse <- function(...) abort("file", "The ArcGIS weights file \"", name, "\" ", ...)
  end <- match(as.raw(10), bytes)
  says <- function(flag) length(grepRaw(flag, bytes[seq_len(end)], ignore.case = TRUE)) > 0
  width <- if (says("HASID64@True")) 8 else 4
  fixed <- says("FIXEDWEIGHTS@True")
  heads <- swm_records(bytes, end, width, fixed, refuse)
  integers <- function(starts) {
    cells <- bytes[rep(starts, each = width) + seq_len(width)]
    if (width == 4) {
      return(as.character(readBin(cells, "integer", length(starts), endian = "little")))
    }
    integer64_text(readBin(cells, "double", length(starts), endian = "little"))
  }
  counts <- heads$counts
  within <- sequence(counts) - 1
  first <- rep(heads$starts + 2 * width, counts)
  at <- first + width * rep(counts, counts) + if (fixed) 0 else 8 * within
  ids <- integers(heads$starts)
  if (anyNA(ids) || anyDuplicated(ids)) {
    refuse("lists a unit twice, or without an id. Write it again.")
  }
  from <- rep(ids, counts)
  to <- integers(first + width * within)
  value <- readBin(bytes[rep(at, each = 8) + 1:8], "double", length(at), endian = "little")
  refuse_link <- function(link, ...) refuse("has a link of unit ", from[link], " that ", ...)
  if (anyNA(to)) refuse_link(which(is.na(to))[1], "has no id. Write it again.")
  links <- labelled_links(coded(from), coded(to), value)
  links <- valued_links(links, c(values, "weight")[1], refuse_link)
  list(matrix = edge_matrix(links, ids, refuse_link), ids = ids)
}

# The offset and the count of each unit's record.
swm_records <- function(bytes, offset, width, fixed, refuse) {
  size <- length(bytes)
  byte_values <- 256^(seq_len(width) - 1)
  count_at <- function(offset) sum(as.integer(bytes[offset + seq_len(width)]) * byte_values)
  n <- count_at(offset)
  offset <- offset + 2 * width
  if (n < 1 || offset + 2 * width * n > size) {
    refuse(
      "declares ", counted(n, "unit"), ", but has only ", counted(size, "byte"), ". Write it again."
    )
  }
  starts <- counts <- numeric(n)
  for (unit in seq_len(n)) {
    starts[unit] <- offset
    counts[unit] <- count <- count_at(offset + width)
    doubles <- if (count == 0) 0 else 1 + (if (fixed) 1 else count)
    offset <- offset + width * (2 + count) + 8 * doubles
    if (offset > size) refuse("ends within unit ", unit, " of ", n, ". Write it again.")
  }
  if (offset < size) refuse("has more than its ", counted(n, "unit"), ". Write it again.")
  list(starts = starts, counts = counts)
}

# The cells of a dBASE table, under their headings, as read_cells() gives them.
read_dbf <- function(bytes, name, encoding) {
  name <- paste0("The dBASE table \"", name, "\"")
  refuse <- function(...) abort("file", name, " ", ...)
  layout <- dbf_layout(bytes, refuse)
  kept <- which(bytes[layout$records] != charToRaw("*"))
  if (length(kept) == 0) refuse("has no rows. Export it again.")
  headings <- vapply(layout$fields, function(field) {
    sub(" +$", "", readBin(c(bytes[field + 1:11], as.raw(0)), "character"), useBytes = TRUE)
  }, character(1))
  # read.dbf() would stop at a heading in another encoding, and change others into R's names.
  bytes[layout$headings] <- bytes[layout$headings] & as.raw(127)
  # Every field is declared as text, or it would round long ids and undeclared decimals.
  bytes[layout$fields + 12] <- charToRaw("C")
  bytes[layout$fields + 18] <- as.raw(0)
  copy <- tempfile(fileext = ".dbf")
  on.exit(unlink(copy))
  writeBin(bytes, copy)
  table <- suppressMessages(foreign::read.dbf(copy, as.is = TRUE))[seq_along(layout$fields)]
  cells <- rbind(headings, do.call(cbind, lapply(table, `[`, kept)))
  cells <- coded(replace(cells, is.na(cells), ""))
  words <- iconv(cells$words, c(encoding, "UTF-8")[1], "UTF-8")
  if (anyNA(words)) refuse_encoding(name, encoding)
  words <- coded(sub("^([0-9]+)\\.0+$", "\\1", words, perl = TRUE))
  list(
    words = words$words, codes = matrix(words$codes[cells$codes], ncol = ncol(table)),
    refuse = function(row, ...) refuse(if (row > 1) paste("has a row", kept[row - 1], "that "), ...)
  )
}

# The offsets of the descriptions of the `fields`, the places of the bytes that read.dbf() takes for
# `headings`, and of those that mark `records` as deleted. It ignores those marks, and trusts the
# header.
dbf_layout <- function(bytes, refuse) {
  number <- function(offsets) sum(as.integer(bytes[offsets]) * 256^(seq_along(offsets) - 1))
  rows <- number(5:8)
  start <- number(9:10)
  length <- number(11:12)
  slots <- 32 * seq_len(max(start %/% 32 - 1, 0))
  fields <- slots[cumsum(bytes[slots + 1] == as.raw(13)) == 0]
  widths <- as.integer(bytes[fields + 17])
  is_padded <- all(bytes[outer(setdiff(slots, fields), 17:18, `+`)] == 0)
  if (any(length == 1, widths == 0, sum(widths) + 1 != length, !is_padded) ||
        start + rows * length > length(bytes)) {
    refuse("has a header that does not agree with its size. Export it again, or save it as CSV.")
  }
  list(
    fields = fields, headings = c(outer(slots, 1:11, `+`)),
    records = start + 1 + length * (seq_len(rows) - 1)
  )
}
