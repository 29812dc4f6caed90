# What is done with a fit that has several weights matrices, or a rho that varies.

set.seed(1)
case <- two_weights_case()
data <- case$data
set <- case$set
ws <- case$ws
regimes <- scaled_rows(ws$near, model.matrix(~ 0 + side, data))

# Each has the fit, its feedback matrices, and the matrices of the coefficients of x1.
cases <- list(
  "a set" = list(
    fit = sdm_ml(y ~ x1 + x2, data, set), feedback = ws,
    factors = list(x1 = diag(150), lag.near.x1 = ws$near, lag.far.x1 = ws$far)
  ),
  regimes = list(
    fit = sar(y ~ x1 + x2, data, set$near, rho = ~side, durbin = ~x1),
    feedback = regimes, factors = list(x1 = diag(150), lag.x1 = ws$near)
  ),
  "other Durbin weights" = list(
    fit = sdm(y ~ x1 + x2, data, set$near, W_durbin = set$far), feedback = ws["near"],
    factors = list(x1 = diag(150), lag.x1 = ws$far)
  ),
  "lagged regressors alone" = list(
    fit = slx(y ~ x1 + x2, data, set), feedback = ws,
    factors = list(x1 = diag(150), lag.near.x1 = ws$near, lag.far.x1 = ws$far)
  )
)

# Equation (15.5) at the coefficients `values`, or its part of one order.
impact_of_x1 <- function(case, values = coef(case$fit), order = NULL) {
  v <- combined(case$feedback, values[names(spatial_of(case$fit))])
  dense_impact_matrix(v, v, 1, 0, order) %*% combined(case$factors, values[names(case$factors)])
}

expect_delta <- function(table, fit, f) {
  slopes <- jacobian(f, coef(fit))
  table <- table[table$term == "x1", ]
  expect_close(table$estimate, f(coef(fit)), 1e-7, 0.01)
  expect_close(table$std.error, sqrt(diag(slopes %*% vcov(fit) %*% t(slopes))), 1e-5, 0.001)
}

for (name in names(cases)) {
  test_that(paste("impacts on average, by order, by regime and by unit are dense for", name), {
    one <- cases[[name]]
    fit <- one$fit
    expect_delta(impacts(fit), fit, function(values) averages_of(impact_of_x1(one, values)))
    expect_delta(impacts(fit, variables = "x1"), fit, function(values) {
      averages_of(impact_of_x1(one, values))
    })
    orders <- impacts(fit, 0:3)
    expect_delta(orders[orders$order %in% 2, ], fit, function(values) {
      averages_of(impact_of_x1(one, values, 2))
    })
    powers <- impacts(fit, 0:3, partition = "power", variables = "x1")
    expect_close(
      tapply(powers$estimate, powers$effect, sum), averages_of(impact_of_x1(one)), 1e-7, 0.01
    )
    expect_delta(impacts(fit, by = ~side), fit, function(values) {
      s <- impact_of_x1(one, values)
      c(
        t(rowsum(cbind(diag(s), rowSums(s) - diag(s), rowSums(s)), data$side) / c(table(data$side)))
      )
    })
    s <- impact_of_x1(one)
    units <- unit_impacts(fit)
    expect_close(
      units[units$term == "x1", c("direct", "received", "emitted")],
      cbind(diag(s), rowSums(s), colSums(s)), 1e-6, 0.01
    )
    expect_close(as.matrix(impact_matrix(fit, "x1", 1:3)), s[, 1:3], 1e-6, 0.01)
  })
}

test_that("the impact of the variable that moves rho counts that, with the errors held", {
  spline <- splines::ns(data$z, 2)
  for (rho in list(~z, ~ s(z, k = 3))) {
    fit <- sar(y ~ x1 + x2, data, set$near, rho = rho)
    shifted <- function(step) {
      moved <- transform(data, z = z + step)
      z <- cbind(1, if (length(spatial_of(fit)) == 2) moved$z else predict(spline, moved$z))
      v <- combined(scaled_rows(ws$near, z), spatial_of(fit))
      mean(solve(diag(150) - v, predict(fit, moved, type = "trend") + residuals(fit)))
    }
    total <- impacts(fit, variables = "z")$estimate[3]
    expect_close(total, (shifted(1e-5) - shifted(-1e-5)) / 2e-5, 1e-5, 0.1)
  }
})

test_that("predictions and simulations solve the fitted system", {
  for (one in cases[1:2]) {
    fit <- one$fit
    a <- diag(150) - combined(one$feedback, spatial_of(fit))
    mean <- function(values) {
      v <- combined(one$feedback, values[1:2])
      drop(solve(diag(150) - v, model.matrix(fit) %*% values[-(1:2)]))
    }
    slopes <- jacobian(mean, coef(fit))
    predicted <- as.data.frame(predict(fit, interval = "confidence"))
    expect_close(predicted$fit, mean(coef(fit)), 1e-7, 1)
    # predict() takes one-sided differences over 1e-4 standard errors.
    errors <- sqrt(rowSums(slopes %*% vcov(fit) * slopes))
    expect_close(predicted$upr - predicted$fit, qnorm(0.975) * errors, 1e-4)
    change <- predict(fit, transform(data, x1 = x1 + (id == "u005"))) - predicted$fit
    expect_close(change, impact_of_x1(one)[, 5], 1e-6, 0.01)
    precision <- crossprod(a)
    blup <- data$y - precision %*% (data$y - predicted$fit) / diag(precision)
    if (fit$estimator == "ml") expect_close(predict(fit, type = "blup"), blup, 1e-6, 1)
    errors <- a %*% (as.matrix(simulate(fit, 200, seed = 1)) - predicted$fit)
    expect_close(sd(errors), sigma(fit), 0.03)
    expect_lt(abs(cor(c(errors), c(ws$near %*% errors))), 0.03)
  }
  expect_close(
    sar_simulate(set, rho = c(0.4, 0.2), errors = data$x1),
    solve(diag(150) - combined(ws, c(0.4, 0.2)), data$x1), 1e-8, 1
  )
})

test_that("one matrix is nested in its set, and one rho in regimes", {
  for (estimator in c("ml", "robust")) {
    one <- sar(y ~ x1 + x2 + side, data, set$near, estimator = estimator)
    both <- update(one, W = set)
    varying <- update(one, rho = ~side)
    contrast <- c(1, -1)
    wald <- c(
      coef(both)[[2]]^2 / vcov(both)[2, 2],
      sum(contrast * spatial_of(varying))^2 / sum(contrast * vcov(varying)[1:2, 1:2] %*% contrast)
    )
    ratios <- function() 2 * (c(logLik(both), logLik(varying)) - c(logLik(one)))
    tests <- rbind(anova(one, both)[2, ], anova(one, varying)[2, ])
    expect_close(tests$Chisq, if (estimator == "ml") ratios() else wald, 1e-6)
    expect_equal(tests$Df, c(1, 1))
    tests <- summary(varying)$tests
    expect_close(tests$statistic[grep("constant rho", tests$test)], wald[2], 1e-6)
    expect_output(print(anova(both, varying)), "neither is nested")
  }
})

test_that("a curve of rho has the estimates and the band of its coefficients", {
  fit <- sar(y ~ x1 + x2, data, set$near, rho = ~ s(z, k = 4))
  at <- c(0.1, 0.5, 0.9)
  z <- cbind(1, predict(splines::ns(data$z, 3), at))
  curve <- smooth_terms(fit, at)
  expect_close(curve$estimate, z %*% spatial_of(fit), 1e-7, 0.1)
  expect_close(curve$std.error, sqrt(rowSums(z %*% vcov(fit)[1:4, 1:4] * z)), 1e-7)
  withr::local_pdf(NULL)
  expect_invisible(plot(fit, which = "smooth"))
})

test_that("a saved fit gives the same results", {
  file <- withr::local_tempfile()
  for (one in cases) {
    saveRDS(one$fit, file)
    expect_equal(impacts(readRDS(file), by = ~side), impacts(one$fit, by = ~side))
  }
})

test_that("new units are predicted with every matrix over the old and the new", {
  is_old <- seq_len(150) %% 10 != 0
  for (one in cases[1:3]) {
    fit <- suppressWarnings(quietly(update(one$fit, subset = is_old, id = "id")))
    has_set <- "rho.far" %in% names(coef(fit))
    durbin <- if (!is.null(fit$call$W_durbin)) set$far
    predicted <- predict(fit, data[!is_old, ], if (has_set) set else set$near, W_durbin = durbin)
    v <- combined(one$feedback, spatial_of(fit))
    slopes <- coef(fit)[colnames(model.matrix(one$fit))]
    expected <- solve(diag(150) - v, model.matrix(one$fit) %*% slopes)
    expect_close(predicted, expected[!is_old], 1e-7, 1)
  }
  expect_error(predict(cases[[1]]$fit, data, set$near), "a set of `near`, `far`")
})
