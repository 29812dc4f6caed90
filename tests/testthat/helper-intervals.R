# Dense formulas for section 18 of vignette("methods").

# Equations (18.3) to (18.5), for the regression on `z` with residuals e. Each coefficient has the
# `df` of the combination of the scores that the corrected covariance uses for it.
dense_small_sample <- function(z, e, kernel) {
  n <- length(e)
  influence <- z %*% solve(crossprod(z))
  m <- diag(n) - tcrossprod(influence, z)
  s <- kernel^2
  t1 <- sum(m * s)
  t2 <- sum((m %*% s) * t(m %*% s))
  r <- sum(e * s %*% e) / sum(e^2)
  rank <- n - ncol(z)
  share <- if (r >= t2 / t1) 1 else max((r * rank - t1) / (t2 - t1 - r * (t1 - rank)), 0)
  sigma <- (1 - share) * diag(n) + share * s
  residual <- m %*% sigma %*% m
  power <- function(x, p) {
    parts <- eigen(x, TRUE)
    parts$vectors %*% (parts$values^p * t(parts$vectors))
  }
  root <- power(crossprod(influence, sigma %*% influence), 0.5)
  standard <- influence %*% solve(root)
  gain <- power(crossprod(standard, (kernel * residual) %*% standard), -0.5)
  columns <- standard %*% gain %*% root
  df <- apply(columns, 2, function(column) {
    o <- (tcrossprod(column) * kernel) %*% residual
    sum(diag(o))^2 / sum(o * t(o))
  })
  list(covariance = crossprod(e * columns, kernel %*% (e * columns)), df = df, share = share)
}

# The deviance (18.2) of a SAR at x, with the integral by adaptive quadrature.
dense_deviance <- function(y, x, w, estimate, at) {
  one <- diag(length(y))
  r <- qr.resid(qr(x), one)
  slice <- function(rho) {
    g <- w %*% solve(one - rho * w)
    target <- drop(y - rho * w %*% y)
    e <- drop(r %*% target)
    f <- r %*% g
    d <- diag(f) / diag(r)
    v <- e^2 / diag(r)
    a <- drop(f %*% (target - e))
    c <- f + t(f) - 2 * r %*% (d * r)
    slope <- sum(a^2) + sum(v * diag(c %*% r %*% g %*% r))
    (sum(target * f %*% target) - sum(d * e^2)) * slope /
      (sum(v * a^2) + sum(tcrossprod(v) * (c * (1 - one))^2) / 2)
  }
  2 * stats::integrate(Vectorize(slice), at, estimate)$value
}

# The score (18.6) of a SAR, or with `is_lag = FALSE` of an error model.
dense_block_score <- function(theta, y, x, w, clusters, is_lag = TRUE) {
  a <- diag(length(y)) - theta * w
  r <- qr.resid(qr(if (is_lag) x else a %*% x), diag(length(y)))
  f <- r %*% w %*% solve(a) %*% if (is_lag) diag(length(y)) else r
  blocks <- outer(clusters, clusters, "==")
  e <- drop(r %*% a %*% y)
  sum(a %*% y * f %*% a %*% y) - sum(e * solve(r * blocks, (f * blocks) %*% e))
}

columbus_case <- function() {
  testthat::skip_if_not_installed("spData")
  place <- new.env()
  utils::data("columbus", package = "spData", envir = place)
  list(data = place$columbus, W = as_weights(place$col.gal.nb), formula = CRIME ~ INC + HOVAL)
}
