# Tests for spatial dependence in a fit by glm(); equation (16.9). They use each unit's score in its
# linear predictor. Counts may be overdispersed, so their variances come from the scores themselves.

glm_tests <- function(fit, W, id, row_sums) {
  if (is.null(W)) abort("argument", "`W` is missing. A glm fit has no weights of its own.")
  w <- weights_for_lm(as_weights(W), fit, stats::model.frame(fit), id)$matrix
  if (any(fit$prior.weights == 0)) {
    abort("data", "Some rows of the fit have no weight. Leave them out with `subset`.")
  }
  slopes <- fit$family$mu.eta(fit$linear.predictors)
  information <- fit$prior.weights * slopes^2 / fit$family$variance(fit$fitted.values)
  scores <- information * fit$residuals
  y <- zapsmall(fit$fitted.values + slopes * fit$residuals)
  is_binary <- fit$family$family == "binomial" && all(fit$prior.weights == 1, y %in% 0:1)
  variances <- if (is_binary) information else scores^2
  x <- stats::model.matrix(fit)[, !is.na(stats::coef(fit)), drop = FALSE]
  basis <- qr.Q(qr(sqrt(information) * x, tol = 0)) / sqrt(information)
  form <- function(scales) {
    score_form(w, scales * scores, scales^2 * variances, scales * information * basis,
               scales * variances * basis, crossprod(basis, variances * basis))
  }
  # One unlikely binary response has a vast Pearson residual, so those are left unscaled.
  scales <- if (is_binary) slopes / information else 1 / sqrt(information)
  moran <- form(scales)
  error <- form(1)
  lagged <- lag_by(w, drop(x %*% stats::na.omit(stats::coef(fit))))
  # The unit of a count's exposure is the origin of its linear predictor.
  sums <- cbind(Matrix::rowSums(w))
  adds_sums <- row_sums && fit$family$family != "binomial" && lacking_sums(list(x = x), sums)
  cleared <- qr(sqrt(information) * cbind(x, if (adds_sums) sums), tol = 0)
  lagged <- qr.resid(cleared, sqrt(information) * lagged) / sqrt(information)
  # The variance of the latent errors weighs the two parts of the score for a lag.
  latent <- if (is_binary) {
    (fit$family$linkfun(0.75) - fit$family$linkfun(0.25))^2 / diff(stats::qnorm(c(0.25, 0.75)))^2
  } else {
    max(sum(scores^2 - information) / sum(information^2), 0)
  }
  centred <- function(form) form[["estimate"]] - form[["expectation"]]
  deviate <- centred(moran) / sqrt(moran[["variance"]])
  lag <- (sum(lagged * scores) + latent * centred(error))^2 /
    (sum(lagged^2 * variances) + latent^2 * error[["variance"]])
  scale <- nrow(w) / (sum(w@x) * sum((scales * scores)^2))
  structure(
    test_table(
      test_row("Moran's I (z)", deviate, NA, stats::pnorm(deviate, lower.tail = FALSE)),
      chi_squared_row("LM error", centred(error)^2 / error[["variance"]], 1),
      chi_squared_row("LM lag", lag, 1)
    ),
    moran = moran * scale^c(1, 1, 2), note = if (adds_sums) describe_tested_sums
  )
}

# u'W u with its expectation and variance, for residuals u = (I - A B') e of independent errors e
# with these `variances` S. `spread` is S B, and `gram` is B'S B.
score_form <- function(w, u, variances, a, spread, gram) {
  both <- w + Matrix::t(w)
  c(
    estimate = sum(u * lag_by(w, u)),
    expectation = sum(crossprod(a, lag_by(w, a)) * gram) - sum(spread * lag_by(both, a)),
    variance = sum(variances * lag_by(both^2, variances)) / 2
  )
}
