# Delimited lines as a matrix of `codes` for `words`, with a function refuse(row, ...).
read_cells <- function(lines) {
  separator <- find_separator(line_text(lines, lines$count))
  table <- if (takes_path("even_lines", TRUE)) even_cells(lines, separator)
  if (!is.null(table)) return(table)
  counts <- tryCatch(error = function(error) 0, from_lines(lines, utils::count.fields, separator))
  fields <- tryCatch(warning = function(warning) NULL, from_lines(
    lines, scan, separator, what = "", na.strings = character(), strip.white = TRUE, quiet = TRUE,
    encoding = "UTF-8"
  ))
  numbers <- seq_along(counts) + lines$numbers[1] - 1
  if (anyNA(counts) || length(fields) != sum(pmax(counts, 1))) {
    unclosed <- findInterval(c(numbers[is.na(counts)], Inf)[1], lines$numbers)
    lines$refuse(unclosed, "has a quote that is not closed. Close it.")
  }
  is_kept <- numbers %in% lines$numbers
  fields <- coded(fields[rep(is_kept, pmax(counts, 1))])
  padded_cells(c(fields, list(counts = counts[is_kept])), lines)
}

# The result of one of R's readers, from the first of the lines on.
from_lines <- function(lines, read, separator, ...) {
  connection <- rawConnection(lines$bytes)
  on.exit(close(connection))
  seek(connection, lines$starts[1])
  read(connection, sep = separator, quote = "\"", comment.char = "", blank.lines.skip = FALSE, ...)
}

# The table if it is in UTF-8, all its lines have as many fields, and none of those is empty or
# holds a quote. fread() reads just those as scan() does, several times as fast.
even_cells <- function(lines, separator) {
  if (is.null(lines[["file"]])) return(NULL)
  is_doubtful <- FALSE
  columns <- tryCatch(error = function(error) NULL, withCallingHandlers(
    data.table::fread(
      file = lines$file, sep = sub("^$", " ", separator), header = FALSE, colClasses = "character",
      na.strings = NULL, blank.lines.skip = TRUE, encoding = "UTF-8", nThread = 1,
      showProgress = FALSE, data.table = FALSE
    ),
    warning = function(warning) {
      is_doubtful <<- TRUE
      invokeRestart("muffleWarning")
    }
  ))
  if (is_doubtful || length(columns) < 2 || nrow(columns) != lines$count) return(NULL)
  cells <- core(cpp_code_columns(columns, lines$count))
  is_odd <- is.na(cells$words) | grepl("^$|[\"\n\t]", cells$words, perl = TRUE, useBytes = TRUE)
  if (any(is_odd)) return(NULL)
  c(cells, refuse = lines$refuse)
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
