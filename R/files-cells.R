# Delimited lines as a matrix of `codes` for `words`, with a function refuse(row, ...).
read_cells <- function(lines) {
  fields <- split_lines(lines, separator = find_separator(line_text(lines, lines$count)))
  if (!is.na(fields$unclosed)) {
    lines$refuse(fields$unclosed, "has a quote that is not closed. Close it.")
  }
  width <- fields$counts[1]
  if (width == 1 || any(fields$counts != width) || !all(nzchar(fields$words))) {
    return(padded_cells(fields, lines))
  }
  codes <- matrix(fields$codes, ncol = width, byrow = TRUE)
  list(words = fields$words, codes = codes, refuse = lines$refuse)
}

# The same where there are titles, empty cells or lines of unequal length.
padded_cells <- function(fields, lines) {
  words <- union(fields$words, "")
  blank <- match("", words)
  line <- rep.int(seq_along(fields$counts), fields$counts)
  column <- sequence(fields$counts)
  filled <- fields$codes != blank
  # A spreadsheet pads a title with empty cells, and may pad every row.
  reach <- integer(length(fields$counts))
  reach[line[filled]] <- column[filled]
  skipped <- title_lines(lines, tabulate(line[filled], length(reach)), reach, fields$counts)
  refuse <- function(row, ...) lines$refuse(row + skipped, ...)
  body <- seq_along(reach) > skipped
  widths <- fields$counts[body]
  # Where lines have unequal numbers of fields, those after the last value may be padding.
  if (length(unique(widths)) > 1 && length(unique(reach[body][-1])) == 1) widths <- reach[body]
  # write.table() leaves out the corner of a header above row names.
  short <- length(widths) > 2 && widths[1] == widths[length(widths)] - 1
  check_widths(widths + c(short, logical(length(widths) - 1)), refuse)
  cells <- matrix(blank, length(widths), widths[length(widths)])
  used <- which(filled & line > skipped)
  cells[cbind(line[used] - skipped, column[used] + (short & line[used] == skipped + 1))] <-
    fields$codes[used]
  occupied <- colSums(cells != blank) > 0
  if (sum(occupied) < 2) {
    refuse(1, "has only one field. Separate fields by commas, semicolons or tabs.")
  }
  # An empty column of a square of numbers belongs to a unit that is nobody's neighbour.
  bare <- nrow(cells) == ncol(cells) && nrow(cells) > 3 && sum(occupied) > 3 &&
    !anyNA(parse_numbers(words[setdiff(cells, blank)]))
  list(words = words, codes = cells[, occupied | bare, drop = FALSE], refuse = refuse)
}

# A tab or semicolon is the separator wherever there is one, since commas may then be decimal.
find_separator <- function(last) {
  last <- gsub("\"[^\"]*\"", "", last)
  for (separator in c("\t", ";", ",")) {
    if (grepl(separator, last, fixed = TRUE)) return(separator)
  }
  ""
}

# Leading lines of words that have too few or too many cells to be the header.
title_lines <- function(lines, filled, reach, counts) {
  last <- lines$count
  count <- 0
  while (count < min(3, last - 1)) {
    first_line <- count + 1
    worded <- grepl("[[:alpha:]]{2}", line_text(lines, first_line))
    fits <- reach[first_line] %in% (reach[last] - 0:1) ||
      (counts[first_line] %in% (counts[last] - 0:1) && reach[first_line] > reach[last])
    if (!worded || (filled[first_line] > 1 && fits)) break
    count <- first_line
  }
  count
}

check_widths <- function(widths, refuse) {
  usual <- which.max(tabulate(pmax(widths, 1)))
  wrong <- which(widths != usual)[1]
  if (!is.na(wrong)) {
    refuse(
      wrong, "has ", counted(widths[wrong], "field"), ", where other lines have ", usual,
      ". Complete or remove it."
    )
  }
}

# Our files mark every id as text with an apostrophe. One that only some ids have is their own.
is_marked <- function(ids) length(ids) > 0 && all(startsWith(ids, "'"))

unmarked <- function(ids) if (is_marked(ids)) substring(ids, 2) else ids

doubled_quotes <- function(ids) gsub("\"", "\"\"", ids, fixed = TRUE)
