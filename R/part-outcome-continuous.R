# A continuous outcome. Its impacts and predictions have files of their own.

# Such a response may look like a limited one.
#' @export
part_summary.continuous <- function(fit, role) {
  y <- fit$frame$y
  if (!all(y >= 0 & y == round(y), na.rm = TRUE)) return(NULL)
  is_binary <- max(y, na.rm = TRUE) == 1
  if (!is_binary && all(fit$frame$offset == 0)) return(NULL)
  reason <- if (is_binary) {
    "The response is zeros and ones, so this is a linear probability model."
  } else {
    "The response is a count, but the model is linear, so the offset is not an exposure."
  }
  family <- if (is_binary) "probit" else "poisson"
  otherwise <- sprintf("%s See `family = \"%s\"` in ?semisar_outcomes.", reason, family)
  list(advice = c(advise(fit, reason, family = family), otherwise)[1])
}

#' @export
outcome_expected.continuous <- function(fit) {
  drop(feedback_solve(fit, feedback_matrix(fit, frame_matrices(fit$frame)), cbind(fit$mean)))
}

#' @export
outcome_draws.continuous <- function(fit, latent) {
  as.data.frame(stats::naresid(fit$frame$na.action, latent[shown_rows(fit$frame), , drop = FALSE]))
}

#' @export
standard_residuals.continuous <- function(fit) standardised(fit$frame, fit$residuals)

#' @export
residual_points.continuous <- function(fit, level) {
  data.frame(Fitted = fitted_values(fit), Residual = fit$residuals)[has_equation(fit$frame), ]
}
