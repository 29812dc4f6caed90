# What a summary says about errors that are correlated over time, and about dummies in the formula.

serial_summary <- function(fit) {
  panel <- fit$frame[["panel"]]
  if (!is.null(panel) && is.null(panel$at)) {
    return(list(notes = paste0(
      "Serial correlation is not tested, as the order of `", panel$time, "` is not known. Make it ",
      "numbers or dates."
    )))
  }
  if (!is.null(fit$frame[["time_lag"]])) return(dynamic_serial_summary(fit))
  serial <- serial_correlation(fit)
  if (is.null(serial)) return(NULL)
  z <- serial$deviate
  matters <- !allows_serial_correlation(fit) && abs(z) > 2.576 && abs(serial$size) > 0.1
  list(tests = serial_row(z), advice = if (matters) serial_advice(fit))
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

allows_serial_correlation <- function(fit) is_clustered(fit) || isTRUE(fit[["hac_lags"]] > 0)

serial_advice <- function(fit) {
  reason <- "Errors are correlated over time, so the standard errors are too small."
  if (!is.null(fit[["hac_lags"]])) return(advise(fit, reason, hac_lags = NULL))
  advice <- advise(fit, reason, se = "cluster")
  if (!is.null(advice)) return(advice)
  paste0(reason, suggestions(fit, list(model = "sar", se = "cluster")))
}

# The products of successive residuals, summed by unit. Taking out a unit's own effects gives each
# product the expectation -sigma^2 P[t, t - 1], for the projection P on them, which is added back
# (Born and Breitung 2016).
serial_correlation <- function(fit) {
  panel <- fit$frame[["panel"]]
  if (is.null(panel) || has_unknown_effects_noise(fit)) return(NULL)
  by_unit <- function(x) as.vector(rowsum(x, panel$unit))[panel$unit]
  basis <- unit_basis(fit$frame, by_unit)
  e <- known_or_zero(standard_residuals(fit))
  for (j in seq_len(ncol(basis))) e <- e - basis[, j] * by_unit(basis[, j] * e)
  sizes <- tabulate(panel$unit)[panel$unit]
  df <- sizes - round(by_unit(rowSums(basis^2)))
  earlier <- earlier_rows(panel, TRUE)
  earlier[(panel$period - 1) %in% gaps_in(panel$at)] <- NA
  rows <- which(!is.na(earlier) & df > 1)
  if (length(unique(panel$unit[rows])) < 10) return(NULL)
  squares <- by_unit(e^2)[rows]
  shared <- rowSums(basis[rows, , drop = FALSE] * basis[earlier[rows], , drop = FALSE])
  sums <- rowsum(e[rows] * e[earlier[rows]] + shared * squares / df[rows], panel$unit[rows])
  list(
    deviate = mean(sums) / stats::sd(sums) * sqrt(length(sums)),
    size = sum(sums) / sum(squares / sizes[rows])
  )
}

# Columns that are orthonormal within each unit, and span its own effects there.
unit_basis <- function(frame, by_unit) {
  if (!frame$panel$random && !absorbs_units(frame)) return(matrix(0, length(frame$y), 0))
  of_units <- Filter(
    function(term) is_same_grouping(term$codes, frame$panel$unit), core_effects(frame)
  )
  basis <- standardised(frame, cbind(rep(1, length(frame$y)), gather(of_units, "slopes", cbind)))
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

known_or_zero <- function(values) replace(values, is.na(values), 0)

is_same_grouping <- function(a, b) identical(match(a, a), match(b, b))

# The likelihood counts the dimensions that dummies have used up, which matters if their groups are
# compact on the map.
dummy_advice <- function(fit) {
  frame <- fit$frame
  sizes <- lengths(frame$design$levels)
  factors <- names(sizes)[sizes >= 10 & names(sizes) %in% vapply(
    labels(frame$design$formulas$main), function(label) deparse1(str2lang(label)), character(1)
  )]
  term <- if (length(factors) > 0 && is.null(frame[["z"]])) leading_term(fit)
  if (is.null(term)) return(NULL)
  problem <- core_problem(
    list(y = feedback_response(fit), offset = frame$offset), list(rho = term$w),
    c(rho = term$value), x = frame$x[, 0]
  )
  problem$effects <- lapply(unname(frame$model[factors]), function(x) list(codes = as.integer(x)))
  bias <- core(cpp_score_bias(problem)) * term$error
  if (!isTRUE(abs(bias) > 0.25)) return(NULL)
  terms <- vapply(used_in(frame$design$formulas$main), deparse1, character(1), backtick = TRUE)
  terms <- terms[vapply(used_in(frame$design$formulas$main), deparse1, character(1)) %in% factors]
  reason <- paste0("Dummies for compact groups bias ", term$name, ".")
  if (is_latent(fit)) return(paste(reason, "Use fewer and larger groups."))
  absorbing <- advise(
    fit, reason, str2lang(paste(c(". ~ .", terms), collapse = " - ")),
    effects = stats::reformulate(c(effect_labels(frame$design), terms))
  )
  c(absorbing, advise(fit, reason, estimator = "robust"))[1]
}
