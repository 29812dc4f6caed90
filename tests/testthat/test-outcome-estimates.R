# The likelihood of limited and missing responses, against dense formulas and other packages.

set.seed(1)
W <- weights_knn(random_points(60), 4)
w <- unname(as.matrix(W))
data <- outcome_data(W)
uncorrected <- list(semisar.paths = c(pair_correction = FALSE))

dense_likelihood <- function(kind, fit, values) {
  latent <- dense_latent(fit, w, values)
  cuts <- c(-Inf, 0, values[block_positions(fit, "cuts")], Inf)
  y <- fit$frame$y + (kind == "probit")
  exact <- kind == "tobit" & y > -0.5 & y < 1.5 & !is.na(y)
  rest <- which(!exact & !is.na(y))
  density <- 0
  if (any(exact)) {
    s <- latent$covariance
    gaps <- y[exact] - latent$mean[exact]
    density <- mvtnorm::dmvnorm(gaps, sigma = s[exact, exact], log = TRUE)
    slopes <- s[, exact] %*% solve(s[exact, exact])
    latent <- list(
      mean = latent$mean + drop(slopes %*% gaps), covariance = s - slopes %*% s[exact, ]
    )
  }
  ends <- switch(kind,
    probit = , ordered = cbind(cuts[y[rest]], cuts[y[rest] + 1]),
    tobit = cbind(ifelse(y[rest] > 0, 1.5, -Inf), ifelse(y[rest] > 0, Inf, -0.5))
  )
  seen <- function(i, z) {
    switch(kind,
      poisson = dpois(y[rest[i]], data$size[rest[i]] * exp(z)),
      binomial = dbinom(data$successes[rest[i]], data$trials[rest[i]], pnorm(z)), 1
    )
  }
  density +
    dense_propagation(latent$mean[rest], latent$covariance[rest, rest], seen, ends)$log_likelihood
}

for (kind in names(outcome_calls)) {
  test_that(paste("the fit is the maximum of dense expectation propagation:", kind), {
    skip_if_not_installed("mvtnorm")
    withr::local_options(uncorrected)
    gaps <- data
    gaps[c(3, 20, 41), c("binary", "class", "censored", "count", "successes")] <- NA
    fits <- list(
      fit_outcome(kind, data, W, terms = y ~ x),
      fit_outcome(kind, gaps, W, sar_error, y ~ x, missing_response = "keep")
    )
    for (fit in fits) {
      table <- tidy(fit)
      dense <- dense_maximum(
        function(values) dense_likelihood(kind, fit, values), fit$parameters$values, table$std.error
      )
      expect_close(logLik(fit), dense$value, 1e-7)
      expect_lt(max(abs(dense$step)), 0.005)
      # The information of b holds the sites, which section 16 of the methods puts at 3% at most.
      expect_close(table$std.error, dense$errors, 0.03)
    }
  })
}

test_that("the pair correction brings the likelihood to the exact normal probability", {
  skip_if_not_installed("mvtnorm")
  columbus <- real_data("columbus")
  fit <- sar(
    CRIME > 40 ~ INC + HOVAL, columbus$data, columbus$symmetric, family = "probit", rho = 0.9
  )
  latent <- dense_latent(fit, unname(as.matrix(columbus$symmetric)))
  signs <- 2 * fit$frame$y - 1
  set.seed(1)
  exact <- mvtnorm::pmvnorm(
    0, mean = signs * latent$mean, sigma = latent$covariance * outer(signs, signs),
    algorithm = mvtnorm::GenzBretz(1e6, 0, 0.002)
  )
  expect_gt(fit$pair_correction, 0.04)
  expect_lt(abs(logLik(fit) - log(exact)), 0.3 * fit$pair_correction)
})

test_that("the reference fits on Columbus, Boston and the SIDS counts are reproduced", {
  columbus <- real_data("columbus")
  sids <- spdata("nc.sids")
  on_columbus <- function(model, response, family, ...) {
    model(
      reformulate(c("INC", "HOVAL"), response), columbus$data, columbus$symmetric, family = family,
      ...
    )
  }
  fits <- function() {
    list(
      on_columbus(sar, quote(CRIME > 40), "probit"),
      on_columbus(sar_error, quote(CRIME > 40), binomial("probit")),
      on_columbus(sar, quote(findInterval(CRIME, c(25, 45))), "ordered"),
      on_columbus(sar, quote(pmax(CRIME - 30, 0)), "tobit"),
      sar(SID74 ~ I(NWBIR74 / BIR74) + offset(log(BIR74 * sum(SID74) / sum(BIR74))), sids$nc.sids,
          sids$ncCR85.nb, family = poisson)
    )
  }
  expect_close(sapply(fits(), spatial_of), c(0.65792, 0.75990, 0.35153, 0.56853, 0.11971), 2e-4)
  withr::local_options(uncorrected)
  plain <- fits()
  expect_close(sapply(plain, spatial_of), c(0.65705, 0.75180, 0.35085, 0.56652, 0.11970), 1e-4)
  observed <- on_columbus(sar, quote(findInterval(CRIME, c(25, 45))), "ordered", se = "observed")
  expect_close(errors_of(observed)[1], 0.16869, 1e-4)
  expect_close(sapply(plain, logLik), c(-14.5513, -17.9088, -29.7449, -114.6907, -214.1609), 1e-5)
  totals <- sapply(plain, function(fit) {
    table <- impacts(fit, se = "delta")
    utils::tail(table$estimate[table$term == table$term[1]], 1)
  })
  # The reference for the counts, 13.55, is at the mean of the model and not at the rates.
  totals[5] <- totals[5] * mean(predict(plain[[5]])) / mean(fitted(plain[[5]]))
  expect_close(totals, c(-0.08163, -0.03050, -0.05672, -1.999, 13.55), 3e-4)
  boston <- real_data("boston")
  top_coded <- sar(
    log(CMEDV) ~ log(LSTAT) + RM + CRIM, boston$data, boston$symmetric, family = "tobit",
    censor = c(-Inf, log(50))
  )
  expect_close(
    c(coef(top_coded)[1], sigma(top_coded), logLik(top_coded)), c(0.5379, 0.1566, 174.708), 2e-4
  )
})

test_that("at rho = 0 the fits are those of glm(), polr() and survreg()", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("survival")
  probit <- fit_outcome("probit", data, W, rho = 0)
  peer <- glm(binary ~ x + g, binomial("probit"), data, control = list(epsilon = 1e-12))
  expect_close(c(coef(probit)[-1], AIC(probit)), c(coef(peer), AIC(peer)), 1e-5)
  expect_close(predict(probit), fitted(peer), 1e-5)
  expect_close(residuals(probit, "pearson"), residuals(peer, "pearson"), 1e-4)

  ordered <- fit_outcome("ordered", data, W, rho = 0)
  peer <- MASS::polr(class ~ x + g, data, method = "probit", control = list(reltol = 1e-14))
  expect_close(
    c(tidy(ordered)$estimate[-1], AIC(ordered)),
    c(-peer$zeta[1], coef(peer), diff(peer$zeta), AIC(peer)), 1e-4
  )
  expect_close(predict(ordered), fitted(peer), 1e-4, 0.1)

  tobit <- fit_outcome("tobit", data, W, rho = 0)
  ends <- with(data, survival::Surv(
    replace(censored, z < -0.5, NA), replace(censored, z > 1.5, NA), type = "interval2"
  ))
  peer <- survival::survreg(ends ~ x + g, data, dist = "gaussian")
  expect_close(
    c(coef(tobit)[-1], sigma(tobit), AIC(tobit)), c(coef(peer), peer$scale, AIC(peer)), 1e-5
  )
})

test_that("with missing responses, the likelihood is the normal density of those that were seen", {
  skip_if_not_installed("mvtnorm")
  data$z[seq(2, 60, 4)] <- NA
  seen <- !is.na(data$z)
  for (model in list(sar, sdm, sar_error)) {
    fit <-
      quietly(model(z ~ x, data, W, missing_response = "keep", weights = size, estimator = "ml"))
    latent_at <- function(values) {
      latent <- dense_latent(fit, w, values)
      root <- solve(diag(60) - values[[1]] * w, diag(values[["sigma"]] / sqrt(data$size)))
      replace(latent, "covariance", list(tcrossprod(root)))
    }
    at <- c(coef(fit), sigma = sigma(fit))
    dense <- dense_maximum(at = at, scales = c(errors_of(fit), 0.2), function(values) {
      latent <- latent_at(values)
      mvtnorm::dmvnorm(data$z[seen], latent$mean[seen], latent$covariance[seen, seen], log = TRUE)
    })
    expect_close(logLik(fit), dense$value)
    expect_lt(max(abs(dense$step)), 0.002)
    expect_close(errors_of(fit), utils::head(dense$errors, -1), 0.002)
    latent <- latent_at(at)
    gaps <- solve(latent$covariance[seen, seen], (data$z - latent$mean)[seen])
    expected <- (latent$mean + latent$covariance[, seen] %*% gaps)[!seen]
    expect_close(fitted(fit)[!seen], expected, 1e-6, 1)
    expect_close(predict(fit, type = "blup")[!seen], expected, 1e-6, 1)
    expect_identical(unname(is.na(residuals(fit))), !seen)
    expect_equal(c(nobs(fit), attr(logLik(fit), "df")), c(45, length(at)))
  }
})

test_that("effects are integrated out of the likelihood of a panel with missing responses", {
  set.seed(1)
  lattice <- weights_lattice(5)
  long <- simulated_panel(lattice)
  long$y[!duplicated(long$id) & as.integer(long$id) %% 3 == 0] <- NA
  seen <- !is.na(long$y)
  big <- as.matrix(lattice)[long$id, long$id] * outer(long$year, long$year, "==")
  dummies <- qr(model.matrix(~ factor(id) + factor(year), long)[seen, ])
  free <- qr.Q(dummies, complete = TRUE)[, -seq_len(dummies$rank)]
  for (model in list(sar, sar_error)) {
    fit <- fit_panel(
      model, long, lattice, effects = ~ id + year, missing_response = "keep", estimator = "ml"
    )
    at <- c(coef(fit), sigma = sigma(fit))
    dense <- dense_maximum(at = at, scales = c(errors_of(fit), 0.1), function(values) {
      latent <- dense_latent(fit, big, values)
      root <- chol(crossprod(free, latent$covariance[seen, seen] %*% free))
      scores <- backsolve(root, crossprod(free, (long$y - latent$mean)[seen]), transpose = TRUE)
      -sum(log(diag(root))) - sum(scores^2) / 2
    })
    expect_lt(max(abs(dense$step)), 0.002)
    expect_close(errors_of(fit), utils::head(dense$errors, -1), 0.002)
    expect_error(predict(fit, interval = "confidence"), "errors of the effects")
  }
  complete <- simulated_panel(lattice)
  expect_same_fit(
    fit_panel(sar, complete, lattice, effects = ~id, missing_response = "keep", estimator = "ml"),
    fit_panel(sar, complete, lattice, effects = ~id, estimator = "ml")
  )
})

test_that("keeping the units without a response removes the bias of dropping them", {
  set.seed(1)
  wide <- weights_knn(random_points(4000), 5)
  units <- data.frame(x = rnorm(4000))
  units$y <- replace(sar_simulate(wide, units$x, 0.7), runif(4000) < 0.3, NA)
  dropped <- quietly(sar(y ~ x, units, wide, missing_response = "drop"))
  kept <- quietly(sar(y ~ x, units, wide, estimator = "ml"))
  expect_lt(coef(dropped)[["rho"]], 0.63)
  expect_lt(abs(coef(kept)[["rho"]] - 0.7), 3 * errors_of(kept)[["rho"]])
})

test_that("the fit does not depend on the number of threads", {
  withr::local_options(semisar.paths = c(shared_work = TRUE))
  fits <- lapply(1:2, function(threads) {
    withr::with_options(list(semisar.threads = threads), fit_outcome("poisson", data, W)$parameters)
  })
  expect_identical(fits[[2]], fits[[1]])
})

test_that("a tobit and a fit with missing responses do not depend on the origin of y", {
  set.seed(2)
  W <- weights_knn(random_points(200), 5)
  data <- data.frame(x = rnorm(200), g = rep(1:4, 50))
  data$y <- sar_simulate(W, data$x, rho = 0.5)
  for (model in list(sar, sar_error)) {
    fits <- lapply(c(0, 5e5), function(origin) {
      list(
        model(I(pmax(y, 0) + origin) ~ x, data, W, family = "tobit", censor = c(origin, Inf)),
        quietly(model(replace(y, 1:30, NA) + origin ~ x, data, W, estimator = "ml"))
      )
    })
    for (j in 1:2) {
      free <- function(fit) c(coef(fit)[-2], errors_of(fit)[-2], logLik(fit))
      expect_close(free(fits[[2]][[j]]), free(fits[[1]][[j]]), 1e-5)
      expect_close(fitted(fits[[2]][[j]]) - 5e5, fitted(fits[[1]][[j]]), 1e-5, 1)
    }
  }
})
