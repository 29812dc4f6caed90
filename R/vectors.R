# Small operations on vectors that files of every kind use.

# Equal but for rounding, and for the names of a plain vector.
is_same <- function(a, b) isTRUE(all.equal(a, b, check.attributes = is.object(a)))

or_zero <- function(values) if (is.null(values)) 0 else values

known_or_zero <- function(values) replace(values, is.na(values), 0)

clamped <- function(x, limits) pmin(pmax(x, limits[1]), limits[2])

# At most `most` evenly spread positions among `count`.
thinned <- function(count, most) round(seq(1, count, length.out = min(count, most)))

# The values as a list of runs of this `size`, or of two if that is less.
in_batches <- function(values, size) {
  if (length(values) > 0) split(values, (seq_along(values) - 1) %/% max(2, floor(size)))
}
