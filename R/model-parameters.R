# Reading a fit's parameters, and the matrices that they multiply.

# rho or lambda, which is zero in a model without it.
spatial_parameter <- function(fit, name) {
  if (name %in% names(fit$spatial)) fit$spatial[[name]] else 0
}

spatial_names <- function(fit) intersect(c("rho", "lambda"), names(fit$spatial))

is_estimated <- function(fit, name) isTRUE(fit$free[match(name, names(fit$spatial))])

# "rho" if it is estimated, or else "lambda" if it is, or else NULL.
leading_parameter <- function(fit) Find(function(name) is_estimated(fit, name), c("rho", "lambda"))

# The coefficient of each column of x, with zero where there is none.
column_coefficients <- function(fit) {
  values <- unname(fit$coefficients[fit$places])
  replace(values, is.na(values), 0)
}

# The covariance with zeros for what was not estimated, as the delta method needs it.
working_covariance <- function(fit) {
  covariance <- unname(fit$covariance)
  covariance[!fit$free, ] <- covariance[, !fit$free] <- 0
  covariance
}

# The `covariance` and the `bias` of all parameters: the coefficients, with zeros for those not
# estimated, then those of the basis, and last the feedback's own. `df` is reference_df().
joint_errors <- function(fit) {
  own <- list(covariance = fit$covariance[fit$free, fit$free, drop = FALSE])
  widest <- c(feedback_errors(fit), own)
  if (!is.null(fit[["basis"]])) widest <- list(covariance = fit$basis$joint_covariance)
  estimated <- c(fit$free, rep(TRUE, nrow(widest$covariance) - sum(fit$free)))
  covariance <- matrix(0, length(estimated), length(estimated))
  covariance[estimated, estimated] <- widest$covariance
  bias <- if (is.null(widest$bias)) 0 else widest$bias
  list(
    covariance = covariance, bias = replace(numeric(length(estimated)), estimated, bias),
    df = reference_df(fit)
  )
}

# Where the coefficients of the basis are among those.
basis_places <- function(fit) length(fit$free) + seq_along(fit[["basis"]]$coefficients)

# The places of the parameters whose columns W multiplies.
lagged_places <- function(fit) {
  design <- fit$frame$design
  smooths <- Filter(function(smooth) smooth$lagged, design[["smooths"]])
  c(
    fit$places[seq_along(fit$places) > length(design$constant)],
    basis_places(fit)[unlist(lapply(smooths, `[[`, "columns"))]
  )
}

# The bias whose square the covariance includes.
coefficient_bias <- function(fit) {
  bias <- part_facts(fit, "estimator")$bias
  replace(numeric(length(fit$free)), fit$free, if (is.null(bias)) 0 else bias)
}

# That of one period, where it stands for all.
parameter_matrix <- function(frame, name) {
  one_period(if (name == "rho") frame$weights else weights_of_errors(frame))$matrix
}

weights_of_errors <- function(frame) {
  if (is.null(frame$error_weights)) frame$weights else frame$error_weights
}

error_matrix <- function(frame) weights_of_errors(frame)$matrix

# (I - lambda M) x at the fit's rows, and the inverse of that over the weights `m`.
filtered_by_error <- function(fit, x) {
  lambda <- spatial_parameter(fit, "lambda")
  if (lambda == 0) return(x)
  m <- error_matrix(fit$frame)
  x - lambda * if (is.numeric(x)) lag_by(m, x) else m %*% x
}

disturbances <- function(fit, m, innovations) {
  solve_lag(m, spatial_parameter(fit, "lambda"), innovations, name = "lambda")
}

# The fit's own problem, with the spatial parameters named in `held` at their estimates.
fitted_problem <- function(fit, held = names(fit$spatial)) {
  has <- function(name) name %in% names(fit$spatial)
  value <- function(name) {
    if (has(name) && (name %in% held || !is_estimated(fit, name))) fit$spatial[[name]]
  }
  core_problem(
    fit$frame, if (has("rho")) fit$frame$weights$matrix, if (has("lambda")) error_matrix(fit$frame),
    value("rho"), value("lambda"), absorbed = mean_absorbed(fit)
  )
}
