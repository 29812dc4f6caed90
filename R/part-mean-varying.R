# What the two kinds of mean with varying coefficients share.

describe_varying <- function(frame) {
  paste0("Varying with ", index_name(frame$design), ": ", listing(colnames(frame$z), shown = 20))
}

with_varying_slopes <- function(slopes, effects, functions) {
  varying <- !is.na(effects$varying)
  if (any(varying)) slopes[, varying] <- functions[, effects$varying[varying]]
  slopes
}

# The result of part_smooth(), from a function of the points.
varying_smooth <- function(frame, terms_at) {
  evaluate <- function(at, derivative) {
    if (derivative) {
      abort("argument", "sar_varying() has no `derivative`. Remove it, or use s(u, by = z).")
    }
    terms_at(at)
  }
  list(list(name = index_name(frame$design), values = frame$index, evaluate = evaluate))
}
