# Every condition has the classes semisar_<type>_<kind> and semisar_<type>.
new_condition <- function(type, kind, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0("semisar_", type, c(paste0("_", kind), "")), type, "condition")
  )
}

abort <- function(kind, ...) stop(new_condition("error", kind, ...))

warn <- function(kind, ...) warning(new_condition("warning", kind, ...))

inform <- function(kind, ...) message(new_condition("message", kind, ..., "\n"))

abort_internal <- function(problem) {
  abort("internal", problem, " This is a fault in semisar, not in your data. Please report it.")
}

# For numbers that a decision reads, where a NaN would otherwise pass for an answer.
require_finite <- function(values) {
  if (!all(is.finite(values))) abort_internal("A number that should be finite is not.")
  values
}

# The first few values, and how many were left out.
listing <- function(values, quote = "", shown = 5) {
  first <- as.character(utils::head(values, shown))
  long <- !is.na(first) & nchar(first, allowNA = TRUE) > 60
  first[which(long)] <- paste0(substr(first[which(long)], 1, 57), "...")
  more <- if (length(values) > shown) paste0(" and ", with_commas(length(values) - shown), " more")
  paste0(paste0(quote, first, quote, collapse = ", "), more)
}

with_commas <- function(count) format(count, big.mark = ",", scientific = FALSE, trim = TRUE)

counted <- function(count, noun) paste0(with_commas(count), " ", noun, if (count != 1) "s")

# What arrived in an argument, for an error message.
described <- function(value) {
  if (is.null(value) || is.language(value)) return(deparse1(value))
  if (is.atomic(value) && !is.object(value) && is.null(dim(value)) && length(value) %in% 1:5) {
    return(listing(value, if (is.character(value)) "\"" else ""))
  }
  size <- if (is.null(dim(value))) {
    paste("length", length(value))
  } else {
    paste("size", paste(dim(value), collapse = " x "))
  }
  paste0("an object of class ", class(value)[1], " and ", size)
}
