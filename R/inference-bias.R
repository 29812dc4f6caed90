# The bias from cutting units out of W.

# The share of the weights of the `kept` units that points to others.
lost_share <- function(w, kept) {
  marks <- cbind(replace(rep(1, nrow(w)), kept, 0), 1)
  sums <- colSums(lag_by(abs(w), marks)[kept, , drop = FALSE])
  if (sums[2] > 0) sums[[1]] / sums[[2]] else 0
}

# A lag over the neighbours that are left is the true lag with an error, which pulls its coefficient
# r towards zero. With a share m of the links lost at random, row-standardised weights give about
# r (1 - m (1 - r^3)). That is a fit to simulations, which vignette("estimators") checks. Other
# weights give an error of about r m / 2, in either direction. A Durbin coefficient loses up to
# the share m of its size. A cut is refused if its bias exceeds the standard error.
check_harmless_cut <- function(fit) {
  share <- fit$frame[["lost_links"]]
  lag <- if (isTRUE(share > 0)) leading_lag(fit)
  if (is.null(lag)) return(invisible())
  standardised <- fit$frame$weights$style == "row"
  seen <- min(abs(lag$value), 1)
  gap <- function(r) r * (1 - share * (1 - r^3)) - seen
  bias <- if (standardised) stats::uniroot(gap, c(0, 1.01))$root - seen else seen * share / 2
  if (lag$is_durbin) bias <- abs(lag$value) * share / (1 - share) * (share > 0.1)
  if (!isTRUE(bias > max(lag$error, if (!lag$is_durbin) 0.02))) return(invisible())
  abort(
    "cut", sprintf("%.0f%% of the links lead to units ", 100 * share), describe_cut(fit$frame),
    ". Without them the neighbours' lags are wrong, and ", lag$name, " is biased",
    if (standardised) paste(" towards zero, by roughly", signif(bias, 2)),
    ". If those units exist, ",
    keeping_advice(fit), " If they are no part of the map, confirm the smaller one with ",
    "`missing_response = \"drop\"`."
  )
}

describe_cut <- function(frame) {
  reasons <- c(
    missing = "with missing values", subset = "outside `subset`", absent = "that the data lack"
  )
  is_reason <- frame$dropped[names(reasons)] > 0 | c(FALSE, FALSE, !any(frame$dropped > 0))
  paste(reasons[is_reason], collapse = " or ")
}

# How the units can stay in W.
keeping_advice <- function(fit) {
  if (isTRUE(fit$frame[["has_too_many_gaps"]])) {
    return("fill in some of their values: as they are, too few equations would be left.")
  }
  switch(gap_scope(NULL, resolved_choices(fit$choices)),
    all = "keep their rows in the data, with NA for the response and for whatever is unknown.",
    responses = "keep their rows with all the regressors, and with NA for the response.",
    none = paste(
      "fill in their values, or use the default estimator and options, which keep a row that has",
      "NA in the map."
    )
  )
}

# The `value` and the standard `error` of rho, of lambda or of the median slope of f, on the scale
# of rows that sum to one. A model with none of them has its most significant Durbin term.
leading_lag <- function(fit) {
  values <- fit$parameters$values
  errors <- standard_errors(fit$parameters$covariance)
  term <- leading_term(fit)
  if (is.null(term) && length(rho_names(fit)) == 0) term <- feedback_lead(fit)
  reach <- max(
    Matrix::rowSums(abs(if (is.null(term)) parameter_matrix(fit$frame, "rho") else term$w))
  )
  scaled <- function(name, value, error, is_durbin = FALSE) {
    scale <- if (is_durbin) 1 else reach
    list(name = name, value = scale * value, error = scale * error, is_durbin = is_durbin)
  }
  if (!is.null(term)) return(scaled(term$name, term$value, term$error))
  positions <- intersect(which(parameter_lags(fit) > 0), free_positions(fit))
  position <- positions[which.max(abs(values / errors)[positions])]
  if (length(position) == 0) return(NULL)
  scaled(names(values)[position], values[[position]], errors[[position]], TRUE)
}
