# From a model or a fit to the regression that the core takes, and its weights matrices.

# The matrix that rho or lambda multiplies: over all rows, and over one period where the periods all
# have the same.
term_weights <- function(frame, name) {
  if (name == "lambda" && !is.null(frame$error_weights)) frame$error_weights else frame$weights
}

parameter_matrix <- function(frame, name) one_period(term_weights(frame, name))$matrix

error_matrix <- function(frame) term_weights(frame, "lambda")$matrix

# A regression as the bindings take it. `terms` is a list of the matrices of rho and lambda, under
# those names. A parameter is held at any value that `fixed` has for it, and otherwise estimated.
# An estimator that `follows` rho takes the unknown responses of any gaps; see problem_gaps().
# `periods` has the matrices of one period, for terms that are not the frame's own weights.
core_problem <- function(frame, terms = NULL, fixed = NULL, logdet = "auto",
                         x = model_columns(frame), absorber = NULL, periods = NULL,
                         follows = FALSE) {
  gaps <- problem_gaps(frame, terms, fixed, follows)
  prepared <- stats::setNames(list(), character())
  for (name in names(terms)) {
    w <- terms[[name]]
    check_magnitude(max(-min(w@x), max(w@x)), "W", "weights")
    # One object for two equal matrices lets the core share the work.
    twin <- prepared[[names(terms)[1]]]
    if (is.null(twin) || !identical(w, terms[[1]])) {
      given <- Find(function(one) identical(one$matrix, w), frame[c("weights", "error_weights")])
      twin <- list(
        weights = standardised_matrix(frame, w),
        period = if (uses_one_period(frame)) c(periods[[name]], given[["period"]]$matrix)[[1]]
      )
    }
    prepared[[name]] <- c(twin[c("weights", "period")], list(
      role = if (name == "lambda") "error" else "lag", fixed = as.list(fixed)[[name]]
    ))
  }
  endogenous <- colnames(frame[["x"]])[frame[["endogenous"]]]
  list(
    y = standardised(frame, if (is.null(gaps)) frame$y else filled_response(frame)),
    offset = standardised(frame, frame$offset),
    x = standardised(frame, x), terms = prepared, absorber = absorber, logdet = logdet,
    absorbed = if (length(gaps$columns) > 0) standardised(frame, gaps$columns),
    unknown_responses = gaps$unknown,
    endogenous = if (length(endogenous) > 0) which(colnames(x) %in% endogenous),
    excluded_instruments = if (length(endogenous) > 0) {
      lags_them <- length(terms) > 0 && is.null(frame[["further"]]$durbin)
      standardised(frame, if (lags_them) frame$excluded_instruments else plain_instruments(frame))
    },
    scales = case_scales(frame), effects = core_effects(frame),
    panel = frame[["panel"]][c("unit", "period")],
    clusters = if (isTRUE(frame[["panel"]]$clustered)) frame$panel$unit else frame[["clusters"]],
    small_sample = isTRUE(frame[["small_sample"]]), has_blocks = isTRUE(frame[["has_blocks"]])
  )
}

# Case weights make the periods differ. The core can still use the weights of one period for the
# likelihood beside effects, and for the dynamic score.
uses_one_period <- function(frame) {
  is.null(frame[["case_weights"]]) || !is.null(frame[["time_lag"]]) ||
    (has_fixed_effects(frame) && !isTRUE(frame[["panel"]]$random))
}

# The same with the frame's own matrices for the terms of these names. `map` is that of
# several_matrices().
spatial_problem <- function(frame, names = "rho", ..., map = NULL) {
  of_several <- function(units) {
    if (!is.null(units)) stats::setNames(several_matrices(units, map), several_names(frame))
  }
  has_lags <- any(names %in% several_names(frame))
  single <- sapply(setdiff(names, several_names(frame)), simplify = FALSE, function(name) {
    term_weights(frame, name)$matrix
  })
  core_problem(
    frame, c(if (has_lags) of_several(frame_matrices(frame)), single), ...,
    periods = if (has_lags) of_several(period_matrices(frame))
  )
}

fixed_names <- function(problem) names(Filter(function(term) !is.null(term$fixed), problem$terms))

# The fit's own problem, with the spatial parameters named in `held` at their estimates.
fitted_problem <- function(fit, held = spatial_names(fit)) {
  spatial_problem(
    fit$frame, term_names(fit), fixed_values(fit, held), absorber = mean_absorber(fit)
  )
}

# The lags of the response that the fit's rho multiply, in a column for each.
response_lags <- function(fit) {
  y <- feedback_response(fit)
  unname(vapply(feedback_lags(fit, frame_matrices(fit$frame)), lag_by, as.double(y), y))
}

rho_values <- function(fit) unname(parameters_of(fit)$values[rho_positions(fit)])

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
