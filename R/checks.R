# Checks of arguments. Each returns the value in the form that the code expects.

refuse_argument <- function(name, expected, value) {
  refuse_terra(value)
  abort("argument", "`", name, "` must be ", expected, ", not ", described(value), ".")
}

is_number <- function(value) is.numeric(value) && length(value) == 1 && !is.na(value)

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

check_choice <- function(value, choices, name = deparse1(substitute(value)), when = NULL) {
  if (!is_string(value) || !tolower(value) %in% choices) {
    refuse_argument(name, paste0("one of ", listing(choices, "\"", Inf), when), value)
  }
  tolower(value)
}

check_flag <- function(value, name = deparse1(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) refuse_argument(name, "TRUE or FALSE", value)
  isTRUE(value)
}

check_number <- function(value, lowest = -Inf, name = deparse1(substitute(value))) {
  if (!is_number(value) || !is.finite(value) || value < lowest) {
    bound <- if (is.finite(lowest)) paste(" of at least", lowest)
    refuse_argument(name, paste0("one finite number", bound), value)
  }
  as.double(value)
}

check_count <- function(value, lowest = 1, highest = 1e9, name = deparse1(substitute(value))) {
  if (!is_number(value) || value < lowest || value > highest || value != round(value)) {
    expected <- paste("a whole number from", lowest, "to", with_commas(highest))
    refuse_argument(name, expected, value)
  }
  as.integer(value)
}

check_level <- function(value, name = deparse1(substitute(value)), usual = 0.95) {
  if (!is_number(value) || value <= 0 || value >= 1) {
    refuse_argument(name, paste("a number between 0 and 1, such as", usual), value)
  }
  value
}

check_one_sided <- function(value, example, name = deparse1(substitute(value))) {
  if (!inherits(value, "formula") || length(value) != 2) {
    refuse_argument(name, paste("a one-sided formula such as", example), value)
  }
  value
}

# The limit on links in weights that we build, and on cells in a dense result.
max_entries <- 1e8

check_entries <- function(entries, what, remedy) {
  if (entries <= max_entries) return(invisible())
  abort(
    "size", what, " would hold about ", with_commas(signif(entries, 3)), " numbers (",
    with_commas(signif(8 * entries / 1e9, 2)), " GB), and the limit is ",
    with_commas(max_entries), ". ", remedy
  )
}

# Refuses work that cannot fit into this machine's memory, before any of it is done. The work holds
# at least this many `copies` of the numbers, one of them in R.
check_memory <- function(entries, copies, what, remedy) {
  limit <- min(cpp_memory_limit() / copies, mem.maxVSize() * 2^20)
  if (8 * entries <= limit) return(invisible())
  abort(
    "size", what, " would hold about ", with_commas(signif(entries, 3)), " numbers (",
    with_commas(signif(8 * entries / 1e9, 2)), " GB), and the memory limit leaves room for ",
    with_commas(signif(limit / 1e9, 2)), " GB. ", remedy
  )
}

# Fourth powers have to stay within the range of a double.
check_magnitude <- function(size, name, kind) {
  if (size == 0 || abs(log10(size)) <= 50) return(invisible())
  abort(
    kind, "The largest value of `", name, "` has the size ", signif(size, 3), ", and must lie ",
    "between 1e-50 and 1e50. Rescale it."
  )
}

need_package <- function(package, purpose) {
  if (requireNamespace(package, quietly = TRUE)) return(invisible())
  abort(
    "package", "The ", package, " package is needed ", purpose, ". Install it with ",
    "install.packages(\"", package, "\")."
  )
}
