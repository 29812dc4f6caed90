# Limited outcomes with effects, smooth terms, several matrices and clusters.

set.seed(3)
points <- random_points(24)
W <- weights_knn(points, 3)
M <- weights_knn(random_points(24), 3)

latent_panel <- function(W, periods, rho = 0.4, sd = 1) {
  n <- nrow(W)
  effects <- sar_simulate(W, rho = 0.5, sd = 0.7)
  data <- data.frame(
    id = W$ids, year = rep(seq_len(periods), each = n), x = rnorm(n * periods) + effects / 2,
    u = runif(n * periods), zone = rep_len(1:30, n), size = runif(n, 2, 8)
  )
  errors <- matrix(0.7 * data$x + effects + sin(5 * data$u) + rnorm(n * periods, sd = sd), n)
  data$z <- c(sar_simulate(W, rho = rho, errors = errors))
  transform(data, binary = data$z > 0, count = rpois(n * periods, data$size * exp(data$z / 2)))
}

in_panel <- function(model, formula, data, W, family = "probit", ...) {
  quietly(model(formula, data, W, id = "id", time = "year", family = family, ...))
}

small <- latent_panel(W, 3)
w <- kronecker(diag(3), unname(as.matrix(W)))
dummies <- kronecker(rep(1, 3), diag(24))
exactly <- list(semisar.paths = c(pair_correction = FALSE, few_sweeps = FALSE))

dense_probit <- function(mean, covariance) {
  ends <- cbind(ifelse(small$binary, 0, -Inf), ifelse(small$binary, Inf, 0))
  dense_propagation(drop(mean), covariance, function(i, z) 1, ends)$log_likelihood
}

expect_dense_maximum <- function(fit, log_likelihood, others = NULL, scales = NULL) {
  dense <- dense_maximum(log_likelihood, c(coef(fit), others), c(errors_of(fit), scales))
  expect_lt(max(abs(dense$step)), 0.01)
  expect_close(errors_of(fit), dense$errors[seq_along(coef(fit))], 0.02)
  invisible(dense)
}

test_that("random effects maximise the dense likelihood, beside a lag or an error", {
  withr::local_options(exactly)
  for (model in list(sar, sar_error)) {
    fit <- in_panel(model, binary ~ x, small, W, random = TRUE, se = "observed")
    dense <- expect_dense_maximum(fit, others = fit$unit_sigma, scales = 0.2, function(values) {
      inverse <- solve(diag(72) - values[1] * w)
      trend <- values[2] + values[3] * small$x
      if (names(coef(fit))[1] == "rho") trend <- inverse %*% trend
      dense_probit(trend, tcrossprod(inverse %*% cbind(diag(72), values[4] * dummies)))
    })
    expect_close(logLik(fit), dense$value, 1e-5)
  }
})

test_that("unit effects maximise the dense likelihood with their learnt prior", {
  withr::local_options(exactly)
  fit <- in_panel(sar, binary ~ x, small, W, effects = ~id, se = "observed")
  means <- ave(small$x, small$id)
  nuisance <- block_positions(fit, "effects")
  prior <- function(values) {
    exp(values[6]) * dummies %*% solve(diag(24) - tanh(values[7]) * w[1:24, 1:24])
  }
  trend <- function(values) cbind(small$x, 1, means, w %*% means) %*% values[2:5]
  expect_dense_maximum(
    fit, others = fit$parameters$values[nuisance],
    scales = sqrt(diag(fit$parameters$covariance))[nuisance], function(values) {
      inverse <- solve(diag(72) - values[1] * w)
      covariance <- tcrossprod(inverse %*% cbind(diag(72), prior(values)))
      dense_probit(inverse %*% trend(values), covariance) + values[6] + log(1 - tanh(values[7])^2)
    }
  )
  expect_match(summary(fit)$notes, "assumed to be normal", all = FALSE)
  with_dummies <- in_panel(sar, binary ~ x + factor(id), small, W, se = "observed")
  expect_identical(tidy(with_dummies), tidy(fit))
})

test_that("predictions and impacts average over the effects given the data", {
  small$seen <- pmax(small$z, min(small$z))
  fit <- in_panel(
    sar, seen ~ x, small, W, "tobit", censor = c(min(small$z), Inf), random = TRUE
  )
  inverse <- solve(diag(72) - coef(fit)[["rho"]] * w)
  # With all but one latent value seen, the effects have about their posterior in the linear model.
  variance <- 1 / (3 / sigma(fit)^2 + 1 / fit$unit_sigma^2)
  trend <- coef(fit)[[2]] + coef(fit)[[3]] * small$x
  effects <- variance / sigma(fit)^2 * crossprod(dummies, solve(inverse, fit$latent) - trend)
  expect_close(ranef(fit), effects, 1e-3, 1)
  means <- drop(inverse %*% (trend + dummies %*% effects))
  sd <- sqrt(sigma(fit)^2 * rowSums(inverse^2) + variance * rowSums((inverse %*% dummies)^2))
  above <- (means - min(small$z)) / sd
  expect_close(predict(fit), min(small$z) + sd * (above * pnorm(above) + dnorm(above)), 0.005, 1)
  slopes <- coef(fit)[["x"]] * pnorm(above) * cbind(diag(inverse), rowSums(inverse))
  expect_close(impacts(fit)$estimate[-2], colMeans(slopes), 1e-3)
})

test_that("several matrices and `W_durbin` have the dense likelihood and impacts", {
  withr::local_options(exactly)
  m <- kronecker(diag(3), unname(as.matrix(M)))
  third <- weights_knn(points, 7)
  lag <- kronecker(diag(3), unname(as.matrix(third)))
  set <- weights_set(a = W, b = M)
  fit <- in_panel(sar, binary ~ x, small, set, W_durbin = third, se = "observed")
  parts <- function(values) {
    inverse <- solve(diag(72) - values[1] * w - values[2] * m)
    spread <- inverse %*% (values[4] * diag(72) + values[5] * lag)
    mean <- spread %*% small$x + values[3] * rowSums(inverse)
    list(mean = mean, inverse = inverse, spread = spread)
  }
  dense <- expect_dense_maximum(fit, function(values) {
    with(parts(values), dense_probit(mean, tcrossprod(inverse)))
  })
  expect_close(logLik(fit), dense$value, 1e-5)
  at <- parts(coef(fit))
  sd <- sqrt(rowSums(at$inverse^2))
  slopes <- drop(dnorm(at$mean / sd) / sd) * at$spread
  expect_close(impacts(fit)$estimate, averages_of(slopes), 1e-6)
  expect_close(unit_impacts(fit)$emitted, rowMeans(matrix(colSums(slopes), 24)), 1e-6, 0.1)
  expect_close(impact_matrix(fit, "x"), slopes[49:72, 49:72], 1e-6, 0.1)
})

map <- weights_delaunay(random_points(200))
long <- latent_panel(map, 6, rho = 0, sd = 0.6)
unlagged <- function(formula, ..., data = long) {
  in_panel(slx, formula, data, map, durbin = FALSE, ...)
}

test_that("the robust error of rho is never below the likelihood's for a class", {
  W <- weights_knn(random_points(200), 5)
  ratios <- replicate(5, {
    data <- data.frame(x = rnorm(200))
    data$z <- sar_simulate(W, data$x, rho = 0.8)
    fit <- sar(z > median(z) ~ x, data, W, family = "probit")
    vcov(fit)["rho", "rho"] / vcov(update(fit, se = "observed"))["rho", "rho"]
  })
  expect_gt(min(ratios), 1 - 1e-6)
})

test_that("without feedback, a probit is that of glm() with the errors of sandwich", {
  skip_if_not_installed("sandwich")
  peer <- glm(binary ~ x + u, binomial("probit"), long)
  fit <- unlagged(binary ~ x + u)
  expect_close(coef(fit), coef(peer), 1e-3)
  expect_close(logLik(fit), logLik(peer), 1e-6)
  # sandwich's own bread is the expected information, and ours the observed one.
  x <- model.matrix(peer)
  bread <- 1200 * solve(optimHess(coef(peer), function(b) {
    -sum(pnorm((2 * long$binary - 1) * x %*% b, log.p = TRUE))
  }))
  errors <- function(meat) sqrt(diag(sandwich::sandwich(peer, bread, meat)))
  expect_close(errors_of(fit), errors(sandwich::meatCL(peer, long$id)), 0.02)
  robust <- unlagged(binary ~ x + u, se = "robust")
  expect_close(errors_of(robust), errors(sandwich::meatHC(peer, "HC2")), 0.02)
  zones <- unlagged(binary ~ x + u, cluster = ~zone)
  expect_close(errors_of(zones), errors(sandwich::meatCL(peer, long$zone, "HC2")), 0.03)
  expect_identical(df.residual(zones), 29)
  years <- unlagged(binary ~ x, effects = ~year, se = "observed")
  expect_close(coef(years), coef(update(peer, . ~ x + factor(year)))[["x"]], 1e-3)
  expect_close(predict(years), fitted(update(peer, . ~ x + factor(year))), 1e-3, 1)
})

test_that("without feedback, random effects are those of lme4", {
  skip_if_not_installed("lme4")
  peer <- lme4::glmer(binary ~ x + (1 | id), long, binomial("probit"), nAGQ = 15)
  fit <- unlagged(binary ~ x, random = TRUE, se = "observed")
  expect_close(c(coef(fit), fit$unit_sigma), c(lme4::fixef(peer), peer@theta), 0.01, 1)
  expect_close(errors_of(fit), coef(summary(peer))[, 2], 0.02)
  expect_close(logLik(fit), logLik(peer), 0.2, 1)
  long$row <- seq_len(nrow(long))
  peer <- lme4::glmer(count ~ x + offset(log(size)) + (1 | id) + (1 | row), long, poisson)
  fit <- unlagged(count ~ x + offset(log(size)), "poisson", random = TRUE, se = "observed")
  expect_close(
    c(coef(fit), sigma(fit), fit$unit_sigma), c(lme4::fixef(peer), peer@theta), 0.01, 1
  )
})

test_that("the effects of large counts are those of the Poisson model with dummies", {
  long$many <- rpois(nrow(long), 300 * exp(0.3 * long$x + rnorm(200)))
  peer <- glm(many ~ x + factor(id) + factor(year), poisson, long)
  fit <- unlagged(many ~ x, "poisson", effects = ~ id + year, se = "observed", data = long)
  expect_close(coef(fit), coef(peer)[["x"]], 0.5, errors_of(fit))
  expect_close(errors_of(fit), coef(summary(peer))["x", 2], 0.1)
  expect_close(fixef(fit)$year[-1], utils::tail(coef(peer), 5), 0.002, 1)
})

test_that("without feedback, a smooth term is that of mgcv", {
  peer <- mgcv::gam(binary ~ x + s(u, k = 10), binomial("probit"), long, method = "REML")
  fit <- unlagged(binary ~ x + s(u, k = 10), se = "observed")
  expect_close(predict(fit, type = "link"), predict(peer), 0.03, 1)
  expect_close(summary(fit)$smooths$edf, sum(peer$edf) - 2, 0.02)
  expect_close(errors_of(fit), summary(peer)$se[1:2], 0.02)
  slope <- (predict(fit, transform(long, u = u * 0.999 + 0.0005)) - predict(fit)) / (0.5 - long$u)
  expect_close(impacts(fit, variables = "u")$estimate[1], 1000 * mean(slope), 0.02, 0.1)
})

test_that("unit effects do not bias a short panel, and shared shocks are not feedback", {
  set.seed(4)
  wide <- weights_lattice(30)
  data <- latent_panel(wide, 3)
  fit <- in_panel(sar, binary ~ x + s(u), data, wide, effects = ~ id + year)
  expect_lt(max(abs(coef(fit) - c(0.4, 0.7)) / errors_of(fit)), 3)
  data$block <- paste((0:899 %% 30) %/% 3, 0:899 %/% 90)
  shocks <- rnorm(300)[factor(paste(data$block, data$year))]
  data$shocked <- data$x + shocks + rnorm(2700) > 0
  rho_z <- function(...) tidy(in_panel(sar, shocked ~ x, data, wide, ...))$statistic[1]
  expect_gt(rho_z(), 8)
  expect_lt(abs(rho_z(cluster = ~block)), 3)
})

test_that("the tests of the residuals find dependence that the model lacks, and no other", {
  set.seed(5)
  data <- latent_panel(map, 6)
  p_values <- function(model, formula) {
    table <- spatial_tests(in_panel(model, formula, data, map, effects = ~id))
    stats::setNames(table$p.value, table$test)
  }
  expect_gt(min(p_values(sar, binary ~ x + s(u))), 0.001)
  expect_lt(max(p_values(slx, binary ~ x)[c("LM error: residuals", "LM lag: residuals")]), 1e-4)
  walks <- c(t(apply(matrix(rnorm(1200), 200), 1, cumsum)))
  data$walk <- data$x + walks > 0
  expect_lt(p_values(sar, walk ~ x)[["Serial correlation (z)"]], 1e-4)
})
