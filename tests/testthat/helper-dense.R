# The formulas with dense matrices and no shortcuts, as oracles.

dense_log_det <- function(w, rho) as.numeric(determinant(diag(nrow(w)) - rho * w)$modulus)

dense_interval <- function(w) {
  values <- eigen(w, only.values = TRUE)$values
  real <- Re(values[abs(Im(values)) < 1e-9 & abs(values) > 1e-9])
  c(if (any(real < 0)) 1 / min(real) else -Inf, if (any(real > 0)) 1 / max(real) else Inf)
}

# The SAR by maximum likelihood, equation (2.1). `remove` is the complement of a smoother, if there
# is one.
dense_sar <- function(y, x, w, remove = diag(length(y)), offset = 0) {
  n <- length(y)
  lagged <- drop(w %*% y)
  design <- qr(remove %*% x)
  resolvent <- function(rho) w %*% solve(diag(n) - rho * w)
  left <- function(values) drop(qr.resid(design, remove %*% values))
  profile <- function(rho) {
    dense_log_det(w, rho) - n / 2 * (log(2 * pi * mean(left(y - offset - rho * lagged)^2)) + 1)
  }
  slope <- function(rho) {
    e <- left(y - offset - rho * lagged)
    sum(e * left(lagged)) / mean(e^2) - sum(diag(resolvent(rho)))
  }
  rough <- optimize(profile, 0.999 * pmin(pmax(dense_interval(w), -3), 3), maximum = TRUE)$maximum
  rho <- uniroot(slope, rough + c(-1e-3, 1e-3), tol = 1e-14)$root
  e <- left(y - offset - rho * lagged)
  g <- resolvent(rho)
  s2 <- mean(e^2)
  directions <- remove %*% cbind(g %*% (y - rho * lagged - e), x)
  last <- ncol(x) + 2
  information <- rbind(cbind(crossprod(directions) / s2, 0), 0)
  information[1, 1] <- information[1, 1] + sum(g * t(g)) + sum(g^2)
  information[1, last] <- information[last, 1] <- sum(diag(g)) / s2
  information[last, last] <- n / (2 * s2^2)
  list(
    coefficients = c(rho, qr.coef(design, remove %*% (y - offset - rho * lagged))),
    covariance = solve(information)[-last, -last], information = information, residuals = e,
    log_likelihood = profile(rho), profile = profile, g = g, directions = directions
  )
}

# The log-likelihood of the SARAR at (rho, lambda, b, s2).
dense_likelihood <- function(parameters, y, x, w, m = w) {
  u <- y - parameters[1] * w %*% y - x %*% parameters[2 + seq_len(ncol(x))]
  s2 <- parameters[length(parameters)]
  dense_log_det(w, parameters[1]) + dense_log_det(m, parameters[2]) -
    length(y) / 2 * log(2 * pi * s2) - sum((u - parameters[2] * m %*% u)^2) / (2 * s2)
}

jacobian <- function(f, at, step = 1e-5) {
  vapply(seq_along(at), function(j) {
    shift <- step * (seq_along(at) == j)
    as.vector(f(at + shift) - f(at - shift)) / (2 * step)
  }, as.vector(f(at)))
}

dense_instruments <- function(x, w) {
  all <- qr(cbind(x, w %*% x, w %*% w %*% x))
  qr.Q(all)[, seq_len(all$rank)]
}

# Equations (6.1) and (6.2).
dense_two_stage <- function(y, x, w, kernel = NULL) {
  h <- dense_instruments(x, w)
  z <- cbind(w %*% y, x)
  projected <- h %*% crossprod(h, z)
  bread <- solve(crossprod(projected))
  coefficients <- drop(bread %*% crossprod(projected, y))
  e <- drop(y - z %*% coefficients)
  covariance <- sum(e^2) / (length(y) - ncol(z)) * bread
  if (!is.null(kernel)) {
    covariance <- bread %*% t(e * projected) %*% kernel %*% (e * projected) %*% bread
  }
  list(coefficients = coefficients, covariance = covariance, residuals = e, instruments = h)
}

averages_of <- function(s) {
  c(mean(diag(s)), mean(rowSums(s)) - mean(diag(s)), mean(rowSums(s)))
}

# S of equation (11.1), or its part of order q, for the feedback matrix v.
dense_impact_matrix <- function(v, w, beta, theta = 0, q = NULL) {
  n <- nrow(w)
  spread <- if (is.null(q)) solve(diag(n) - v) else Reduce(`%*%`, rep(list(v), q), diag(n))
  spread %*% (diag(beta, n) + theta * w)
}

# Yatchew's weights from the roots of their autocorrelation polynomial.
dense_difference_weights <- function(m) {
  roots <- polyroot(c(rep(-1 / (2 * m), m), 1, rep(-1 / (2 * m), m)))
  roots <- c(1, roots[Mod(roots) > 1 + 1e-4])
  weights <- Re(Reduce(function(p, root) c(p, 0) - c(0, p) / root, roots, 1))
  weights / sqrt(sum(weights^2))
}

dense_difference <- function(sorted, m) embed(sorted, m + 1) %*% dense_difference_weights(m)

# The penalised spline at a fit's breaks and penalty. Second derivatives are linear between breaks,
# so Simpson's rule integrates their products exactly.
dense_spline <- function(curve, at) {
  breaks <- curve$breaks
  knots <- c(rep(min(breaks), 3), breaks, rep(max(breaks), 3))
  left <- head(breaks, -1)
  width <- diff(breaks)
  points <- c(left, left + width / 2, left + width * (1 - 1e-12))
  bends <- splines::splineDesign(knots, points, derivs = 2) * sqrt(c(width, 4 * width, width) / 6)
  basis <- splines::splineDesign(knots, pmin(pmax(at, min(breaks)), max(breaks)))
  penalty <- curve$smoothness * crossprod(bends)
  list(basis = basis, penalty = penalty, inverse = solve(crossprod(basis) + penalty))
}

# Equation (9.2). `x` has no intercept.
dense_nonlinear <- function(y, x, w, m, control = TRUE) {
  lagged <- drop(w %*% y)
  z <- cbind(x, if (control) qr.resid(qr(dense_instruments(cbind(1, x), w)), lagged))
  differenced <- function(values) dense_difference(values[order(lagged)], m)
  zd <- apply(z, 2, differenced)
  fit <- lm.fit(zd, drop(differenced(y)))
  s2 <- mean(fit$residuals^2)
  list(
    coefficients = fit$coefficients, s2 = s2, z = z,
    covariance = (1 + 1 / (2 * m)) * s2 * solve(crossprod(zd))
  )
}

dense_kernels <- list(
  epanechnikov = function(t) pmax(1 - t^2, 0), biweight = function(t) pmax(1 - t^2, 0)^2,
  triweight = function(t) pmax(1 - t^2, 0)^3, gaussian = function(t) exp(-t^2 / 2)
)

# The rows that give a(at) from the response, equation (10.1).
dense_local_weights <- function(at, z, u, bandwidth, kernel = "epanechnikov") {
  local <- cbind(z, z * (u - at))
  weighted <- dense_kernels[[kernel]]((u - at) / bandwidth) * local
  solve(crossprod(weighted, local), t(weighted))[seq_len(ncol(z)), , drop = FALSE]
}

dense_smoother <- function(z, u, ...) {
  t(vapply(seq_along(u), function(i) drop(z[i, ] %*% dense_local_weights(u[i], z, u, ...)), u))
}

# The recentred score of the SARAR, with its root nearest to `start` and its covariance. `start`
# names the parameters that the model has. `w` may be a list, with a rho for each. `remove` is the
# complement of a smoother.
dense_robust <- function(y, x, w, start, m = matrices(w)[[1]], remove = diag(length(y)), hc = 3) {
  one <- diag(length(y))
  ws <- matrices(w)
  is_lag <- startsWith(names(start), "rho")
  pieces <- function(theta) {
    a <- one - combined(ws, theta[is_lag])
    b <- one - sum(theta[!is_lag]) * m
    design <- qr(remove %*% b %*% x)
    r <- qr.resid(design, remove)
    forms <- c(
      lapply(ws[is_lag[seq_along(ws)]], function(w) crossprod(r) %*% b %*% w %*% solve(b %*% a)),
      if (!all(is_lag)) list(t(r) %*% m %*% solve(b, r))
    )
    response <- drop(b %*% a %*% y)
    shares <- rowSums(r^2)
    e <- drop(r %*% response)
    score <- vapply(forms, function(f) {
      sum(response * f %*% response) - sum(diag(f) * e^2 / shares)
    }, numeric(1))
    list(
      score = score, forms = forms, r = r, e = e, shares = shares, response = response,
      l = qr.coef(design, remove), lagged = cbind(b %*% lags_of(ws, y), 0)
    )
  }
  fall <- function(theta) -matrix(jacobian(function(t) pieces(t)$score, theta), length(theta))
  theta <- start
  for (step in 1:6) theta <- theta + solve(fall(theta), pieces(theta)$score)
  at <- pieces(theta)
  variances <- at$e^2 / at$shares^(hc - 1)
  off <- lapply(at$forms, function(f) {
    (f + t(f) - 2 * t(at$r) %*% (diag(f) / at$shares * at$r)) * (1 - one)
  })
  pair <- function(j, k) sum(variances * (off[[j]] * off[[k]]) %*% variances) / 2
  quadratic <- outer(seq_along(off), seq_along(off), Vectorize(pair))
  lagged <- at$lagged[, ifelse(is_lag, seq_along(start), length(ws) + 1), drop = FALSE]
  v <- rbind(diag(length(start)), -at$l %*% lagged) %*% solve(fall(theta))
  linear <- vapply(at$forms, function(f) drop(f %*% (at$response - at$e)), y) %*%
    diag(is_lag + 0, length(start))
  j <- rbind(matrix(0, length(start), length(y)), at$l) + v %*% t(linear)
  list(
    coefficients = c(theta, at$l %*% at$response),
    covariance = j %*% (variances * t(j)) + v %*% quadratic %*% t(v), variances = variances
  )
}
