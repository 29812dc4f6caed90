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
  refuse <- function(...) abort("file", "The dBASE table \"", name, "\" ", ...)
  number <- function(offsets) sum(as.integer(bytes[offsets]) * 256^(seq_along(offsets) - 1))
  rows <- number(5:8)
  start <- number(9:10)
  length <- number(11:12)
  fields <- match(as.raw(13), bytes[32 * seq_len(start %/% 32) + 1]) - 1
  widths <- if (isTRUE(fields > 0)) as.integer(bytes[32 * seq_len(fields) + 17])
  if (is.null(widths) || any(widths == 0) || sum(widths) + 1 != length ||
        start + rows * length > length(bytes)) {
    refuse("has a header that does not agree with its size. Export it again, or save it as CSV.")
  }
  records <- matrix(bytes[start + seq_len(rows * length)], length)
  kept <- which(records[1, ] != charToRaw("*"))
  text_of <- function(cells) {
    cells[cells < as.raw(32)] <- as.raw(32)
    text <- rawToChar(utf8_bytes(c(as.raw(c(32, 32)), rbind(cells, as.raw(10))), name, encoding))
    Encoding(text) <- "UTF-8"
    sub("^([0-9]+)\\.0+$", "\\1", trimws(strsplit(text, "\n", fixed = TRUE)[[1]]))
  }
  names <- matrix(bytes[32 * rep(seq_len(fields), each = 11) + 1:11], 11)
  names[apply(names == 0, 2, cumsum) > 0] <- as.raw(32)
  if (length(kept) == 0) refuse("has no rows. Export it again.")
  ends <- 1 + cumsum(widths)
  cells <- vapply(seq_len(fields), function(j) {
    text_of(records[ends[j] - widths[j] + seq_len(widths[j]), kept, drop = FALSE])
  }, character(length(kept)))
  cells <- coded(rbind(text_of(names), matrix(cells, ncol = fields)))
  list(
    words = cells$words, codes = matrix(cells$codes, ncol = fields),
    refuse = function(row, ...) refuse(if (row > 1) paste("has a row", kept[row - 1], "that "), ...)
  )
}
