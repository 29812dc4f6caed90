# The lines with which a summary says that a fit cannot be trusted. vignette("estimators") gives how
# often each appears when nothing is wrong.

# The reason, and the call that mends it. summary() puts the fit's own name in place of `fit`.
advise <- function(fit, reason, ...) {
  changes <- list(...)
  if (!is.null(changes$estimator) && !is.null(fit$call$se)) changes["se"] <- list(NULL)
  paste0(reason, " Use ", deparse1(as.call(c(quote(update), quote(fit), changes))), ".")
}

# Whether they matter: some standard error that assumes equal variances is off by enough to take a
# 95% interval below 92% or above 98%, and by more than chance. In a small sample one unit can do
# that, which no test that allows for any errors can tell from chance. So a standard error that is
# far too small is judged by normal errors.
has_unequal_variances <- function(fit) {
  table <- core(cpp_variance_ratios(fitted_problem(fit), standard_residuals(fit)))
  ratio <- table[, 1]
  level <- 0.01 / nrow(table)
  off <- (ratio > 1.12^2 | ratio < 0.84^2) & abs(table[, 2]) > stats::qnorm(1 - level / 2)
  far <- ratio > pmax(1.6^2, stats::qchisq(1 - 2 * level, table[, 3]) / table[, 3])
  any(off | far, na.rm = TRUE)
}

variance_advice <- function(fit, ...) {
  if (fit$se == "cluster" || !has_unequal_variances(fit)) return(NULL)
  advise(fit, "Unequal variances distort the standard errors.", ...)
}

# For the likelihood, whose score is off centre where the mean absorbs a spatial pattern.
absorbed_advice <- function(fit) {
  if (is.null(mean_absorbed(fit)) || !is_estimated(fit, "rho")) return(NULL)
  bias <- core(cpp_absorbed_score(fitted_problem(fit))) * sqrt(fit$covariance[1, 1])
  if (!isTRUE(abs(bias) > 0.25)) return(NULL)
  advise(fit, "A spatially smooth term biases rho.", estimator = "robust")
}

# Adding a constant to y adds a multiple of the row sums to W y, which only the mean can absorb.
depends_on_origin <- function(frame) {
  sums <- Matrix::rowSums(frame$weights$matrix)
  if (diff(range(sums)) <= 1e-6 * max(abs(sums))) return(FALSE)
  kept <- independent_within(frame, cbind(frame$z, estimable_columns(frame), 1, sums))
  identical(kept[length(kept) - 1:0], c(FALSE, TRUE))
}

origin_advice <- function(fit) {
  if (!is_estimated(fit, "rho") || !depends_on_origin(fit$frame)) return(NULL)
  advise(fit, "Row sums of W differ, so rho depends on the origin of y.", row_sums = TRUE)
}

# Only the regressors tell a lag from correlated errors. Where they are weak, the two estimates lie
# along a curved ridge, which no standard error describes.
confounding_advice <- function(fit) {
  if (!is_estimated(fit, "rho") || !is_estimated(fit, "lambda")) return(NULL)
  errors <- sqrt(diag(fit$covariance)[1:2])
  reach <- max(Matrix::rowSums(abs(fit$frame$weights$matrix)))
  if (isTRUE(fit$covariance[1, 2] < -0.8 * prod(errors) && errors[1] * reach > 0.1)) {
    "rho and lambda are hard to tell apart, so their intervals are too short. Use sdm() instead."
  }
}
