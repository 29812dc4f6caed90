# The bias from cutting units out of W.

# The share of the weights of the `kept` units that points to units which are `lost`.
lost_share <- function(w, kept, lost) {
  if (length(lost) == 0) return(0)
  marks <- cbind(replace(numeric(nrow(w)), lost, 1), 1)
  sums <- colSums(lag_by(abs(w), marks)[kept, , drop = FALSE])
  if (sums[2] > 0) sums[1] / sums[2] else 0
}

# A lag over the neighbours that are left is the true lag with an error, which pulls its coefficient
# r towards zero. With a share m of the links lost at random, row-standardised weights give about
# r (1 - m (1 - r^3)). That is a fit to simulations, which vignette("estimators") checks. Other
# weights give an error of about r m / 2, in either direction. A Durbin coefficient loses up to
# the share m of its size.
dropped_bias <- function(fit, cause) {
  share <- fit$frame[["lost_links"]][[cause]]
  lag <- if (isTRUE(share > 0)) leading_lag(fit)
  if (is.null(lag)) return(NULL)
  standardised <- fit$frame$weights$style == "row"
  seen <- min(abs(lag$value), 1)
  gap <- function(r) r * (1 - share * (1 - r^3)) - seen
  bias <- if (standardised) stats::uniroot(gap, c(0, 1.01))$root - seen else seen * share / 2
  if (lag$is_durbin) bias <- abs(lag$value) * share / (1 - share) * (share > 0.1)
  if (!isTRUE(bias > max(lag$error, if (!lag$is_durbin) 0.02))) return(NULL)
  sprintf(
    paste(
      "%.0f%% of the links lead to units %s, so the lags are wrong and %s is biased%s. Fill those",
      "units in, or keep a compact region that has them all.%s"
    ),
    100 * share, if (cause == "subset") "outside `subset`" else "without complete data", lag$name,
    if (standardised) paste(" towards zero, by roughly", signif(bias, 2)) else "",
    keeping_advice(fit, cause)
  )
}

keeping_advice <- function(fit, cause) {
  if (cause == "missing" && !isTRUE(fit$frame[["lost_responses"]] > 0)) return("")
  suggestions(fit, list(missing_response = "keep"), first = if (cause == "subset") {
    "for a training set, make the other responses NA and "
  } else {
    "for those that lack only the response, "
  })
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
