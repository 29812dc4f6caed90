# What a summary says about errors that are correlated over time.

serial_summary <- function(fit) {
  if (!part_traits(fit, "outcome")$is_linear) return(NULL)
  panel <- fit$frame[["panel"]]
  if (!is.null(panel) && is.null(panel$at)) {
    return(list(notes = paste0(
      "Serial correlation is not tested, as the order of `", panel$time, "` is not known. Make it ",
      "numbers or dates."
    )))
  }
  if (!is.null(fit$frame[["time_lag"]])) return(dynamic_serial_summary(fit))
  deviate <- serial_deviate(fit)
  if (!is.null(deviate)) list(tests = serial_row(deviate))
}

serial_row <- function(z) test_row("Serial correlation (z)", z, NA, 2 * stats::pnorm(-abs(z)))

# Two periods after the first leave residuals that are each other's negatives.
dynamic_serial_summary <- function(fit) {
  z <- if (length(fit$frame$panel$periods) > 2) dynamic_deviates(fit)$serial
  if (!isTRUE(is.finite(z))) return(NULL)
  list(tests = serial_row(z), advice = if (abs(z) > 2.576) {
    paste(
      "Errors are correlated over time, which biases a dynamic model. Add lags of the regressors,",
      "as in lag(x, 0:1), or model the change of the response with diff()."
    )
  })
}

# The products of successive residuals, summed by unit. Taking out a unit's own effects gives each
# product the expectation -sigma^2 P[t, t - 1], for the projection P on them, which is added back
# (Born and Breitung 2016).
serial_deviate <- function(fit) {
  panel <- fit$frame[["panel"]]
  if (is.null(panel) || has_unknown_effects_noise(fit)) return(NULL)
  by_unit <- function(x) as.vector(rowsum(x, panel$unit))[panel$unit]
  basis <- unit_basis(fit$frame, by_unit)
  counts <- is_untouched(fit$frame)
  e <- replace(standard_residuals(fit), !counts, 0)
  for (j in seq_len(ncol(basis))) e <- e - basis[, j] * by_unit(basis[, j] * e)
  sizes <- by_unit(as.double(counts))
  df <- sizes - round(by_unit(rowSums(basis^2)))
  earlier <- earlier_rows(panel, TRUE)
  earlier[(panel$period - 1) %in% gaps_in(panel$at)] <- NA
  rows <- which(counts & counts[earlier] & df > 1)
  if (length(unique(panel$unit[rows])) < 10) return(NULL)
  squares <- by_unit(e^2)[rows]
  shared <- rowSums(basis[rows, , drop = FALSE] * basis[earlier[rows], , drop = FALSE])
  sums <- rowsum(e[rows] * e[earlier[rows]] + shared * squares / df[rows], panel$unit[rows])
  mean(sums) / stats::sd(sums) * sqrt(length(sums))
}

# Columns that are orthonormal within each unit, and span its own effects there.
unit_basis <- function(frame, by_unit) {
  if (!frame$panel$random && !absorbs_units(frame)) return(matrix(0, length(frame$y), 0))
  of_units <- Filter(
    function(term) is_same_grouping(term$codes, frame$panel$unit), core_effects(frame)
  )
  basis <- standardised(frame, cbind(rep(1, length(frame$y)), gather(of_units, "slopes", cbind)))
  basis <- basis * is_untouched(frame)
  for (j in seq_len(ncol(basis))) {
    before <- by_unit(basis[, j]^2)
    for (k in seq_len(j - 1)) {
      basis[, j] <- basis[, j] - basis[, k] * by_unit(basis[, k] * basis[, j])
    }
    after <- by_unit(basis[, j]^2)
    basis[, j] <- ifelse(after > 1e-14 * before, basis[, j] / sqrt(after), 0)
  }
  basis
}

is_same_grouping <- function(a, b) identical(match(a, a), match(b, b))
