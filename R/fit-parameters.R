# The table of parameters. A fit keeps every estimate in it, as `parameters`:
#   values       a named vector, with NA for the coefficient of a column that others determine
#   block        the label of each: "spatial" (rho, lambda, tau, eta), "linear", "smooth" for the
#                columns of the frame's `basis`, "curve" for the spline f of the nonlinear model,
#                or "cuts", "sigma" and "effects" for a limited outcome
#   estimated    FALSE for such an NA, and for a parameter that is held fixed
#   column       for a linear one, its column of the frame's x
#   df           the degrees of freedom that each uses. The curve's are the fit's `effective_df`.
#   covariance   of all of them, with NA for those that are not estimated
#   bias         any bias whose square the covariance includes
#   test_df      for clusters and kernels, the degrees of freedom of each one's standard error
# A position is always an index into these. coef() and vcov() show the first two blocks.

# `estimates` are those of the estimable columns of x, then of any `extra` regressors, then of the
# basis. `covariance`, `bias` and `test_df` cover the spatial parameters that are not `fixed`, then
# those, and last the `curve`, which holds the intercept, and any `others`, a list of named vectors
# by block.
parameter_table <- function(frame, spatial, estimates, covariance, fixed = NULL, extra = NULL,
                            curve = NULL, bias = 0, others = NULL, test_df = NULL) {
  columns <- setdiff(seq_len(ncol(frame$x)), if (!is.null(curve)) 1)
  labels <- list(
    spatial = names(spatial), linear = c(colnames(frame$x)[columns], extra),
    smooth = sprintf("basis.%d", seq_len(sum(ncol(frame[["basis"]])))),
    curve = sprintf("curve.%d", seq_along(curve))
  )
  labels <- c(labels, lapply(others, names))
  block <- rep(names(labels), lengths(labels))
  names <- make.unique(unlist(labels, use.names = FALSE))
  column <- replace(rep(NA, length(block)), length(spatial) + seq_along(columns), columns)
  defined <- is.na(column) | frame$estimable[column]
  estimated <- defined & !(block == "spatial" & names %in% fixed)
  values <- stats::setNames(rep(NA_real_, length(block)), names)
  values[defined] <- c(spatial, estimates, curve, unlist(others))
  whole <- matrix(NA_real_, length(block), length(block), dimnames = list(names, names))
  whole[estimated, estimated] <- covariance
  table <- list(
    values = values, block = block, estimated = estimated, column = column,
    df = as.double(estimated & block != "curve"), covariance = whole,
    bias = replace(numeric(length(block)), estimated, bias)
  )
  if (length(test_df) > 0) table$test_df <- replace(NA * table$bias, estimated, test_df)
  table
}

parameters_of <- function(fit) upgraded(fit)$parameters

# The fit with other `values`, and with another `covariance` of the parameters at `positions`. The
# element `coefficients` is a copy of coef() for scripts that read it there, as in lm().
with_parameters <- function(fit, values = fit$parameters$values, covariance = NULL,
                            positions = which(fit$parameters$estimated)) {
  fit$parameters$values[] <- values
  if (!is.null(covariance)) fit$parameters$covariance[positions, positions] <- covariance
  replace(fit, "coefficients", list(fit$parameters$values[coefficient_positions(fit)]))
}

block_positions <- function(fit, blocks) which(parameters_of(fit)$block %in% blocks)

block_values <- function(fit, blocks) parameters_of(fit)$values[block_positions(fit, blocks)]

has_block <- function(fit, block) block %in% parameters_of(fit)$block

coefficient_positions <- function(fit) block_positions(fit, c("spatial", "linear"))

# The positions of the estimated parameters in these blocks.
free_positions <- function(fit, blocks = c("spatial", "linear")) {
  intersect(block_positions(fit, blocks), which(parameters_of(fit)$estimated))
}

# The position of each column of x, or NA for an intercept that the curve holds.
column_positions <- function(fit) match(seq_len(ncol(fit$frame$x)), parameters_of(fit)$column)

# The coefficient of each column of x, with zero where there is none.
column_coefficients <- function(fit) {
  values <- unname(parameters_of(fit)$values[column_positions(fit)])
  replace(values, is.na(values), 0)
}

# Which columns of x have an estimate.
estimated_columns <- function(fit) fit$frame$estimable & !is.na(column_positions(fit))

# For each parameter, which of the durbin_matrices() multiplies its column, or 0.
parameter_lags <- function(fit) {
  design <- fit$frame$design
  table <- parameters_of(fit)
  numbers <- replace(lag_numbers(design)[table$column], is.na(table$column), 0L)
  for (smooth in design[["smooths"]]) {
    numbers[block_positions(fit, "smooth")[smooth$columns]] <- as.integer(smooth$lagged)
  }
  numbers
}

# The names of the spatial parameters: all, those with a weights matrix, and those estimated.
spatial_names <- function(fit) names(block_values(fit, "spatial"))

term_names <- function(fit) setdiff(spatial_names(fit), c("tau", "eta"))

# Those of the lags of the response: none, "rho", or several.
rho_names <- function(fit) setdiff(term_names(fit), "lambda")

rho_positions <- function(fit) spatial_positions(fit, rho_names(fit))

has_several <- function(fit) identical(fit[["parts"]][["feedback"]], "several")

free_spatial_names <- function(fit) names(parameters_of(fit)$values)[free_positions(fit, "spatial")]

# The values of the spatial terms that the fit holds fixed, and of any `others`.
fixed_values <- function(fit, others = NULL) {
  block_values(fit, "spatial")[union(others, setdiff(term_names(fit), free_spatial_names(fit)))]
}

# The positions of those of these spatial parameters that the model has.
spatial_positions <- function(fit, names) {
  block_positions(fit, "spatial")[match(names, spatial_names(fit), 0)]
}

# A spatial parameter, which is zero in a model without it, and its standard error.
spatial_parameter <- function(fit, name) {
  if (name == "rho" && has_several(fit)) abort_internal("A fit with several rho was asked for one.")
  sum(parameters_of(fit)$values[spatial_positions(fit, name)])
}

spatial_error <- function(fit, name) {
  unname(standard_errors(parameters_of(fit)$covariance)[spatial_positions(fit, name)])
}

is_estimated <- function(fit, name) name %in% free_spatial_names(fit)

# The term to which checks of bias refer, as feedback_lead() gives one. It is the feedback if that
# is estimated, or else lambda, or else NULL.
leading_term <- function(fit) {
  if (has_free_lags(fit)) return(feedback_lead(fit))
  if (is_estimated(fit, "lambda")) spatial_term(fit, "lambda")
}

spatial_term <- function(fit, name) {
  list(
    name = name, w = term_weights(fit$frame, name)$matrix, value = spatial_parameter(fit, name),
    error = spatial_error(fit, name)
  )
}

has_free_lags <- function(fit) any(rho_names(fit) %in% free_spatial_names(fit))

# The covariance with zeros for what was not estimated, as the delta method needs it.
working_covariance <- function(fit, positions = TRUE) {
  parameters <- parameters_of(fit)
  covariance <- unname(parameters$covariance)
  covariance[!parameters$estimated, ] <- covariance[, !parameters$estimated] <- 0
  covariance[positions, positions, drop = FALSE]
}

# A gradient in the parameters at `positions`, as one in all of them.
whole_gradient <- function(fit, gradient, positions) {
  whole <- matrix(0, NROW(gradient), length(parameters_of(fit)$values))
  whole[, positions] <- gradient
  whole
}
