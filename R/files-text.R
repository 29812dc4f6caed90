# Reading and writing lines of text, whatever the format.

max_file_bytes <- 1e9
max_file_units <- 2e7

# The lines of a file that hold anything, as `text`, with their `numbers`, and a function
# refuse(position, ...) that raises an error at one of them.
read_lines <- function(file) {
  if (!is_string(file)) refuse_argument("file", "a path", file)
  if (!utils::file_test("-f", file) || file.access(file, 4) != 0) {
    abort("file", "There is no readable file at \"", file, "\". Check the path.")
  }
  size <- file.size(file)
  if (size > max_file_bytes) {
    abort(
      "size", "\"", basename(file), "\" has ", with_commas(size), " bytes, and the limit is 1 GB. ",
      "Build a sparse matrix from it and pass that to as_weights()."
    )
  }
  text <- decode_text(readBin(normalizePath(file), "raw", size), basename(file))
  if (grepl("\r", text, fixed = TRUE)) text <- gsub("\r\n?", "\n", text, perl = TRUE)
  text <- strsplit(text, "\n", fixed = TRUE)[[1]]
  numbers <- grep("[^[:space:],;\032]", text, perl = TRUE)
  if (length(numbers) == 0) abort("file", "\"", basename(file), "\" is empty. Export it again.")
  refuse <- function(position, ...) {
    abort("file", "Line ", numbers[position], " of \"", basename(file), "\" ", ...)
  }
  list(text = text[numbers], refuse = refuse)
}

# UTF-16 is known by its byte-order mark or its zero bytes. What is not UTF-8 is taken as Latin-1.
decode_text <- function(bytes, name) {
  starts <- function(...) identical(utils::head(bytes, ...length()), as.raw(c(...)))
  zeros <- which(utils::head(bytes, 2) == 0)
  wide <- if (starts(0xFF, 0xFE) || identical(zeros, 2L)) "UTF-16LE"
  if (starts(0xFE, 0xFF) || identical(zeros, 1L)) wide <- "UTF-16BE"
  if (!is.null(wide)) bytes <- iconv(list(bytes), wide, "UTF-8", sub = "\001", toRaw = TRUE)[[1]]
  if (starts(0xEF, 0xBB, 0xBF)) bytes <- bytes[-(1:3)]
  if (any(bytes <= as.raw(8))) {
    abort("file", "\"", name, "\" is not plain text. Save it as GAL, GWT or CSV.")
  }
  text <- rawToChar(bytes)
  if (!validUTF8(text)) {
    check_one_encoding(text, name)
    western <- iconv(text, "CP1252", "UTF-8")
    return(if (is.na(western)) iconv(text, "latin1", "UTF-8") else western)
  }
  Encoding(text) <- "UTF-8"
  text
}

check_one_encoding <- function(text, name) {
  lines <- strsplit(text, "\r\n?|\n", useBytes = TRUE)[[1]]
  valid <- validUTF8(lines)
  if (!anyNA(iconv(lines[valid], "UTF-8", "ASCII"))) return(invisible())
  abort(
    "file", "Line ", which(!valid)[1], " of \"", name, "\" is not UTF-8, but other lines are. ",
    "Save the file again in one encoding."
  )
}

# The words of all lines in one vector, and how many each line has.
split_words <- function(text) {
  text <- chartr("\t", " ", text)
  words <- strsplit(text, " ", fixed = TRUE)
  line <- rep.int(seq_along(words), lengths(words))
  words <- unlist(words, use.names = FALSE)
  kept <- nzchar(words)
  list(words = words[kept], counts = tabulate(line[kept], length(text)))
}

# Decimal numbers with a point or a comma; NA for anything else.
parse_numbers <- function(text) {
  plain <- grepl("^[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?$", text, perl = TRUE)
  values <- rep(NA_real_, length(text))
  values[plain] <- as.numeric(chartr(",", ".", text[plain]))
  replace(values, is.infinite(values), NA)
}

require_numbers <- function(text, refuse) {
  values <- parse_numbers(text)
  wrong <- which(is.na(values))[1]
  if (!is.na(wrong)) {
    refuse(
      wrong, "has ", listing(text[wrong], "\""), " where a finite number should be. Write numbers ",
      "without thousands separators, and 0 for no link."
    )
  }
  check_decimal_mark(text, refuse)
  values
}

# 1,250 or 1.250 may be a thousand and more, if other numbers suggest it.
check_decimal_mark <- function(text, refuse) {
  commas <- grepl(",", text, fixed = TRUE)
  if (!any(commas)) return(invisible())
  grouped <- grepl("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", text)
  points <- grepl(".", text, fixed = TRUE)
  doubtful <- any(points) || (all(grouped[commas]) && any(!commas & text != "0"))
  if (!doubtful || !any(grouped)) return(invisible())
  refuse(
    which(grouped)[1], "has ", listing(text[grouped][1], "\""), ", which could be a decimal or ",
    "have a thousands separator. Use one decimal mark, and no separator."
  )
}

# The shortest of two forms that reads back exactly.
number_text <- function(values) {
  text <- sprintf("%.15g", values)
  inexact <- as.numeric(text) != values
  replace(text, inexact, sprintf("%.17g", values[inexact]))
}

# Writes beside the target and renames, so that a failure leaves an existing file as it was.
write_lines <- function(lines, file) {
  force(lines)
  target <- if (file.exists(file)) normalizePath(file) else path.expand(file)
  temporary <- tempfile(".weights", dirname(target))
  on.exit(unlink(temporary))
  write <- function() {
    if (file.exists(target) && (!utils::file_test("-f", target) || file.access(target, 2) != 0)) {
      stop("it is not a file that can be written")
    }
    connection <- file(temporary, "wb")
    tryCatch(writeLines(enc2utf8(lines), connection, useBytes = TRUE), finally = close(connection))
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
