# Combinations of parts that have no code of their own, each against a dense formula.

set.seed(1)
case <- two_weights_case(120)
set <- case$set
ws <- case$ws
data <- transform(case$data, u = runif(120), q = rnorm(120))
shocks <- solve(diag(120) - 0.4 * ws$far, rnorm(120) * exp(data$x1 / 3) / 2)
data$p <- data$q + shocks / 2 + rnorm(120) / 3
data$y <- sar_simulate(
  set, rho = c(0.35, 0.2), errors = 1 + data$x1 - data$x2 + sin(4 * data$u) * data$z + shocks
)

small <- two_weights_case(30)
panel <- simulated_panel(small$set$near, 4, lambda = 0.2)
stacked <- lapply(small$set, dense_stacked, data = panel)

# The normal log-likelihood at (the rho, lambda, b, sigma, and any standard deviation of the units'
# effects), for rows that `basis` has made independent.
dense_normal <- function(y, x, ws, m = NULL, units = NULL, basis = diag(length(y))) {
  one <- diag(length(y))
  function(parameters) {
    rho <- parameters[seq_along(ws)]
    rest <- parameters[-seq_along(ws)]
    b <- if (is.null(m)) one else one - rest[1] * m
    if (!is.null(m)) rest <- rest[-1]
    sizes <- rest[-seq_len(ncol(x))]
    variance <- sizes[1]^2 * one +
      if (!is.null(units)) sizes[2]^2 * outer(units, units, "==") else 0
    filter <- crossprod(basis, b %*% (one - combined(ws, rho)))
    e <- filter %*% y - crossprod(basis, b %*% x %*% rest[seq_len(ncol(x))])
    root <- chol(crossprod(basis, variance %*% basis))
    c(determinant(filter %*% basis)$modulus) - sum(log(diag(root))) -
      sum(backsolve(root, e, transpose = TRUE)^2) / 2 - length(e) / 2 * log(2 * pi)
  }
}

# The fit is at the maximum of that likelihood, and has its value and its observed information.
expect_observed <- function(fit, likelihood) {
  at <- c(coef(fit), sigma(fit), fit[["unit_sigma"]])
  gradient <- function(parameters) jacobian(likelihood, parameters, 1e-4)
  covariance <- solve(-jacobian(gradient, at, 1e-4))
  shown <- seq_along(coef(fit))
  expect_close(logLik(fit), likelihood(at))
  expect_lt(max(abs(covariance %*% gradient(at)) / sqrt(diag(covariance))), 1e-5)
  expect_close(errors_of(fit), sqrt(diag(covariance))[shown], 1e-4)
  expect_close(cov2cor(vcov(fit)), cov2cor(covariance)[shown, shown], 1e-4, 1)
}

test_that("sarar() takes several matrices", {
  x <- model.matrix(~ x1 + x2, data)
  for (m in c("near", "far")) {
    errors <- if (m == "far") list(W_error = set$far)
    fit <- function(...) do.call(sarar, c(list(y ~ x1 + x2, data, set, ...), errors))
    ml <- fit(se = "observed")
    expect_named(spatial_of(ml), c("rho.near", "rho.far", "lambda"))
    expect_observed(ml, dense_normal(data$y, x, ws, ws[[m]]))

    robust <- fit()
    dense <- dense_robust(data$y, x, ws, spatial_of(robust), ws[[m]])
    expect_close(coef(robust), dense$coefficients, 1e-6, 0.1)
    expect_close(errors_of(robust), sqrt(diag(dense$covariance)), 1e-5)
    total <- function(b) averages_of(solve(diag(120) - combined(ws, b[1:2])) * b[["x1"]])
    expect_close(impacts(robust)$estimate[1:3], total(coef(robust)))
    expect_close(
      impacts(robust)$std.error[1:3]^2,
      delta_variances(jacobian(total, coef(robust)), vcov(robust)), 1e-5
    )
  }
  expect_output(print(sarar(y ~ x1, data, set)), "Error weights: `near`")
})

test_that("its expected information is that of the normal distribution", {
  fit <- sarar(y ~ x1 + x2, data, set, set$far, estimator = "ml")
  x <- model.matrix(fit)
  moments <- function(parameters) {
    inverse <- solve(diag(120) - combined(ws, parameters[1:2]))
    root <- parameters[7] * inverse %*% solve(diag(120) - parameters[3] * ws$far)
    c(inverse %*% x %*% parameters[4:6], tcrossprod(root))
  }
  at <- c(coef(fit), sigma(fit))
  precision <- solve(matrix(moments(at)[-(1:120)], 120))
  slopes <- jacobian(moments, at)
  changes <- lapply(1:7, function(j) precision %*% matrix(slopes[-(1:120), j], 120))
  information <- crossprod(slopes[1:120, ], precision %*% slopes[1:120, ]) +
    pairs_of(changes, function(a, b) sum(a * t(b)) / 2)
  expect_close(errors_of(fit), sqrt(diag(solve(information)))[1:6], 1e-5)
})

test_that("sar_varying() takes several matrices, with the kernel and with splines", {
  kernel <- function(...) {
    sar_varying(y ~ x1 + x2, data, set, ~z, ~u, bandwidth = 0.4, smoother = "kernel", ...)
  }
  x <- as.matrix(data[c("x1", "x2")])
  remove <- diag(120) - dense_smoother(cbind(1, data$z), data$u, 0.4)
  robust <- kernel(estimator = "robust")
  dense <- dense_robust(data$y, x, ws, spatial_of(robust), remove = remove)
  expect_close(coef(robust), dense$coefficients, 1e-6, 0.1)
  expect_close(errors_of(robust), sqrt(diag(dense$covariance)), 1e-5)

  profile <- function(rho) {
    e <- qr.resid(qr(remove %*% x), remove %*% (data$y - lags_of(ws, data$y) %*% rho))
    dense_log_det(combined(ws, rho), 1) - 60 * (log(2 * pi * mean(e^2)) + 1)
  }
  ml <- kernel()
  expect_close(spatial_of(ml), newton_root(function(rho) jacobian(profile, rho), c(0.3, 0.2)), 1e-6)
  expect_close(logLik(ml), profile(spatial_of(ml)))

  splines <- sar_varying(y ~ x1 + x2, data, set, ~z, ~u)
  whole <- dense_robust(data$y, model_columns(splines$frame), ws, spatial_of(splines), hc = 2)
  expect_close(spatial_of(splines), whole$coefficients[1:2], 1e-6)
  for (fit in list(ml, splines)) {
    curves <- smooth_terms(fit, data$u)
    slopes <- curves$estimate[curves$term == "z"]
    table <- impacts(fit)
    expect_close(
      table$estimate[table$term == "z"],
      averages_of(solve(diag(120) - combined(ws, spatial_of(fit)), diag(slopes))), 1e-6
    )
    expect_error(glr_test(fit), "anova", class = "semisar_error_argument")
  }
  expect_lt(anova(sar(y ~ x1 + x2 + z, data, set), splines)[["Pr(>Chisq)"]][2], 0.05)
})

test_that("random effects take several matrices, and have the observed information", {
  x <- model.matrix(~ x1 + x2, panel)
  fit <- function(model, W, ...) fit_panel(model, panel, W, random = TRUE, ...)
  likelihood <- function(ws, m = NULL) dense_normal(panel$y, x, ws, m, panel$id)
  expect_observed(fit(sar, small$set, se = "observed"), likelihood(stacked))
  expect_observed(fit(sarar, small$set, se = "observed"), likelihood(stacked, stacked$near))
  expect_observed(fit(sar, small$set$near, se = "observed"), likelihood(stacked[1]))

  # The robust score of the rows, which are quasi-demeaned as at the maximum of the likelihood.
  ml <- fit(sar_ml, small$set)
  share <- 1 - 1 / sqrt(1 + 4 * (ml$unit_sigma / sigma(ml))^2)
  omega <- diag(120) - share * outer(panel$id, panel$id, "==") / 4
  robust <- fit(sar, small$set)
  dense <- dense_robust(drop(omega %*% panel$y), omega %*% x, stacked, spatial_of(robust))
  expect_close(spatial_of(robust), dense$coefficients[1:2], 1e-6)
})

test_that("panels and several matrices have the observed information", {
  x <- model.matrix(~ x1 + x2, data)
  expect_observed(sar(y ~ x1 + x2, data, set, se = "observed"), dense_normal(data$y, x, ws))
  regimes <- sar(y ~ x1 + x2, data, set$near, rho = ~z, se = "observed")
  expect_observed(regimes, dense_normal(
    data$y, model.matrix(regimes), scaled_rows(ws$near, cbind(1, data$z))
  ))

  x <- as.matrix(panel[c("x1", "x2")])
  for (effects in c(~id, ~ id + year)) {
    dummies <- dense_dummies(panel, effects)
    basis <- qr.Q(qr(dummies), complete = TRUE)[, -seq_len(ncol(dummies))]
    fit <- function(model, W) fit_panel(model, panel, W, effects = effects, se = "observed")
    likelihood <- function(ws, m = NULL) dense_normal(panel$y, x, ws, m, basis = basis)
    expect_observed(fit(sar, small$set$near), likelihood(stacked[1]))
    expect_observed(fit(sarar, small$set), likelihood(stacked, stacked$near))
  }
})

test_that("without a likelihood, the observed Jacobian of the within score takes its place", {
  fit <- sar_error(y ~ x1 + x2, data, set$near, effects = ~side, se = "observed")
  x <- as.matrix(data[c("x1", "x2")])
  dummies <- dense_dummies(data, ~side)
  restricted <- function(lambda) {
    b <- diag(120) - lambda * ws$near
    squares <- sum(qr.resid(qr(b %*% cbind(dummies, x)), b %*% data$y)^2)
    dense_log_det(ws$near, lambda) - 59 * log(squares) -
      c(determinant(crossprod(b %*% dummies))$modulus) / 2
  }
  curvature <- jacobian(function(at) jacobian(restricted, at, 1e-4), coef(fit)[["lambda"]], 1e-4)
  expect_close(vcov(fit)[1, 1], -1 / curvature, 1e-4)
})

test_that("instruments stand beside smooth terms", {
  fit <- sar(
    y ~ x1 + x2 + p + s(u, k = 6), data, set$near, endogenous = ~p, instruments = ~q,
    se = "classical"
  )
  x <- model_columns(fit$frame)
  w <- ws$near
  exogenous <- cbind(x[, colnames(x) != "p"], data$q)
  instruments <- qr(cbind(exogenous, w %*% exogenous, w %*% w %*% exogenous))
  projected <- qr.fitted(instruments, cbind(w %*% data$y, x), instruments$rank)
  expect_close(coef(fit)[["rho"]], qr.coef(qr(projected), data$y)[1], 1e-6)

  # Given rho, the coefficients solve penalised two-stage least squares for some positive weight.
  b <- c(coef(fit)[-1], block_values(fit, "smooth"))
  e <- data$y - coef(fit)[["rho"]] * w %*% data$y - x %*% b
  expect_close(residuals(fit), e, 1e-8, 1)
  pull <- crossprod(core_penalties(fit$frame, ncol(x))$roots) %*% b
  normal <- crossprod(projected[, -1], e)
  weight <- sum(normal * pull) / sum(pull^2)
  expect_gt(weight, 0)
  expect_close(normal, weight * pull, 1e-6, max(abs(normal)))
})

test_that("the core absorbs sparse columns that are not indicators", {
  plain <- sar(y ~ x1 + x2, data, set$near, effects = ~side)
  columns <- as_sparse(set$near)[, 1:12] + Matrix::Diagonal(120)[, 1:12]
  columns <- cbind(columns, columns[, 1] - columns[, 2])
  x <- as.matrix(data[c("x1", "x2")])
  for (has_effects in c(TRUE, FALSE)) {
    d <- cbind(as.matrix(columns)[, 1:12], if (has_effects) dense_dummies(data, ~side))
    problem <- spatial_problem(plain$frame, c("rho", "lambda"))
    problem$absorbed <- columns
    if (!has_effects) problem$effects <- NULL
    ml <- core(cpp_fit_likelihood(problem, "none"))
    start <- vapply(ml$terms, `[[`, numeric(1), "value")
    expect_close(
      c(start, ml$coefficients), dense_within(data$y, x, ws$near, d, start)$coefficients, 1e-6
    )
    robust <- core(cpp_fit_robust(problem, FALSE))
    start <- vapply(robust$terms, `[[`, numeric(1), "value")
    scores <- function(theta) dense_gap_scores(theta, data$y, x, list(ws$near), d)
    root <- newton_root(function(theta) c(scores(theta)), start)
    expect_lt(max(abs(root - start) / standard_errors(robust$covariance)[1:2]), 0.02)
    expect_close(robust$coefficients, attr(scores(start), "slopes"), 1e-6)
  }
})

test_that("a row of a table of impacts is known by its key", {
  fits <- lapply(c(~side, ~ cut(u, 7)), function(by) {
    allowing_weak(sar(y ~ x1 + x2, data, set$near, estimator = "2sls", cluster = by))
  })
  tables <- lapply(fits, impacts)
  limits <- lapply(fits, function(fit) confint(impacts(fit, level = 0.8)))
  expect_limits <- function(table, expected) expect_close(confint(table, level = 0.8), expected)

  sorted <- `rownames<-`(tables[[2]][6:1, ], NULL)
  expect_limits(sorted, limits[[2]][6:1, ])
  expect_close(vcov(sorted), vcov(tables[[2]])[6:1, 6:1])
  renamed <- tables[[2]][4:6, ]
  renamed$term <- "Income"
  expect_close(vcov(renamed), vcov(tables[[2]])[4:6, 4:6])
  expect_limits(do.call(rbind, tables)[c(8, 2), ], rbind(limits[[2]][2, ], limits[[1]][2, ]))

  scaled <- tables[[2]]
  scaled[c("estimate", "std.error")] <- 100 * scaled[c("estimate", "std.error")]
  expect_limits(scaled, 100 * limits[[2]])
  expect_close(vcov(scaled), 1e4 * vcov(tables[[2]]))
  scaled$estimate <- scaled$estimate + 1
  expect_error(vcov(scaled), "edited", class = "semisar_error_argument")

  # Equal numbers in two rows do not make them one.
  same <- impacts(sar_error(y ~ x1 + x2, data, set$near))
  expect_identical(same$estimate[1], same$estimate[3])
  expect_close(vcov(same)[c(1, 4), c(3, 6)], vcov(sar_error(y ~ x1 + x2, data, set$near))[3:4, 3:4])
})
