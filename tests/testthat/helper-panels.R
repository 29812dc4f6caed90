# Queen contiguity among the states in the data, under plm's spellings.
state_weights <- function(ids, names) {
  testthat::skip_if_not_installed("sf")
  states <- spdata("us_states")$us_states
  states <- states[match(names, toupper(states$NAME)), ]
  quietly(weights_contiguity(states, ids = ids))
}

plm_data <- function(name) {
  testthat::skip_if_not_installed("plm")
  place <- new.env()
  utils::data(list = name, package = "plm", envir = place)
  place[[name]]
}

produc_case <- function() {
  data <- plm_data("Produc")
  ids <- levels(data$state)
  names <- sub("TENNESSE", "TENNESSEE", gsub("_", " ", ids))
  list(
    data = data, W = state_weights(ids, names),
    formula = log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp
  )
}

# Cigar numbers the states and the District of Columbia in alphabetical order.
cigar_case <- function() {
  data <- plm_data("Cigar")
  ids <- sort(unique(data$state))
  names <- toupper(sort(c(datasets::state.name, "District of Columbia"), method = "radix"))
  list(
    data = data, W = state_weights(ids, names[ids]),
    formula = log(sales) ~ log(price / cpi) + log(ndi / cpi)
  )
}

# A long table in no order, from y = rho W y + tau y(t-1) + eta W y(t-1) + ... with two-way effects.
simulated_panel <- function(W, periods = 4, rho = 0.4, lambda = 0, tau = 0, eta = 0, shock = 1) {
  n <- nrow(W)
  norm <- max(Matrix::rowSums(abs(as_sparse(W))))
  effect <- rnorm(n)
  y <- effect
  parts <- lapply(seq_len(periods), function(year) {
    data <- data.frame(
      id = W$ids, year = 2000 + year, region = seq_len(n) %% 7, x1 = rnorm(n) + effect / 2,
      x2 = rnorm(n), z = rnorm(n), u = runif(n)
    )
    mean <- effect + shock * rnorm(1) + data$x1 - data$x2 + tau * y + eta * spatial_lag(W, y) / norm
    data$y <- y <<- sar_simulate(W, mean, rho / norm, lambda / norm)
    data
  })
  data.frame(do.call(rbind, parts)[sample(n * periods), ], row.names = NULL)
}

# A unit without a row is absent, as in the dense formulas here.
fit_panel <- function(model, data, W, ..., formula = y ~ x1 + x2, missing_response = "drop") {
  quietly(model(
    formula, data, W, id = "id", time = "year", missing_response = missing_response, ...
  ))
}

# Dense oracles ------------------------------------------------------------------------------------

# The weights over the rows, with each period's cut and standardised again if it lacks units.
dense_stacked <- function(data, W) {
  w <- unname(as.matrix(W)[data$id, data$id]) * outer(data$year, data$year, "==")
  if (W$style == "row") w / pmax(rowSums(w), 1e-300) else w
}

# An orthonormal basis of the effects, with each row times its `scale`. A term such as id[year] has
# one slope.
dense_dummies <- function(data, effects, scale = 1) {
  columns <- lapply(labels(terms(effects)), function(term) {
    names <- strsplit(term, "[][]")[[1]]
    levels <- interaction(data[strsplit(names[1], ":")[[1]]], drop = TRUE)
    dummies <- outer(levels, levels(levels), "==") + 0
    cbind(dummies, if (length(names) > 1) dummies * drop(scale(data[[names[2]]])))
  })
  all <- qr(scale * do.call(cbind, columns))
  qr.Q(all)[, seq_len(all$rank)]
}

# S W S^-1, for the roots s of some case weights.
rescaled <- function(w, s) s * w / rep(s, each = length(s))

newton_root <- function(score, start) {
  theta <- start
  for (step in 1:5) {
    theta <- theta - solve(matrix(jacobian(score, theta), length(theta)), score(theta))
  }
  theta
}

# The score (4.1). `start` names the parameters that the model has, and `w` may be a list.
dense_within <- function(y, x, w, d, start, m = matrices(w)[[1]]) {
  one <- diag(length(y))
  is_lag <- startsWith(names(start), "rho")
  ws <- stats::setNames(matrices(w)[seq_len(sum(is_lag))], names(start)[is_lag])
  pieces <- function(theta) {
    a <- one - combined(matrices(w), theta[is_lag])
    b <- one - sum(theta[!is_lag]) * m
    q <- qr.resid(qr(b %*% d), one)
    design <- qr(q %*% b %*% x)
    response <- drop(q %*% b %*% a %*% y)
    e <- qr.resid(design, response)
    of_each <- function(lag, error) c(lapply(ws, lag), if (!all(is_lag)) list(lambda = error))
    k <- of_each(function(w) b %*% w %*% solve(b %*% a), m %*% solve(b))
    z <- of_each(function(w) q %*% b %*% w %*% y, q %*% m %*% solve(b, e))
    s2 <- sum(e^2) / sum(diag(q))
    list(
      score = mapply(function(k, z) sum(e * z) / s2 - sum(q * k), k, z), q = q, k = k, z = z, e = e,
      s2 = s2, x = q %*% b %*% x, slopes = qr.coef(design, response)
    )
  }
  theta <- newton_root(function(theta) pieces(theta)$score, start)
  c(list(coefficients = c(theta, pieces(theta)$slopes)), pieces(theta))
}

# Its two covariances, for one spatial parameter.
dense_within_covariances <- function(fit, units) {
  lag <- names(fit$k) == "rho"
  q <- fit$q
  g <- fit$k[[1]]
  inner <- q %*% g %*% q
  contrasts <- sum(diag(q))
  centre <- sum(q * g) / contrasts
  corner <- function(value) diag(c(value, numeric(ncol(fit$x))))
  products <- sum(inner * t(inner))
  chain <- (if (lag) sum((q %*% g) * t(g)) else products) - 2 * contrasts * centre^2
  z <- cbind(lag * (fit$z[[1]] - q %*% g %*% fit$e), fit$x)
  v <- crossprod(z) / fit$s2 + corner(sum(inner^2) + products - 2 * contrasts * centre^2)
  h <- solve(crossprod(z) / fit$s2 + corner(sum(inner^2) + chain))
  bread <- crossprod(cbind(fit$z[[1]], fit$x)) + corner(fit$s2 * chain)
  if (!lag) bread[1, -1] <- bread[-1, 1] <- 0
  scores <- rowsum(fit$e * cbind(fit$z[[1]] - centre * fit$e, fit$x), units)
  pairs <- rowsum(t(rowsum(fit$e * g, units)) * fit$e, units)
  meat <- crossprod(scores) + corner(sum(pairs * t(pairs)) - sum(diag(pairs)^2))
  list(
    classical = h %*% v %*% h,
    cluster = nrow(scores) / (nrow(scores) - 1) * solve(bread, t(solve(bread, meat)))
  )
}

# The pieces of a dynamic panel over the rows after the first period, times the roots of the case
# weights `size`, as a function of any of rho, tau and eta.
dense_dynamic_pieces <- function(data, W, effects, names) {
  later <- data[data$year > min(data$year), ]
  s <- if (is.null(later$size)) rep(1, nrow(later)) else sqrt(later$size)
  previous <- s * data$y[match(paste(later$id, later$year - 1), paste(data$id, data$year))]
  w <- rescaled(dense_stacked(later, W), s)
  l <- outer(later$id, later$id, "==") * outer(later$year - 1, later$year, "==")
  q <- qr.resid(qr(dense_dummies(later, effects, s)), diag(nrow(later)))
  lags <- list(rho = w %*% (s * later$y), tau = previous, eta = w %*% previous)[names]
  z <- q %*% cbind(do.call(cbind, lags), s * later$x1, s * later$x2)
  function(theta) {
    value <- function(name) sum(theta[which(names == name)])
    r <- solve(diag(nrow(w)) - value("rho") * w - value("tau") * l - value("eta") * l %*% w)
    kernels <- list(rho = w %*% r, tau = l %*% r, eta = l %*% w %*% r)[names]
    e <- drop(q %*% (s * later$y) - z %*% theta)
    list(
      kernels = kernels, traces = c(vapply(kernels, function(k) sum(q * k), numeric(1)), 0, 0),
      s2 = sum(e^2) / sum(diag(q)), e = e, q = q, z = z, w = w, l = l, units = later$id
    )
  }
}

# Equations (7.2) and (7.3). `start` has the spatial parameters, and then two slopes.
dense_dynamic <- function(data, W, effects, start) {
  p <- seq_len(length(start) - 2)
  pieces <- dense_dynamic_pieces(data, W, effects, names(start)[p])
  q <- pieces(start)$q
  z <- pieces(start)$z
  score <- function(at) drop(at$e %*% z) / at$s2 - at$traces
  theta <- newton_root(function(theta) score(pieces(theta)), start)
  at <- pieces(theta)
  with_traces <- function(between) {
    common <- crossprod(z) / at$s2 - 2 * tcrossprod(at$traces) / sum(diag(q))
    pair <- function(j, k) sum((q %*% at$kernels[[j]] %*% between) * t(at$kernels[[k]]))
    common[p, p] <- common[p, p] + outer(p, p, Vectorize(pair))
    common
  }
  bread <- solve(with_traces(diag(nrow(q))))
  list(coefficients = theta, covariance = bread %*% with_traces(q) %*% bread)
}

# Equation (7.5), for the same arguments.
dense_robust_dynamic <- function(data, W, effects, start) {
  p <- seq_len(length(start) - 2)
  pieces <- dense_dynamic_pieces(data, W, effects, names(start)[p])
  unmix <- solve(pieces(start)$q^2)
  x <- qr(pieces(start)$z[, -p])
  with_slopes <- function(theta) {
    at <- pieces(c(theta, 0, 0))
    c(theta, qr.coef(x, at$e))
  }
  terms <- function(theta) {
    at <- pieces(with_slopes(theta))
    centres <- unmix %*% sapply(at$kernels, function(k) diag(at$q %*% k))
    c(at, list(scores = qr.resid(x, at$z[, p]) * at$e - centres * at$e^2))
  }
  score <- function(theta) colSums(terms(theta)$scores)
  theta <- newton_root(score, start[p])
  at <- terms(theta)
  influence <- at$z[, -p] %*% chol2inv(qr.R(x))
  variance <- crossprod(rowsum(cbind(at$scores, influence * at$e), at$units))
  pairs <- lapply(at$kernels, function(k) {
    q <- rowsum(t(rowsum(at$e * k, at$units)) * at$e, at$units)
    q - diag(diag(q))
  })
  variance[p, p] <- variance[p, p] + outer(
    p, p, Vectorize(function(j, k) sum(pairs[[j]] * t(pairs[[k]])))
  )
  inverse <- solve(-jacobian(score, theta))
  map <- rbind(cbind(inverse, 0, 0), cbind(-qr.coef(x, at$z[, p]) %*% inverse, diag(2)))
  units <- length(unique(at$units))
  list(
    coefficients = with_slopes(theta),
    covariance = units / (units - 1) * map %*% variance %*% t(map)
  )
}

# The normal likelihood with a random effect in each unit's innovations, at (rho, lambda, b, the two
# standard deviations).
dense_random_likelihood <- function(parameters, y, x, w, units, weights = 1) {
  one <- diag(1 / weights, length(y))
  sizes <- utils::tail(parameters, 2)
  u <- y - parameters[1] * w %*% y - x %*% parameters[2 + seq_len(ncol(x))]
  root <- chol(sizes[1]^2 * one + sizes[2]^2 * outer(units, units, "=="))
  white <- backsolve(root, u - parameters[2] * w %*% u, transpose = TRUE)
  dense_log_det(w, parameters[1]) + dense_log_det(w, parameters[2]) - sum(log(diag(root))) -
    sum(white^2) / 2 - length(y) / 2 * log(2 * pi)
}
