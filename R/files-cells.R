# Delimited lines as a character matrix of `cells`, with a function refuse(row, ...).
read_cells <- function(lines) {
  separator <- find_separator(lines$text)
  unclosed <- grep("^(?:[^\"]*+\"[^\"]*+\")*+[^\"]*+\"", lines$text, perl = TRUE, useBytes = TRUE)
  if (length(unclosed) > 0) lines$refuse(unclosed[1], "has a quote that is not closed. Close it.")
  fields <- split_fields(lines$text, separator)
  line <- rep.int(seq_along(fields$counts), fields$counts)
  column <- sequence(fields$counts)
  filled <- nzchar(fields$words)
  # A spreadsheet pads a title with empty cells, and may pad every row.
  reach <- integer(length(fields$counts))
  reach[line[filled]] <- column[filled]
  skipped <- title_lines(lines$text, tabulate(line[filled], length(reach)), reach, fields$counts)
  refuse <- function(row, ...) lines$refuse(row + skipped, ...)
  body <- seq_along(reach) > skipped
  widths <- fields$counts[body]
  # Where lines have unequal numbers of fields, those after the last value may be padding.
  if (length(unique(widths)) > 1 && length(unique(reach[body][-1])) == 1) widths <- reach[body]
  # write.table() leaves out the corner of a header above row names.
  short <- length(widths) > 2 && widths[1] == widths[length(widths)] - 1
  check_widths(widths + c(short, logical(length(widths) - 1)), refuse)
  cells <- matrix("", length(widths), widths[length(widths)])
  used <- which(filled & line > skipped)
  cells[cbind(line[used] - skipped, column[used] + (short & line[used] == skipped + 1))] <-
    fields$words[used]
  occupied <- colSums(cells != "") > 0
  if (sum(occupied) < 2) {
    refuse(1, "has only one field. Separate fields by commas, semicolons or tabs.")
  }
  # An empty column of a square of numbers belongs to a unit that is nobody's neighbour.
  bare <- nrow(cells) == ncol(cells) && nrow(cells) > 3 && sum(occupied) > 3 &&
    !anyNA(parse_numbers(cells[cells != ""]))
  list(cells = cells[, occupied | bare, drop = FALSE], refuse = refuse)
}

# A tab or semicolon is the separator wherever there is one, since commas may then be decimal.
find_separator <- function(text) {
  last <- gsub("\"[^\"]*\"", "", text[length(text)])
  for (separator in c("\t", ";", ",")) {
    if (grepl(separator, last, fixed = TRUE)) return(separator)
  }
  ""
}

split_fields <- function(text, separator) {
  read <- function(reader, ...) {
    connection <- textConnection(text, encoding = "bytes")
    on.exit(close(connection))
    reader(
      connection, sep = separator, quote = "\"", blank.lines.skip = FALSE, comment.char = "", ...
    )
  }
  if (separator == "") {
    words <- regmatches(text, gregexpr("(\"[^\"]*\")+|[^[:space:]]+", text, perl = TRUE))
    return(list(words = gsub("^\"|\"$", "", unlist(words)), counts = lengths(words)))
  }
  words <- read(scan, what = "", na.strings = character(), strip.white = TRUE, quiet = TRUE)
  Encoding(words) <- "UTF-8"
  list(words = words, counts = read(utils::count.fields))
}

# Leading lines of words that have too few or too many cells to be the header.
title_lines <- function(text, filled, reach, counts) {
  last <- length(text)
  count <- 0
  while (count < min(3, last - 1)) {
    own <- count + 1
    worded <- grepl("[[:alpha:]]{2}", text[own])
    fits <- reach[own] %in% (reach[last] - 0:1) ||
      (counts[own] %in% (counts[last] - 0:1) && reach[own] > reach[last])
    if (!worded || (filled[own] > 1 && fits)) break
    count <- own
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

marked <- function(ids) paste0("\"'", gsub("\"", "\"\"", ids, fixed = TRUE), "\"")
