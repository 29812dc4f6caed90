# The model with several lags of the response, by dense formulas. `ws` is a list of the W_k.

scaled_rows <- function(w, z) lapply(seq_len(ncol(z)), function(k) z[, k] * w)

combined <- function(ws, rho) Reduce(`+`, Map(`*`, ws[seq_along(rho)], rho), 0 * ws[[1]])

matrices <- function(w) if (is.list(w)) w else list(w)

lags_of <- function(ws, y) vapply(ws, function(w) drop(w %*% y), numeric(length(y)))

resolvents <- function(ws, rho) {
  inverse <- solve(diag(nrow(ws[[1]])) - combined(ws, rho))
  lapply(ws, function(w) w %*% inverse)
}

pairs_of <- function(matrices, f) {
  outer(seq_along(matrices), seq_along(matrices), Vectorize(function(j, k) {
    f(matrices[[j]], matrices[[k]])
  }))
}

# Equation (15.2), beside the effects `d`. The covariance and the likelihood hold without those.
dense_joint_ml <- function(y, x, ws, start, d = x[, 0]) {
  q <- qr.resid(qr(d), diag(length(y)))
  design <- qr(q %*% x)
  lagged <- q %*% lags_of(ws, y)
  errors <- function(rho) drop(qr.resid(design, q %*% y - lagged %*% rho))
  variance <- function(rho) sum(errors(rho)^2) / sum(diag(q))
  traces <- function(rho) vapply(resolvents(ws, rho), function(g) sum(q * g), numeric(1))
  score <- function(rho) drop(errors(rho) %*% lagged) / variance(rho) - traces(rho)
  rho <- newton_root(score, unname(start))
  g <- resolvents(ws, rho)
  own <- seq_along(rho)
  information <- crossprod(cbind(lagged - lags_of(g, errors(rho)), x)) / variance(rho)
  information[own, own] <- information[own, own] + pairs_of(g, function(a, b) sum(a * (b + t(b)))) -
    2 * tcrossprod(traces(rho)) / length(y)
  list(
    coefficients = c(rho, qr.coef(design, q %*% y - lagged %*% rho)),
    covariance = solve(information),
    log_likelihood = dense_log_det(combined(ws, rho), 1) -
      length(y) / 2 * (log(2 * pi * variance(rho)) + 1)
  )
}

dense_joint_two_stage <- function(y, x, ws) {
  first <- do.call(cbind, lapply(ws, function(w) w %*% x))
  instruments <- qr(cbind(x, first, do.call(cbind, lapply(ws, function(w) w %*% first))))
  z <- cbind(lags_of(ws, y), x)
  projected <- qr.fitted(instruments, z, instruments$rank)
  coefficients <- qr.coef(qr(projected), y)
  variance <- sum((y - z %*% coefficients)^2) / (length(y) - ncol(z))
  list(coefficients = coefficients, covariance = variance * solve(crossprod(projected)))
}

# Data from y = (0.4 near + 0.2 far) y + ..., where `far` is not similar to a symmetric matrix.
two_weights_case <- function(n = 150) {
  points <- random_points(n)
  ids <- sprintf("u%03d", seq_len(n))
  set <- weights_set(
    near = weights_delaunay(points, ids = ids), far = weights_knn(random_points(n), 4, ids = ids)
  )
  data <- data.frame(
    id = ids, x1 = rnorm(n), x2 = rnorm(n), z = runif(n),
    side = factor(points[, 1] > 0.5, labels = c("w", "e"))
  )
  data$y <- sar_simulate(set, 1 + data$x1 - data$x2, rho = c(0.4, 0.2), sd = exp(data$x1 / 3) / 2)
  list(data = data, set = set, ws = lapply(set, function(W) unname(as.matrix(W))), points = points)
}
