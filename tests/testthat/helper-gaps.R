# Dense formulas for models with incomplete rows.

with_holes <- function(data, ...) {
  holes <- list(...)
  for (name in names(holes)) data[[name]][holes[[name]]] <- NA
  data
}

fit_gaps <- function(...) fit_panel(..., missing_response = NULL)

zero_for_missing <- function(x) replace(x, is.na(x), 0)

independent_part <- function(x) {
  decomposition <- qr(x, tol = 1e-9)
  x[, decomposition$pivot[seq_len(decomposition$rank)], drop = FALSE]
}

dense_unmixing <- function(q, d) {
  change <- earlier <- 0 * d
  for (step in seq_len(ceiling(min(max(sqrt(round(sum(diag(q)))) / 4, 3), 20))) - 1) {
    trial <- change + step / (step + 3) * (change - earlier)
    earlier <- change
    change <- drop(trial + (diag(q) * d - q^2 %*% (d + trial)) / (diag(q) + 0.01))
  }
  change
}

# Equations (17.2) and (17.3) for the `lags`, a list of matrices, and for the error weights `m` if
# theta has one more element. The columns `absorbed` are fixed, and those of missing y move.
dense_gap_scores <- function(theta, y, x, lags, absorbed = x[, 0], m = lags[[1]]) {
  n <- length(y)
  rho <- theta[seq_along(lags)]
  filter <- if (length(theta) > length(lags)) diag(n) - theta[[length(theta)]] * m else diag(n)
  system <- filter %*% (diag(n) - Reduce(`+`, Map(`*`, lags, rho), 0 * m))
  missing <- which(is.na(y))
  fixed <- independent_part(filter %*% cbind(zero_for_missing(x), absorbed))
  columns <- cbind(fixed, system[, missing, drop = FALSE])
  loadings <- solve(crossprod(columns), t(columns))
  of_missing <- loadings[ncol(fixed) + seq_along(missing), , drop = FALSE]
  maker <- diag(n) - columns %*% loadings
  target <- drop(system %*% zero_for_missing(y))
  e <- drop(maker %*% target)
  y[missing] <- -of_missing %*% target
  taken <- independent_part(cbind(filter %*% absorbed, system[, missing, drop = FALSE]))
  within <- diag(n) - taken %*% solve(crossprod(taken), t(taken))
  centred <- function(form, matrix) {
    shares <- diag(maker)
    d <- ifelse(shares > 1e-8, diag(matrix) / shares, 0)
    change <- dense_unmixing(within, d)
    form - sum((d + change - sum(change * shares) / sum(shares)) * e^2)
  }
  completing <- diag(n) - system[, missing, drop = FALSE] %*%
    utils::tail(solve(crossprod(taken), t(taken)), length(missing))
  scores <- vapply(lags, function(w) {
    lagged <- filter %*% w
    k <- lagged %*% solve(system)
    centred(sum(e * lagged %*% y), within %*% k %*% completing - (within - maker) %*% k)
  }, numeric(1))
  if (length(theta) > length(lags)) {
    k <- m %*% solve(filter)
    scores <- c(scores, centred(sum(e * k %*% e), maker %*% k %*% maker))
  }
  structure(scores, slopes = drop(loadings %*% target)[seq_len(ncol(x))], residuals = e)
}

# The package finds the unmixing once, near the root, so the estimates agree to a small share of a
# standard error.
expect_gap_root <- function(fit, ..., names = spatial_names(fit)) {
  theta <- coef(fit)[names]
  root <- newton_root(function(theta) c(dense_gap_scores(theta, ...)), theta)
  testthat::expect_lt(max(abs(root - theta) / errors_of(fit)[names]), 0.02)
  slopes <- attr(dense_gap_scores(theta, ...), "slopes")
  expect_close(utils::tail(coef(fit), length(slopes)), slopes, 1e-6, floor = 0.1)
}

# The matrices W, L and L W over the rows of a panel, whose W is cut to each period's units.
dense_time_lags <- function(data, W) {
  w <- dense_stacked(data, W)
  lag <- outer(data$id, data$id, "==") * outer(data$year, data$year + 1, "==")
  list(rho = w, tau = lag, eta = lag %*% w)
}
