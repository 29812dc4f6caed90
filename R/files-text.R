# Reading and writing lines of text, whatever the format.

max_file_bytes <- 1e9
max_file_units <- 2e7

# A count of units far above what the links support is a mistake, not a file of islands.
supports_units <- function(links, units) units <= 20 * links + 1000

read_bytes <- function(file) {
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
  readBin(normalizePath(file), "raw", size)
}

# The lines of a file that hold anything, as `text`, and a function refuse(position, ...) that
# raises an error at one of them.
read_lines <- function(bytes, name, encoding) {
  text <- decode_text(bytes, name, encoding)
  if (grepl("\r", text, fixed = TRUE)) text <- gsub("\r\n?", "\n", text, perl = TRUE)
  text <- strsplit(text, "\n", fixed = TRUE)[[1]]
  numbers <- grep("[^[:space:],;\032]", text, perl = TRUE)
  if (length(numbers) == 0) abort("file", "\"", name, "\" is empty. Export it again.")
  refuse <- function(position, ...) {
    abort("file", "Line ", numbers[position], " of \"", name, "\" ", ...)
  }
  list(text = text[numbers], refuse = refuse)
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
