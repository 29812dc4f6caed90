# The sparse columns that absorb what is unknown about a frame's gaps, as fixed effects would;
# equations (17.1) and (17.2). The `method` for unknown responses is
#   "exact"      one column (I - rho W) e_j for each, which only the robust estimator can follow
#   "span"       e_j and W e_j, which hold that column whatever rho is
#   "marginal"   none, as the likelihood is that of the other responses
# `lag_names` are the parameters whose matrices lag the response, and `columns` are for the
# estimates of those, or before the fit for arbitrary values.

absorbs_gaps <- function(frame) !is.null(frame[["gaps"]]$columns)

# Whether any columns are absorbed.
absorbs_any <- function(frame) has_fixed_effects(frame) || absorbs_gaps(frame)

with_gap_method <- function(frame, resolved) {
  has_rho <- "rho" %in% resolved$terms
  frame$gaps$lag_names <- c(
    if (has_rho) set_or_one(several_names(frame), "rho"), colnames(frame[["time_lag"]]),
    recursive = TRUE
  )
  is_exact <- resolved$estimator == "robust" && resolved$feedback != "curve" && !resolved$random
  frame$gaps$method <- if (resolved$family || takes_marginal(frame, resolved)) {
    "marginal"
  } else if (is_exact) {
    "exact"
  } else {
    "span"
  }
  with_gap_columns(frame)
}

# Whether the latent likelihood serves the model, where only responses are missing.
takes_marginal <- function(frame, resolved) {
  is_served <- all(
    resolved$estimator == "ml", resolved$model %in% c("sar", "sar_error"),
    !unlist(resolved[c("smooth", "several", "dynamic", "random")]), length(frame$gaps$own) == 0,
    resolved$given_se == "observed"
  )
  if (!is_served) return(FALSE)
  frame$gaps$columns <- NULL
  !resolved$effects || resolved$has_error_term || effects_span_their_lags(frame)
}

# Whether W maps the dummies of the effects into their own span. One irregular sum stands for all.
effects_span_their_lags <- function(frame) {
  columns <- effect_columns(frame)
  trial <- as.matrix(columns %*% irregular_values(seq_len(ncol(columns))))
  !independent_within(frame, lag_by(frame$weights$matrix, trial))[1]
}

# `rho` has the values of the `lag_names`.
with_gap_columns <- function(frame, rho = NULL) {
  frame$gaps$columns <- NULL
  if (frame$gaps$method == "marginal") return(frame)
  whole <- if (is.null(frame[["time_lag"]])) frame else stacked_periods(frame)
  lags <- lag_matrices(whole, frame$gaps$lag_names)
  if (is.null(rho) && frame$gaps$method == "exact") rho <- arbitrary_rho(lags)
  columns <- gap_columns(whole, lags, rho)
  initial <- seq_len(length(whole$y) - length(frame$y))
  if (length(initial) > 0) columns <- without_empty(columns[-initial, , drop = FALSE])
  if (ncol(columns) > 0) frame$gaps$columns <- columns
  frame
}

# The matrices of these parameters.
lag_matrices <- function(frame, names) {
  units <- frame_matrices(frame)
  if (!any(names %in% several_names(frame))) {
    return(c(list(rho = units$w), frame[["in_time"]])[names])
  }
  stats::setNames(several_matrices(units), names)
}

# Admissible values at which no absorbed columns coincide by chance.
arbitrary_rho <- function(lags) {
  sizes <- vapply(lags, row_norm, numeric(1))
  (0.4 + 0.1 * irregular_values(seq_along(lags))) / sizes / length(lags)
}

without_empty <- function(columns) columns[, diff(columns@p) > 0, drop = FALSE]

# The columns for a model with these `lags` of the response. Given their `rho`, the last are
# (I - rho W) e_j for the rows in the attribute `exact`.
gap_columns <- function(frame, lags, rho = NULL) {
  gaps <- frame$gaps
  n <- length(frame$y)
  indicators <- function(rows) {
    Matrix::sparseMatrix(rows, seq_along(rows), x = rep(1, length(rows)), dims = c(n, length(rows)))
  }
  # With one lag, e_j beside that column has the span of e_j and W e_j.
  exact <- if (length(rho) > 0) setdiff(gaps$response, if (length(lags) == 1) gaps$own)
  spanned <- setdiff(gaps$response, exact)
  singles <- union(gaps$own, spanned)
  durbin <- if (length(gaps$lagged) > 0) durbin_matrices(frame_matrices(frame))
  is_among <- function(w, others) any(vapply(others, identical, logical(1), w))
  spread <- c(
    lapply(
      lags, function(w) w[, union(spanned, if (is_among(w, durbin)) gaps$lagged), drop = FALSE]
    ),
    lapply(
      Filter(function(w) !is_among(w, lags), durbin), function(w) w[, gaps$lagged, drop = FALSE]
    )
  )
  is_free <- replace(rep(1, n), singles, 0)
  spread <- lapply(unname(spread), function(x) without_empty(Matrix::drop0(x * is_free)))
  moving <- indicators(as.integer(exact))
  for (k in seq_along(rho)) moving <- moving - rho[[k]] * lags[[k]][, exact, drop = FALSE]
  columns <- do.call(cbind, c(list(indicators(singles)), spread, list(moving)))
  attr(columns, "exact") <- exact
  columns
}

# What a core_problem() with these `terms` absorbs. Unless the estimator `follows` rho, a free one
# needs the span.
problem_gaps <- function(frame, terms, fixed, follows) {
  if (!has_gaps(frame) || frame$gaps$method == "marginal") return(NULL)
  lags <- terms[names(terms) != "lambda"]
  held <- unlist(as.list(fixed)[names(lags)])
  is_held <- length(held) == length(lags)
  is_exact <- frame$gaps$method == "exact"
  columns <- gap_columns(
    frame, lags, if (is_exact && is_held) held else if (is_exact && follows) arbitrary_rho(lags)
  )
  list(columns = columns, unknown = if (!is_held) attr(columns, "exact"))
}

# Whether the gaps leave too few equations, where cutting them would leave more.
leaves_too_few <- function(frame, resolved) {
  if (!absorbs_gaps(frame)) return(FALSE)
  curves <- length(frame$design$formulas[["smooths"]]) + sum(ncol(frame[["z"]]))
  needed <- 2 * ncol(frame$x) + 5 + 12 * curves + 20 * (resolved$feedback == "curve")
  n <- length(frame$y)
  levels <- sum(effect_sizes(frame$design) * effect_widths(frame$design))
  if (resolved$random) levels <- levels + length(frame$panel$ids)
  incomplete <- length(union(frame$gaps$response, unlist(frame$gaps$cells, use.names = FALSE)))
  taken <- ncol(frame$gaps$columns)
  if (taken <= incomplete || n - taken - levels >= needed) return(FALSE)
  rank <- attr(independent_within(frame, frame$x[, 0]), "rank")
  n - rank - resolved$random * length(frame[["panel"]]$ids) < needed
}

# The frame of a fit, for the `resolved` choices of another estimator.
with_other_gap_method <- function(frame, resolved) {
  if (!has_gaps(frame)) return(frame)
  before <- frame$gaps$method
  frame <- with_gap_method(frame, resolved)
  if (gap_scope(NULL, resolved) == "none" || leaves_too_few(frame, resolved)) {
    abort(
      "fit", "This needs another estimator, which cannot keep these incomplete rows in W. Fill ",
      "them in, or fit with `missing_response = \"drop\"`."
    )
  }
  if (before == frame$gaps$method) return(frame)
  frame$groups_rank <- attr(independent_within(frame, frame$x[, 0]), "rank")
  frame
}

# The rows whose residuals no gap has touched.
is_untouched <- function(frame) {
  touched <- if (absorbs_gaps(frame)) frame$gaps$columns@i + 1L
  replace(has_equation(frame), touched, FALSE)
}

# The fit with the `columns` at its estimates.
with_fitted_gaps <- function(fit) {
  gaps <- fit$frame[["gaps"]]
  if (!identical(gaps$method, "exact") || length(gaps$lag_names) == 0) return(fit)
  fit$frame <- with_gap_columns(fit$frame, block_values(fit, "spatial")[gaps$lag_names])
  fit
}

# An estimator's mean holds whatever the gaps have absorbed. The fit keeps the trend at the
# stand-ins.
without_absorbed_mean <- function(fit) {
  if (!absorbs_gaps(fit$frame) && !is_stacked(fit$frame)) return(fit)
  replace(fit, "mean", list(suppressWarnings(whole_trend(fit, fitted_units(fit$frame)))))
}
