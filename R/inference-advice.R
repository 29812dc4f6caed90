# The lines with which a summary says that a fit cannot be trusted. vignette("estimators") gives how
# often each appears when nothing is wrong.

# Whether unequal variances matter: some standard error that assumes equal variances is off by
# enough to take a 95% interval below 92% or above 98%, and by more than chance. In a small sample
# one unit can do that, which no test that allows for any errors can tell from chance. So a standard
# error that is far too small is judged by normal errors.
has_unequal_variances <- function(fit) {
  problem <- fitted_problem(fit)
  residuals <- standard_residuals(fit)
  problem$x <- with_time_lag(fit$frame, problem$x)
  if (!is.null(fit[["unit_effects"]])) {
    # The variation within units shows their variances, whatever their effects.
    problem$effects <- c(problem$effects, list(list(codes = fit$frame$panel$unit)))
    within <- core(cpp_columns_within(problem$effects, unstandardised(fit$frame, problem$x)))
    problem$x <- problem$x[, within$kept, drop = FALSE]
    residuals <- drop(core(cpp_remove_effects(problem$effects, problem$scales, cbind(residuals))))
  }
  table <- core(cpp_variance_ratios(problem, residuals))
  ratio <- table[, 1]
  level <- 0.01 / nrow(table)
  off <- (ratio > 1.12^2 | ratio < 0.84^2) & abs(table[, 2]) > stats::qnorm(1 - level / 2)
  far <- ratio > pmax(1.6^2, stats::qchisq(1 - 2 * level, table[, 3]) / table[, 3])
  any(off | far, na.rm = TRUE)
}

variance_advice <- function(fit, ...) {
  if (is_clustered(fit) || !has_unequal_variances(fit)) return(NULL)
  advise(fit, "Unequal variances distort the standard errors.", ...)
}

# For the likelihood, whose score is off centre where the mean absorbs a spatial pattern.
profile_advice <- function(fit) {
  if (is.null(mean_absorber(fit)) || !is_estimated(fit, "rho")) return(NULL)
  bias <- core(cpp_score_bias(fitted_problem(fit))) * spatial_error(fit, "rho")
  if (!isTRUE(abs(bias) > 0.25)) return(NULL)
  advise(fit, "A spatially smooth term biases rho.", estimator = "robust")
}

# Adding a constant to y adds a multiple of the row sums to W y, which only the mean can absorb.
depends_on_origin <- function(frame, sums = cbind(Matrix::rowSums(frame$weights$matrix))) {
  differ <- apply(sums, 2, function(column) diff(range(column)) > 1e-6 * max(abs(column)))
  if (!any(differ)) return(FALSE)
  kept <- adds_to_span(frame, cbind(frame$z, estimable_columns(frame)), cbind(1, sums[, differ]))
  !kept[1] && any(kept[-1])
}

origin_advice <- function(fit) {
  if (is_estimated(fit, "rho") && depends_on_origin(fit$frame)) {
    return(advise(fit, "Row sums of W differ, so rho depends on the origin of y.", row_sums = TRUE))
  }
  factors <- lagged_factors(fit$frame$design)
  if (length(factors) == 0) return(NULL)
  sums <- lapply(durbin_matrices(frame_matrices(fit$frame)), Matrix::rowSums)
  if (!depends_on_origin(fit$frame, do.call(cbind, sums))) return(NULL)
  # The lags of all of a factor's dummies add up to the row sums.
  reason <- paste0(
    "Row sums of W differ, so the fit depends on the base level of ", factors[1], "."
  )
  design <- fit$frame$design
  smooths <- lapply(Filter(function(smooth) smooth$lagged, design$formulas$smooths), `[[`, "call")
  lagged <- c(lapply(labels(design$formulas$durbin), str2lang), smooths)
  advise(fit, reason, durbin = call("~", sum_of(lagged)))
}

lagged_factors <- function(design) {
  if (is.null(design$formulas$durbin)) return(NULL)
  intersect(names(design$levels), vapply(used_in(design$formulas$durbin), deparse1, character(1)))
}

# Only the regressors tell a lag from correlated errors. Where they are weak, the two estimates lie
# along a curved ridge, which no standard error describes.
confounding_advice <- function(fit) {
  if (!is_estimated(fit, "rho") || !is_estimated(fit, "lambda")) return(NULL)
  covariance <- working_covariance(fit, spatial_positions(fit, c("rho", "lambda")))
  errors <- standard_errors(covariance)
  reach <- max(Matrix::rowSums(abs(fit$frame$weights$matrix)))
  if (isTRUE(covariance[1, 2] < -0.8 * prod(errors) && errors[1] * reach > 0.1)) {
    "rho and lambda are hard to tell apart, so their intervals are too short. Use sdm() instead."
  }
}
