# Bytes in UTF-8. UTF-16 is known by its byte-order mark or its zero bytes.
utf8_bytes <- function(bytes, name, encoding = NULL) {
  starts <- function(...) identical(utils::head(bytes, ...length()), as.raw(c(...)))
  zeros <- which(utils::head(bytes, 2) == 0)
  if (starts(0xFF, 0xFE) || identical(zeros, 2L)) encoding <- "UTF-16LE"
  if (starts(0xFE, 0xFF) || identical(zeros, 1L)) encoding <- "UTF-16BE"
  if (!is.null(encoding) && !starts(0xEF, 0xBB, 0xBF)) {
    bytes <- iconv(list(bytes), encoding, "UTF-8", sub = "\001", toRaw = TRUE)[[1]]
  }
  if (starts(0xEF, 0xBB, 0xBF)) bytes <- bytes[-(1:3)]
  ends <- core(cpp_byte_range(as.raw(bytes)))
  if (ends[1] <= 8) {
    abort(
      "file", "\"", name, "\" is not plain text",
      if (!is.null(encoding)) paste(" in the encoding", encoding),
      ". Save it as GAL, GWT or CSV, or check `encoding`."
    )
  }
  if (ends[2] < 128) return(as.raw(bytes))
  text <- rawToChar(bytes)
  if (validUTF8(text)) bytes else charToRaw(western_text(text, name))
}

check_encoding <- function(encoding) {
  if (is.null(encoding)) return(NULL)
  known <- is_string(encoding) && nzchar(encoding) &&
    !inherits(tryCatch(iconv("a", encoding, "UTF-8"), error = identity), "error")
  if (!known) refuse_argument("encoding", "a name from iconvlist(), such as \"CP1251\"", encoding)
  encoding
}

# Text that is not UTF-8 is taken as Latin-1 only if it then reads like a western language: accents
# among plain letters. Other scripts come out as runs of accents or as symbols.
western_text <- function(text, name) {
  lines <- strsplit(text, "\r\n?|\n", useBytes = TRUE)[[1]]
  refuse <- function(line, ...) {
    abort(
      "file", "Line ", line, " of \"", name, "\" is not UTF-8, ", ..., ". Save the file again as ",
      "UTF-8, or give its `encoding`, such as \"latin1\", \"CP1250\", \"CP1251\" or \"SHIFT_JIS\"."
    )
  }
  multibyte <- "[\\xC2-\\xDF][\\x80-\\xBF]|[\\xE0-\\xF4][\\x80-\\xBF]{2}"
  if (grepl(multibyte, text, perl = TRUE, useBytes = TRUE)) {
    refuse(which(!validUTF8(lines))[1], "but other parts of the file could be")
  }
  lines <- iconv(lines, "CP1252", "UTF-8")
  letter <- "\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff\u0152\u0153\u0160\u0161\u017d\u017e"
  signs <- "\u00a0\u00a7\u00aa\u00ab\u00b0\u00b2\u00b7\u00ba\u00bb\u2013\u2014\u2019-\u201d\u20ac"
  foreign <- sprintf("[^\t-~%s%s]|[%1$s]{3}|(?<![A-Za-z])[%1$s]{2}(?![A-Za-z])", letter, signs)
  wrong <- which(is.na(lines) | grepl(foreign, lines, perl = TRUE))
  if (length(wrong) > 0) refuse(wrong[1], "and does not read as Latin-1")
  inform(
    "encoding", "\"", name,
    "\" is not UTF-8, and is read as Latin-1. If it is not, give its `encoding`."
  )
  paste(lines, collapse = "\n")
}
