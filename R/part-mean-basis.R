# Varying coefficients beside effects or in a panel, where the kernel's place is taken by regression
# splines of one size and no penalty.

basis_sizes <- c(4, 5, 6, 8, 10, 13, 17, 22)

# The splines that the `bandwidth` of sar_varying() asks for. A frame that has some keeps its knots.
#' @export
mean_setup.basis <- function(model) {
  frame <- model$frame
  if (is.numeric(model$bandwidth) && !is.null(coefficient_spline(frame$design))) {
    return(NextMethod())
  }
  check_identified(replace(frame, "basis", NULL), !"rho" %in% model$choices$options)
  model$frame <- switch(bandwidth_rule(model$bandwidth),
    cv = best_basis(frame), given = given_basis(frame, model$bandwidth),
    rule = with_largest_spline(frame, rule_size(frame):4, quantile_spline)
  )
  model[c("kernel", "basis_size")] <- NULL
  replace(model, "bandwidth", mean(diff(coefficient_spline(model$frame$design)$breaks)))
}

rule_size <- function(frame) max(4, round(1.5 * length(frame$y)^0.2))

given_basis <- function(frame, bandwidth) {
  spans <- min(max(1, round(diff(range(frame$index)) / bandwidth)), 200)
  breaks <- seq(min(frame$index), max(frame$index), length.out = spans + 1)
  result <- with_coefficients(frame, regression_spline(frame, breaks))
  if (!is.null(result)) return(result)
  if (spans == 1) refuse_coefficients(frame)
  abort("bandwidth", "`bandwidth` leaves too few rows between the knots. Raise it.")
}

quantile_spline <- function(frame, size) {
  if (size > 4 && 5 * size * ncol(frame$z) > within_df(frame)) return(NULL)
  positions <- seq(0, 1, length.out = size - 2)
  regression_spline(frame, unique(stats::quantile(frame$index, positions, names = FALSE)))
}

# The next size after the best by BIC, so that its bias is small beside its noise. W y is a
# regressor here, since its coefficient hardly bears on which size is best.
best_basis <- function(frame) {
  lagged <- lag_by(frame$weights$matrix, filled_response(frame))
  count <- within_df(frame)
  chosen <- NULL
  best <- Inf
  misses <- 0
  for (size in basis_sizes) {
    spline <- if (misses < 2) quantile_spline(frame, size)
    candidate <- if (!is.null(spline)) with_coefficients(frame, spline)
    if (is.null(candidate)) break
    problem <- core_problem(candidate, x = cbind(model_columns(candidate), lagged))
    maximum <- core(cpp_fit_likelihood(problem, "none"))$log_likelihood
    score <- log(count) * ncol(problem$x) - 2 * maximum
    if (misses == 0 || score < best) chosen <- candidate
    misses <- if (score < best) 0 else misses + 1
    best <- min(best, score)
  }
  if (is.null(chosen)) refuse_coefficients(frame) else chosen
}

#' @export
part_facts.basis <- function(fit, role) {
  size <- length(coefficient_spline(fit$frame$design)$breaks) + 2
  rules <- c(cv = "chosen by BIC", rule = "rule of thumb", given = "given")
  varying_facts(fit$frame, terms = paste(size, "splines"), sprintf(
    "Smoother: cubic splines of %d df (%s), knots %.4g apart", size, rules[[fit$bandwidth_rule]],
    fit$bandwidth
  ))
}

#' @export
part_summary.basis <- function(fit, role) {
  list(data = describe_absorbed_functions(fit$frame), tests = constancy_rows(fit))
}
