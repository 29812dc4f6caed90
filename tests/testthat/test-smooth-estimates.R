# Penalised smooth terms against mgcv and against dense formulas.

smooth_formulas <- list(
  y ~ v + s(x), y ~ s(x, bs = "cr") + s(u, by = z, k = 6) + g, y ~ s(east, north) + s(x, bs = "ps"),
  y ~ te(x, u) + offset(v / 2), y ~ g + s(x, by = g, k = 6), y ~ s(east, north, by = z, k = 12),
  y ~ s(x, k = 6) + s(u, k = 5) + ti(x, u, k = 4), y ~ s(log(x), k = 5, fx = TRUE) + v
)

for (formula in smooth_formulas) {
  test_that(paste("with rho held at zero, the fit is that of mgcv:", deparse1(formula)), {
    set.seed(1)
    case <- curved_case(rho = 0)
    fit <- sar_ml(formula, case$data, case$W, rho = 0)
    peer <- reference_gam(formula, case$data)
    expect_close(fitted(fit), fitted(peer), 1e-4, floor = 1)
    expect_close(sigma(fit), sqrt(peer$sig2), 1e-4)
    expect_close(summary(fit)$smooths$edf, summary(peer)$edf, 1e-3)
    expect_identical(summary(fit)$smooths$term, rownames(summary(peer)$s.table))
    linear <- seq_len(peer$nsdf)
    expect_close(errors_of(fit)[-1], sqrt(diag(vcov(peer)))[linear], 1e-3)
    expect_close(logLik(fit), logLik(peer), 1e-4)
    bands <- predict(as_if_known(fit), type = "trend", interval = "confidence")
    expect_close(
      (bands[, "upr"] - bands[, "fit"]) / qnorm(0.975), predict(peer, se.fit = TRUE)$se.fit, 1e-3
    )
    expect_close(fitted(slx_ols(formula, case$data, case$W, FALSE)), fitted(fit), 1e-7, floor = 1)
  })
}

test_that("curves, their errors and their derivatives are those of mgcv", {
  set.seed(2)
  case <- curved_case(rho = 0)
  formula <- y ~ s(x) + s(east, north, k = 15) + s(u, by = z)
  fit <- sar_ml(formula, case$data, case$W, rho = 0)
  peer <- reference_gam(formula, case$data)
  at <- transform(case$data[1:7, ], z = 1)
  terms <- predict(peer, at, type = "terms", se.fit = TRUE)
  table <- smooth_terms(as_if_known(fit), at)
  expect_close(table$estimate, terms$fit, 1e-3, floor = 0.1)
  # The first two are centred, and "iterms" adds the error in the mean to theirs.
  with_mean <- predict(peer, at, type = "iterms", se.fit = TRUE)$se.fit
  expect_close(table$std.error, cbind(with_mean[, 1:2], terms$se.fit[, 3]), 1e-3)
  expect_equal(table$at2, c(rep(NA, 7), at$north, rep(NA, 7)))
  moved <- predict(peer, transform(at, x = x + 1e-6, north = north + 1e-6), type = "terms")
  slopes <- smooth_terms(fit, at, derivative = TRUE)
  chosen <- slopes$term %in% c("d s(x) / d x", "d s(east,north) / d north")
  expect_close(slopes$estimate[chosen], (moved - terms$fit)[, 1:2] / 1e-6, 1e-3, floor = 1)
})

test_that("bands average over the posterior of the smoothness, as in (8.4)", {
  set.seed(2)
  W <- weights_lattice(10, 10)
  data <- data.frame(x = runif(100))
  data$y <- data$x + rnorm(100)
  at <- data.frame(x = c(0.1, 0.5, 0.9))
  fit <- sar_ml(y ~ s(x), data, W, rho = 0)
  best <- reference_gam(y ~ s(x), data)
  curve <- function(peer) predict(peer, at, type = "terms", se.fit = TRUE)
  logs <- seq(-12, 25, 0.5)
  parts <- vapply(logs, function(log_weight) {
    peer <- reference_gam(y ~ s(x), data, sp = exp(log_weight))
    variance <- pmax(curve(peer)$se.fit^2 / peer$sig2 * best$sig2, curve(best)$se.fit^2)
    c(-peer$gcv.ubre - log_weight / 2, curve(peer)$fit, variance + curve(peer)$fit^2)
  }, numeric(7))
  mass <- exp(parts[1, ] - max(parts[1, ]))
  means <- drop(parts[-1, ] %*% mass / sum(mass))
  band <- smooth_terms(fit, at)
  expect_close(band$std.error, sqrt(means[4:6] - means[1:3]^2 + best$sig2 / 100), 0.02)
  expect_lt(max(abs((band$conf.low + band$conf.high) / 2 - means[1:3]) / band$std.error), 0.02)
  expect_gt(band$std.error[2], 2 * curve(best)$se.fit[2])
})

test_that("rho and lambda maximise the restricted likelihood plus the Jacobian", {
  set.seed(3)
  case <- curved_case(150, 0.4, 0.3)
  data <- case$data
  smooth <- mgcv::smoothCon(mgcv::s(x, k = 7), data, absorb.cons = TRUE)[[1]]
  x <- cbind(1, data$v, smooth$X)
  penalty <- as.matrix(Matrix::bdiag(matrix(0, 2, 2), smooth$S[[1]]))
  criterion <- function(rho, lambda, weight) {
    a <- diag(150) - rho * case$w
    b <- diag(150) - lambda * case$w
    target <- b %*% a %*% data$y
    gram <- crossprod(b %*% x) + exp(weight) * penalty
    squares <- sum(target^2) - sum(target * (b %*% x %*% solve(gram, crossprod(b %*% x, target))))
    log_det <- function(m) determinant(m)$modulus[1]
    (147 * log(squares) + log_det(gram) - 5 * weight) / 2 - log_det(a) - log_det(b)
  }
  best <- function(start, f) optim(start, f, method = "BFGS", control = list(reltol = 1e-14))$par
  formula <- y ~ v + s(x, k = 7)
  expect_close(
    coef(sar_ml(formula, data, case$W))[1],
    best(c(0.5, 0), function(p) criterion(p[1], 0, p[2]))[1], 1e-4
  )
  expect_close(
    coef(sem_ml(formula, data, case$W))[1],
    best(c(0.5, 0), function(p) criterion(0, p[1], p[2]))[1], 1e-4
  )
  expect_close(
    coef(sac_ml(formula, data, case$W))[1:2],
    best(c(0.4, 0.3, 0), function(p) criterion(p[1], p[2], p[3]))[1:2], 1e-3
  )
})

test_that("the robust fit has the rho of the whole basis, and mgcv's curve at each term's noise", {
  set.seed(4)
  case <- curved_case()
  fit <- sar(y ~ v + s(x) + s(east, north, k = 12), case$data, case$W)
  whole <- update(fit, . ~ v + s(x, fx = TRUE) + s(east, north, k = 12, fx = TRUE))
  expect_close(c(coef(fit)[1], errors_of(fit)[1]), c(coef(whole)[1], errors_of(whole)[1]), 1e-6)
  data <- transform(case$data, y = y - coef(fit)[["rho"]] * drop(case$w %*% y))
  # Equation (8.5): each penalty is that of REML, were the residual sum of squares so much larger.
  model <- new_model(fit$choices, fit$frame, fit$call, FALSE)
  unshrunk <- estimated_model(model, list(logdet = "auto"))
  x <- model_columns(fit$frame)
  robust <- working_covariance(unshrunk, penalised_positions(fit))
  e <- qr.resid(qr(x), data$y)
  classical <- solve(crossprod(x)) * sum(e^2) / (nrow(x) - ncol(x))
  penalties <- core_penalties(fit$frame, ncol(x))
  weights <- vapply(1:2, function(j) {
    own <- colSums(penalties$roots[penalties$owners[, j] == 1, ]^2) > 0
    ratio <- mean(diag(solve(classical[own, own], robust[own, own])))
    reference_gam(formula(fit), transform(data, y = y + (sqrt(ratio) - 1) * e))$sp[[j]]
  }, numeric(1))
  peer <- mgcv::gam(formula(fit), data = data, sp = weights)
  expect_close(residuals(fit), residuals(peer), 1e-4, floor = 1)
  expect_close(predict(fit, type = "trend"), fitted(peer), 1e-4, floor = 1)
  expect_close(fit$mean, fitted(peer), 1e-4, floor = 1)
  expect_close(sigma(fit)^2, deviance(peer) / (df.residual(peer) - 1), 1e-4)
})

test_that("a Durbin smooth is the lag of a curve", {
  set.seed(5)
  case <- curved_case(rho = 0)
  data <- transform(case$data, y = y + drop(case$w %*% cos(2 * x)))
  smooth <- mgcv::smoothCon(mgcv::s(x, k = 6), data, absorb.cons = TRUE)[[1]]
  data[c("own", "lagged")] <- list(smooth$X, case$w %*% smooth$X)
  peer <- reference_gam(y ~ own + lagged, data, paraPen = list(own = smooth$S, lagged = smooth$S))
  fit <- slx_ols(y ~ s(x, k = 6), data, case$W)
  expect_close(fitted(fit), fitted(peer), 1e-4, floor = 1)
  expect_identical(summary(fit)$smooths$term, c("s(x)", "lag.s(x)"))
  expect_identical(sdm_ml(y ~ s(x), data, case$W)$model_name, "SDM")
  only <- sar_ml(y ~ v + s(u), data, case$W, durbin = ~ s(x) + v)
  expect_identical(summary(only)$smooths$term, c("s(u)", "lag.s(x)"))
})

test_that("absorbed effects are those of dummies in mgcv, and every panel model takes smooths", {
  set.seed(6)
  case <- curved_panel()
  fit <- function(model, ...) {
    model(y ~ v + s(x), case$data, case$W, id = "id", time = "t", ...)
  }
  plain <- fit(sar_ml, effects = ~ id + t, rho = 0)
  peer <- reference_gam(y ~ v + s(x) + factor(id) + factor(t), case$data)
  expect_close(fitted(plain), fitted(peer), 1e-4, floor = 1)
  expect_close(predict(plain), fitted(peer), 1e-4, floor = 1)
  at <- seq(1.1, 2.9, 0.2)
  truth <- sin(3 * at) - mean(sin(3 * case$data$x))
  fits <- list(
    fit(sar_ml, effects = ~ id + t), fit(sac_ml, effects = ~id), fit(sar_ml, random = TRUE),
    fit(sar, effects = ~id), fit(sar, random = TRUE), fit(sar, effects = ~id, dynamic = TRUE),
    fit(sar_ml, effects = ~id, dynamic = TRUE), fit(sar_nonlinear, effects = ~id)
  )
  for (own in fits) {
    table <- smooth_terms(own, at, terms = "s(x)")
    expect_lt(max(abs(table$estimate - truth) / table$std.error), 4)
    expect_lt(max(table$std.error), 0.12)
    expect_output(print(summary(own)), "Effective df")
  }
  for (own in fits[c(1, 3:5)]) {
    lagged <- coef(own)[["rho"]] * drop(case$w %*% case$data$y)
    expect_close(predict(own, type = "trend") + lagged, fitted(own), 1e-7, floor = 1)
  }
})

test_that("a smooth stops a curved regressor from being read as a curved f", {
  set.seed(7)
  W <- weights_lattice(40, 40)
  data <- data.frame(x = sar_simulate(W, rho = 0.9) / 2)
  data$y <- sar_simulate(W, data$x + 0.3 * data$x^2, 0.4, sd = 0.5)
  p <- function(fit) summary(fit)$tests$p.value[1]
  expect_lt(p(sar_nonlinear(y ~ x, data, W, estimator = "ml")), 1e-6)
  fit <- sar_nonlinear(y ~ s(x), data, W)
  expect_gt(p(fit), 0.01)
  slopes <- smooth_terms(fit, 0:2, derivative = TRUE, terms = "f(Wy)")
  expect_lt(max(abs(slopes$estimate - 0.4) / slopes$std.error), 3.5)
  f <- smooth_terms(fit, spatial_lag(W, data$y), terms = "f(Wy)")$estimate
  expect_close(predict(fit, type = "trend") + f, fitted(fit), 1e-7, floor = 1)
  expect_gt(linearity_test(fit, B = 99)$p.value, 0.01)
})

test_that("with many rows, tabled bases give the curves of exact ones", {
  set.seed(8)
  W <- weights_lattice(145, 145)
  data <- data.frame(x = rexp(145^2), a = runif(145^2), b = rnorm(145^2))
  data$y <- log1p(data$x) + sin(3 * data$a) * tanh(data$b) + rnorm(145^2, sd = 0.3)
  formula <- y ~ s(x, bs = "cr") + te(a, b)
  fit <- sar_ml(formula, data, W, rho = 0)
  peer <- mgcv::bam(formula, data = data)
  errors <- predict(peer, se.fit = TRUE)$se.fit
  expect_lt(mean(abs(fitted(fit) - fitted(peer)) / errors), 0.1)
  expect_close(predict(fit, data[1:50, ], type = "trend"), fitted(fit)[1:50], 1e-9, floor = 1)
  expect_lt(abs(mean(smooth_terms(fit, data$x, terms = "s(x)")$estimate)), 1e-10)
})

test_that("the summary tests each term, and says when a basis is small", {
  set.seed(9)
  case <- curved_case(400)
  case$data$noise <- runif(400)
  formula <- y ~ v + g + s(x) + s(noise) + s(u, by = z)
  fit <- sar_ml(formula, case$data, case$W)
  table <- summary(fit)$smooths
  expect_lt(table$p.value[1], 1e-10)
  expect_gt(table$p.value[2], 0.01)
  expect_equal(anova(fit)[table$term, "Pr(>Chisq)"], table$p.value)
  expect_length(summary(fit)$advice, 0)
  small <- update(fit, . ~ . - s(x) + s(x, k = 4))
  expect_match(summary(small)$advice, "too small for s(x)", fixed = TRUE)
  expect_lt(anova(update(fit, . ~ . - s(x)), fit)[2, "Pr(>Chisq)"], 1e-10)
})
