# Columns whose class changes what their numbers mean.

# R stores an integer64 in the bits of a double, which only the methods of bit64 read.
with_bit64 <- function(values) {
  need_package("bit64", "for 64-bit integers")
  structure(as.vector(unclass(values)), class = "integer64")
}

integer64_text <- function(values) as.character(with_bit64(values))

# Plain doubles from integer64 or from numbers with units. Anything else is left as it is.
plain_numbers <- function(values) {
  if (inherits(values, "units")) return(structure(unclass(values), units = NULL))
  if (inherits(values, "ts")) return(structure(unclass(values), tsp = NULL))
  if (!inherits(values, "integer64")) return(values)
  # Beyond 2^53 the nearest double is meant, of which bit64 would warn.
  numbers <- suppressWarnings(as.double(with_bit64(values)), classes = "simpleWarning")
  structure(numbers, dim = dim(values), dimnames = dimnames(values))
}

plain_columns <- function(data) {
  special <- which(vapply(data, inherits, logical(1), c("integer64", "units")))
  for (j in special) data[[j]] <- plain_numbers(data[[j]])
  data
}

# An integer64 column as plain numbers, where those hold all its digits.
exact_integers <- function(values) {
  if (!inherits(values, "integer64")) return(values)
  numbers <- plain_numbers(values)
  if (all(abs(numbers) < 2^53, na.rm = TRUE)) numbers else values
}

unit_of <- function(values) paste(unlist(attr(values, "units")), collapse = " ")

# A column from haven, with NA for the codes that it declares as missing.
without_missing_codes <- function(values) {
  if (!inherits(values, "haven_labelled_spss")) return(values)
  codes <- unclass(values)
  range <- attr(values, "na_range")
  is_missing <- codes %in% attr(values, "na_values")
  if (!is.null(range)) is_missing <- is_missing | (codes >= range[1] & codes <= range[2])
  structure(replace(codes, which(is_missing), NA), class = class(values))
}

# Labels stay in the data for haven::as_factor(), and leave the variables that are made from them.
without_labels <- function(data) {
  for (j in which(vapply(data, inherits, logical(1), "haven_labelled"))) {
    data[[j]] <- as.vector(unclass(without_missing_codes(data[[j]])))
  }
  data
}
