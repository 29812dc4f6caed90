# The nonlinear model by leave-one-out instruments, in dense algebra.

saturating <- function(v) 0.8 * tanh(v)

robust_curve <- function(...) quietly(sar_nonlinear(...))

# A function that gives a natural spline basis of this size, or its derivative.
dense_natural <- function(values, size, share_even = 0) {
  ends <- quantile(values, c(0.01, 0.99), names = FALSE)
  shares <- seq_len(size - 1) / size
  knots <- (1 - share_even) * quantile(values, shares) +
    share_even * (ends[1] + shares * diff(ends))
  basis <- function(at) splines::ns(at, knots = knots, Boundary.knots = ends)[, ]
  function(at, derivative = FALSE) {
    if (derivative) (basis(at + 1e-5) - basis(at - 1e-5)) / 2e-5 else basis(at)
  }
}

# Equations (9.6) to (9.8), with `steps` powers of W. `dummies` are the effects. `bases` gives those
# of f and of the instruments from W y and its forecast.
dense_moments <- function(frame, x, bases, steps = 4, dummies = NULL, cluster = NULL) {
  y <- frame$y
  n <- length(y)
  w <- as.matrix(frame$weights$matrix)
  s <- sqrt(if (is.null(frame[["case_weights"]])) rep(1, n) else frame$case_weights)
  one <- diag(n)
  lagged <- drop(w %*% y)
  r <- qr.resid(qr(s * cbind(x, dummies)), one)
  bound <- min(max(rowSums(abs(w))), max(colSums(abs(w))))
  rho <- uniroot(function(rho) {
    e <- r %*% (s * (y - rho * lagged))
    sum(e * s * lagged) / sum(e^2) - sum(w * t(w)) / n * rho / (1 - (rho * bound)^2)
  }, c(-0.9, 0.9) / bound, tol = 1e-13)$root
  p <- Reduce(function(p, step) w + rho * w %*% p, seq_len(steps - 1), w)
  diag(p) <- 0
  pilot <- drop(r %*% (s * (y - rho * lagged)))
  trend <- y - rho * lagged - pilot / s
  expected <- Reduce(function(v, sweep) w %*% (trend + rho * v), 1:12, rep(mean(lagged), n))
  forecast <- drop(expected + p %*% (pilot / s))
  splines <- bases(lagged, forecast)
  z <- splines$z
  b <- splines$f(lagged)
  variances <- pilot^2 / diag(r)
  overlap <- s * drop((p * (one - r)) %*% (variances / s)) / mean(variances)
  at <- function(c) {
    change <- drop(b %*% c) - rho * lagged
    e <- drop(r %*% (s * (y - b %*% c)))
    u <- drop(forecast - p %*% (change - weighted.mean(change, s^2)))
    variance <- sum(e^2) / sum(diag(r))
    g <- drop((s * e) %*% z(u) + variance * overlap %*% z(u, TRUE))
    list(e = e, u = u, g = g, variance = variance, left = r %*% (s * z(u)))
  }
  within <- if (is.null(dummies)) one else qr.resid(qr(s * dummies), one) + outer(s, s) / sum(s^2)
  l <- qr.coef(qr(within %*% (s * x)), within)
  variance <- function(point, residuals = point$e) {
    e <- if (is.null(cluster)) residuals / sqrt(diag(r) - hat(point$left, FALSE)) else residuals
    members <- if (is.null(cluster)) one else model.matrix(~ factor(cluster) - 1)
    v <- crossprod(crossprod(members, e * cbind(point$left, t(l))))
    if (!is.null(cluster)) v <- v * ncol(members) / (ncol(members) - 1)
    less <- z(c(point$u - p * rep(residuals / s, each = n)))
    own <- seq_len(ncol(less))
    a <- lapply(own, function(k) {
      crossprod(members, s * e * (z(point$u)[, k] - matrix(less[, k], n)) %*% members)
    })
    pairs <- outer(own, own, Vectorize(function(j, k) sum(a[[j]] * t(a[[k]]))))
    root <- chol(crossprod(point$left))
    spectrum <- eigen(t(solve(root)) %*% pairs %*% solve(root), TRUE)
    v[own, own] <- v[own, own] +
      crossprod(sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors) %*% root)
    v
  }
  list(
    at = at, fall = function(c) -jacobian(function(c) at(c)$g, c), variance = variance,
    line = coef(lm(lagged ~ b))[-1], along = coef(lm(forecast ~ z(forecast)))[-1], rho = rho,
    slopes = drop(l %*% (s * y)), shift = l %*% (s * b), basis = splines$f, lagged = lagged,
    bound = bound
  )
}

# The columns L of (9.9).
dense_loadings <- function(moments) {
  quantiles <- function(shares) quantile(moments$lagged, shares, names = FALSE)
  grid <- seq(quantiles(0.01), quantiles(0.99), length.out = 200)
  deviation <- max(diff(quantiles(c(0.1, 0.9))) / 2.56, diff(range(grid)) / 10)
  normal <- pnorm(grid, mean(quantiles(c(0.1, 0.9))), deviation)
  t <- 0.7 * (normal - normal[1]) / diff(range(normal)) + 0.3 * seq(0, 1, length.out = 200)
  bends <- qr.coef(qr(moments$basis(grid, TRUE)), cospi(outer(t, 1:19)) / rep((1:19)^2, each = 200))
  slopes <- scale(moments$basis(quantiles(ppoints(200)), TRUE) %*% bends, scale = FALSE)
  bends <- bends - outer(moments$line, attr(slopes, "scaled:center"))
  cbind(moments$line, bends / sqrt(sum(slopes^2) / 200)) / moments$bound
}

# The estimates of the default, with the coefficients of x first, and their covariance.
dense_curve <- function(frame, size, ...) {
  moments <- dense_moments(frame, frame$x, function(lagged, forecast) {
    list(f = dense_natural(lagged, 29, 0.5), z = dense_natural(forecast, size, 0.15))
  }, ...)
  loadings <- dense_loadings(moments)
  start <- moments$rho * moments$line

  prior <- function(spread) loadings %*% (c(1, rep(spread^2, 19)) * t(loadings))
  posterior <- function(c, weight, variance = weight, levels = 31) {
    spreads <- 0.003 * 1.3^(seq_len(levels) - 1)
    j <- moments$fall(c)
    gaps <- drop(moments$at(c)$g + j %*% (c - start))
    marginal <- function(spread) weight + j %*% prior(spread) %*% t(j)
    logs <- vapply(spreads, function(spread) {
      log(spread) - 2 * spread^2 -
        (determinant(marginal(spread))$modulus + sum(gaps * solve(marginal(spread), gaps))) / 2
    }, numeric(1))
    shares <- proportions(exp(logs - max(logs)))
    gains <- lapply(6 * spreads, function(one) prior(one) %*% t(solve(marginal(one), j)))
    gain <- Reduce(`+`, Map(`*`, shares, gains))
    squares <- Reduce(`+`, Map(function(share, own, spread) {
      missed <- diag(length(c)) - own %*% j
      share * (own %*% variance %*% t(own) + missed %*% prior(spread) %*% t(missed) +
                 tcrossprod((own - gain) %*% gaps))
    }, shares, gains, 3 * spreads))
    list(
      mean = start + drop(gain %*% gaps), gain = gain, level = sum(shares * seq_len(levels)) - 1,

      spread = squares - gain %*% variance %*% t(gain)
    )
  }
  c <- start
  for (step in 1:6) {
    point <- moments$at(c)
    c <- posterior(c, point$variance * crossprod(point$left))$mean
  }
  point <- moments$at(c)
  v <- moments$variance(point)
  own <- seq_len(size)
  gram <- crossprod(point$left)
  weight <- mean(diag(solve(gram, v[own, own]))) * gram
  last <- stable <- posterior(c, weight, v[own, own])
  radius <- function(c) {
    slopes <- drop(moments$basis(moments$lagged, TRUE) %*% c)
    max(Mod(eigen(slopes * as.matrix(frame$weights$matrix), only.values = TRUE)$values))
  }
  while (radius(stable$mean) >= 1) stable <- posterior(c, weight, levels = floor(stable$level))
  last$spread <- last$spread + tcrossprod(stable$mean - last$mean)
  last$mean <- stable$mean
  through <- rbind(-moments$shift, diag(length(c)))
  map <- cbind(through %*% last$gain, diag(1, nrow(through), ncol(frame$x)))
  list(
    estimates = c(moments$slopes - moments$shift %*% last$mean, last$mean), basis = moments$basis,
    covariance = map %*% v %*% t(map) + through %*% last$spread %*% t(through)
  )
}

# The statistic (9.10), for a frame whose regressors are all to be lagged.
dense_linearity <- function(frame, size, ...) {
  x <- cbind(frame$x, as.matrix(frame$weights$matrix %*% frame$x[, -1]))
  moments <- dense_moments(frame, x, function(lagged, forecast) {
    list(f = dense_natural(lagged, size), z = dense_natural(forecast, size))
  }, ...)
  of_line <- function(slope) sum(moments$along * moments$at(slope * moments$line)$g)
  c <- uniroot(of_line, moments$rho + c(-0.2, 0.2), tol = 1e-10)$root * moments$line
  point <- moments$at(c)
  own <- seq_len(size)
  root <- chol(moments$variance(point, qr.resid(qr(point$left), point$e))[own, own])
  whitened <- backsolve(root, cbind(point$g, moments$fall(c) %*% moments$line), transpose = TRUE)
  sum(qr.resid(qr(whitened[, 2]), whitened[, 1])^2)
}
