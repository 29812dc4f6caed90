# Tasks as a careful user would write them in R.

# From points to weights, a fit, impacts by order and for each unit, and a file.
our_script <- function(formula, data, points) {
  W <- weights_knn(points, 6)
  fit <- sar(formula, data, W)
  impacts(fit, orders = 0:9)
  unit_impacts(fit)
  write_weights(W, tempfile(fileext = ".gal"))
  fit
}

# With the fastest methods, which are Monte Carlo ones. It has no impacts for each unit.
peer_script <- function(formula, data, points) {
  spdep::set.SubgraphOption(FALSE)
  neighbours <- spdep::knn2nb(spdep::knearneigh(points, 6))
  listw <- spdep::nb2listw(neighbours)
  fit <- spatialreg::lagsarlm(formula, data, listw, method = "MC")
  traces <- spatialreg::trW(methods::as(listw, "CsparseMatrix"), type = "MC")
  spatialreg::impacts(fit, tr = traces, R = 200, Q = 10)
  spdep::write.nb.gal(neighbours, tempfile(fileext = ".gal"))
  fit
}

# The two bootstrap tests each return their statistic and p-value.
bootstrap_result <- function(observed, replicates) {
  c(observed, (1 + sum(replicates >= observed)) / (length(replicates) + 1))
}

# One sparse factorisation, and one QR decomposition of the instruments, serve all replicates.
plain_linearity_test <- function(formula, data, W, replicates = 999) {
  null <- semisar::sdm(formula, data, W, estimator = "ml")
  w <- W$matrix
  x <- model.matrix(formula, data)
  lags <- as.matrix(w %*% x[, -1])
  instruments <- qr(as.matrix(cbind(x, lags, w %*% lags, w %*% (w %*% lags))))
  statistic <- function(y) {
    lagged <- as.vector(w %*% y)
    base <- cbind(x, lags, qr.resid(instruments, lagged))
    squares <- function(lag) sum(.lm.fit(cbind(base, lag), y)$residuals^2)
    1 - squares(splines::ns(lagged, 4)) / squares(lagged)
  }
  lu <- Matrix::lu(Matrix::Diagonal(nrow(w)) - coef(null)[["rho"]] * w)
  mean <- drop(cbind(x, lags) %*% coef(null)[-1])
  draws <- replicate(replicates, {
    right <- (mean + sample(null$residuals, replace = TRUE))[lu@p + 1]
    y <- numeric(length(right))
    y[lu@q + 1] <- as.vector(Matrix::solve(lu@U, Matrix::solve(lu@L, right)))
    statistic(y)
  })
  bootstrap_result(statistic(model.response(model.frame(formula, data))), draws)
}

# The smoother and the eigenvalues are computed once, and all replicates share two matrix products.
# `W` is the row-standardised form of symmetric links.
dense_glr_test <- function(y, x, z, u, W, bandwidth, replicates = 999) {
  n <- length(y)
  w <- as.matrix(W)
  values <- eigen(sqrt(w * t(w)), symmetric = TRUE, only.values = TRUE)$values
  remove <- diag(n) - t(vapply(seq_len(n), function(i) {
    local <- cbind(z, z * (u - u[i]))
    weighted <- pmax(1 - ((u - u[i]) / bandwidth)^2, 0) * local
    drop(weighted %*% solve(crossprod(weighted, local), local[i, ]))
  }, numeric(n)))
  design <- qr(remove %*% x)
  left <- function(responses) qr.resid(design, remove %*% responses)
  best <- function(own, lagged) {
    sums <- c(sum(own^2), -2 * sum(own * lagged), sum(lagged^2)) / sum(own^2)
    gain <- function(rho) sum(log(1 - rho * values)) - n / 2 * log(sum(sums * rho^(0:2)))
    optimize(gain, 1 / range(values), maximum = TRUE, tol = 1e-8)
  }
  own <- left(y)
  lagged <- left(w %*% y)
  fit <- best(own, lagged)
  errors <- own - fit$maximum * lagged
  draws <- drop(y - own) + matrix(sample(errors - mean(errors), n * replicates, TRUE), n)
  own <- left(draws)
  lagged <- left(as.matrix(W$matrix %*% draws))
  gains <- vapply(
    seq_len(replicates), function(j) best(own[, j], lagged[, j])$objective, numeric(1)
  )
  bootstrap_result(fit$objective, gains)
}
