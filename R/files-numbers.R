# Numbers as people and spreadsheets write them.

# Decimal numbers with a point or a comma; NA for anything else.
parse_numbers <- function(text) {
  plain <- grepl("^[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?$", text, perl = TRUE)
  values <- rep(NA_real_, length(text))
  values[plain] <- core(cpp_parse_numbers(chartr(",", ".", text[plain])))
  replace(values, is.infinite(values), NA)
}

# The numbers if `decimal` is the only decimal mark, and the other mark, a space or an apostrophe
# may part thousands.
parse_grouped <- function(text, decimal) {
  other <- if (decimal == ".") "," else "."
  marks <- paste0("[", other, " '\u00a0\u202f\u2019]")
  grouped <- grepl(
    paste0("^[-+]?[1-9][0-9]{0,2}(", marks, "[0-9]{3})+([", decimal, "][0-9]*)?$"), text,
    perl = TRUE
  )
  text[grouped] <- gsub(marks, "", text[grouped], perl = TRUE)
  replace(parse_numbers(text), grepl(other, text, fixed = TRUE), NA)
}

# For a coded column. `refuse(row, ...)` raises an error.
require_numbers <- function(column, refuse) {
  refuse_word <- function(word, ...) refuse(match(word, column$codes), ...)
  word_numbers(column$words, refuse_word)[column$codes]
}

# A column is read by the one convention that suits all of it. A point alone is decimal.
word_numbers <- function(text, refuse) {
  values <- parse_numbers(text)
  commas <- grepl(",", text, fixed = TRUE)
  if (!anyNA(values) && !any(commas)) return(values)
  readings <- Filter(Negate(anyNA), lapply(c(".", ","), parse_grouped, text = text))
  if (length(unique(readings)) == 1 || (length(readings) == 2 && !any(commas))) {
    return(readings[[1]])
  }
  wrong <- which(is.na(values))[1]
  if (!is.na(wrong) && length(readings) == 0) {
    refuse(
      wrong, "has ", listing(text[wrong], "\""), " where a finite number should be. Write numbers ",
      "with one decimal mark, and 0 for no link."
    )
  }
  doubtful <- grepl("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", text)
  if (!any(doubtful) || all(commas | text == "0")) return(values)
  refuse(
    which(doubtful)[1], "has ", listing(text[doubtful][1], "\""), ", which could be a decimal or ",
    "have a thousands separator. Use one decimal mark, and no separator."
  )
}

# The shortest of two forms that reads back exactly, both here and in R itself.
number_text <- function(values) {
  text <- sprintf("%.15g", values)
  inexact <- core(cpp_parse_numbers(text)) != values | as.numeric(text) != values
  replace(text, inexact, sprintf("%.17g", values[inexact]))
}
