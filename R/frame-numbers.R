# Columns whose class changes what their numbers mean.

# The upper and the lower 32 bits of each integer64, which R stores in the bits of a double. This
# works whether or not bit64 is loaded.
integer64_halves <- function(values) {
  bytes <- writeBin(as.vector(unclass(values)), raw(), endian = "little")
  words <- readBin(bytes, "integer", 4 * length(values), 2, signed = FALSE, endian = "little")
  words <- matrix(as.double(words), 4)
  high <- words[3, ] + 65536 * (words[4, ] - 65536 * (words[4, ] >= 32768))
  low <- words[1, ] + 65536 * words[2, ]
  list(high = replace(high, high == -2^31 & low == 0, NA), low = low)
}

# Every digit, by splitting 2^32 into 4294 millions and 967,296.
integer64_text <- function(values) {
  halves <- integer64_halves(values)
  sign <- ifelse(halves$high < 0, -1, 1)
  small <- sign * (halves$high * 967296 + halves$low)
  millions <- sign * halves$high * 4294 + small %/% 1e6
  digits <- sub("^0+(.)", "\\1", sprintf("%.0f%06.0f", abs(millions), small %% 1e6))
  replace(paste0(ifelse(sign < 0, "-", ""), digits), is.na(sign), NA)
}

# Plain doubles from integer64 or from numbers with units. Anything else is left as it is.
plain_numbers <- function(values) {
  if (inherits(values, "units")) return(structure(unclass(values), units = NULL))
  if (inherits(values, "ts")) return(structure(unclass(values), tsp = NULL))
  if (!inherits(values, "integer64")) return(values)
  halves <- integer64_halves(values)
  structure(2^32 * halves$high + halves$low, dim = dim(values), dimnames = dimnames(values))
}

plain_columns <- function(data) {
  special <- which(vapply(data, inherits, logical(1), c("integer64", "units")))
  for (j in special) data[[j]] <- plain_numbers(data[[j]])
  data
}

# Without its package, `[` drops the class of an integer64 column and leaves its bits as doubles.
exact_integers <- function(values) {
  if (!inherits(values, "integer64")) return(values)
  numbers <- plain_numbers(values)
  if (all(abs(numbers) < 2^53, na.rm = TRUE)) return(numbers)
  need_package("bit64", "for integer64 values beyond 2^53")
  values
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
