# What a summary says about errors that are correlated over time, and about dummies in the formula.

serial_summary <- function(fit) {
  panel <- fit$frame[["panel"]]
  if (!is.null(panel) && is.null(panel$at)) {
    return(list(notes = paste0(
      "Serial correlation is not tested, as the order of `", panel$time, "` is not known. Make it ",
      "numbers or dates."
    )))
  }
  serial <- if (is.null(fit$frame[["time_lag"]])) serial_correlation(fit)
  if (is.null(serial)) return(NULL)
  z <- serial$deviate
  list(
    tests = test_row("Serial correlation (z)", z, NA, 2 * stats::pnorm(-abs(z))),
    advice = if (!is_clustered(fit) && abs(z) > 2.576 && abs(serial$size) > 0.1) serial_advice(fit)
  )
}

serial_advice <- function(fit) {
  reason <- "Errors are correlated over time, so the standard errors are too small."
  advice <- advise(fit, reason, se = "cluster")
  if (!is.null(advice)) return(advice)
  paste0(reason, suggestions(fit, list(model = "sar", se = "cluster")))
}

# The products of successive residuals, summed by unit. Taking out a unit's mean gives each product
# the expectation -1 / (T - 1) times the mean square, which is added back (Born and Breitung 2016).
serial_correlation <- function(fit) {
  panel <- fit$frame[["panel"]]
  if (is.null(panel)) return(NULL)
  sizes <- tabulate(panel$unit)[panel$unit]
  demeaned <- panel$random || absorbs_units(fit$frame)
  e <- standard_residuals(fit)
  if (demeaned) e <- e - unit_means(panel, e)[panel$unit]
  earlier <- earlier_rows(panel, TRUE)
  earlier[(panel$period - 1) %in% gaps_in(panel$at)] <- NA
  rows <- which(!is.na(earlier) & sizes > 1 + demeaned)
  if (length(unique(panel$unit[rows])) < 10) return(NULL)
  squares <- unit_means(panel, e^2)[panel$unit[rows]]
  products <- e[rows] * e[earlier[rows]] + demeaned * squares / (sizes[rows] - 1)
  sums <- rowsum(products, panel$unit[rows])
  list(deviate = mean(sums) / stats::sd(sums) * sqrt(length(sums)), size = sum(sums) / sum(squares))
}

# The likelihood counts the dimensions that dummies have used up, which matters if their groups are
# compact on the map.
dummy_advice <- function(fit) {
  frame <- fit$frame
  name <- leading_parameter(fit)
  sizes <- lengths(frame$design$levels)
  factors <- names(sizes)[sizes >= 10 & names(sizes) %in% vapply(
    labels(frame$design$formulas$main), function(label) deparse1(str2lang(label)), character(1)
  )]
  if (is.null(name) || length(factors) == 0 || !is.null(frame[["z"]])) return(NULL)
  problem <- core_problem(
    frame[c("y", "offset")], list(rho = term_weights(frame, name)$matrix),
    c(rho = spatial_parameter(fit, name)), x = frame$x[, 0]
  )
  problem$effects <- lapply(unname(frame$model[factors]), as.integer)
  bias <- core(cpp_score_bias(problem)) * spatial_error(fit, name)
  if (!isTRUE(abs(bias) > 0.25)) return(NULL)
  terms <- vapply(used_in(frame$design$formulas$main), deparse1, character(1), backtick = TRUE)
  terms <- terms[vapply(used_in(frame$design$formulas$main), deparse1, character(1)) %in% factors]
  reason <- paste0("Dummies for compact groups bias ", name, ".")
  absorbing <- advise(
    fit, reason, str2lang(paste(c(". ~ .", terms), collapse = " - ")),
    effects = stats::reformulate(c(names(frame$design$groups), terms))
  )
  c(absorbing, advise(fit, reason, estimator = "robust"))[1]
}
