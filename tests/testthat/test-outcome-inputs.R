# What a model with `family` or missing responses accepts, refuses and warns of.

set.seed(3)
W <- weights_lattice(12)
data <- outcome_data(W)

refused <- function(fit, pattern) expect_error(quietly(fit), pattern, class = "semisar_error")

test_that("a binary response may be logical, numbers, a factor, text or single trials", {
  fit <- sar(binary ~ x, data, W, family = "probit")
  forms <- alist(
    binary + 0, factor(binary, labels = c("no", "maybe")), ifelse(binary, "yes", "no"),
    cbind(binary + 0, 1 - binary)
  )
  for (form in forms) {
    expect_no_warning(other <- sar(reformulate("x", form), data, W, family = binomial("probit")))
    expect_same_fit(other, fit)
  }
  expect_same_fit(sar(binary ~ x, data, W, family = "ordered"), fit)
  expect_same_fit(sar(z ~ x, data, W, family = gaussian), sar(z ~ x, data, W))
  far <- sar(binary ~ I(1e6 + 1e4 * x), data, W, family = "probit")
  expect_close(coef(far)[-2], coef(fit)[-2] / c(1, 1e4), 1e-5)
})

test_that("separation is an error that names the regressor", {
  data$sure <- data$binary & data$x > 1
  data[c("none", "sign", "low", "third")] <- with(data, list(count == 0, x > 0, z < -1, cut(x, 3)))
  for (model in list(sar, sar_error)) {
    refused(model(sign ~ x + g, data, W, family = "probit"), "separate.*`x`")
    refused(model(binary ~ x + sure, data, W, family = "probit"), "separate.*`sureTRUE`")
    refused(model(count ~ x + none, data, W, family = "poisson"), "separate.*`noneTRUE`")
    refused(model(pmax(z, 0) ~ x + low, data, W, family = "tobit"), "separate")
    refused(model(third ~ x, data, W, family = "ordered"), "separate")
  }
})

test_that("a response that the family cannot have is an error with a remedy", {
  fit <- function(formula, family, ...) sar(formula, data, W, family = family, ...)
  refused(fit(binary ~ x, binomial), "no logit link.*probit")
  refused(fit(binary ~ x, Gamma), "must be one of")
  refused(fit(count ~ x, "probit"), "0 or 1.*cbind")
  refused(fit(class ~ x, "probit"), "3 levels.*ordered")
  refused(fit(factor(class, c("none", levels(class))) ~ x, "ordered"), "no units.*\"none\"")
  refused(fit(as.character(class) ~ x, "ordered"), "order is not known")
  refused(fit(z ~ x, "ordered"), "144 classes")
  refused(fit(class ~ 0 + x, "ordered"), "intercept")
  refused(fit(I(count - 1) ~ x, "poisson"), "whole numbers from 0, but is -1")
  refused(fit(I(count / size) ~ x, "poisson"), "offset")
  refused(fit(cbind(successes, 3 - successes) ~ x, "probit"), "whole numbers")
  refused(fit(cbind(count, count) ~ x, "probit"), "at least one trial")
  refused(fit(z ~ x, "tobit"), "within `censor = c\\(0, Inf\\)`")
  refused(fit(exp(z) ~ x, "tobit"), "No value.*leave out `family`")
  refused(fit(z ~ x, "tobit", censor = 2), "lower and an upper")
  refused(fit(binary ~ x, "probit", censor = 0:1), "Leave out `censor`")
  refused(sar(class ~ x, data, W), "`family")
  refused(sarar(binary ~ x, data, W, family = "probit"), "sar_error\\(\\) and slx")
})

test_that("rows that are kept need responses that determine the model", {
  data$z[data$g == "c"] <- NA
  data$is_c <- 1 * (data$g == "c")
  refused(sar(z ~ x + is_c, data, W, estimator = "ml"), "do not determine `is_c`")
  data$x[1] <- NA
  fit <- quietly(sar(z ~ poly(x, 2), data, W, missing_response = "keep"))
  expect_identical(unname(which(is.na(fitted(fit)))), 1L)
})

test_that("weights whose factor would not fit are refused before any work", {
  n <- 30000
  star <- as_weights(
    Matrix::sparseMatrix(c(rep(1, n - 1), 2:n), c(2:n, rep(1, n - 1)), x = 1), "row"
  )
  units <- data.frame(x = rnorm(n), y = runif(n) < 0.5)
  expect_error(
    sar(y ~ x, units, star, family = "probit"), "million entries", class = "semisar_error_size"
  )
})

test_that("few events, rho near one and counts without overdispersion get a warning", {
  expect_warning(sar(rank(z) > 132 ~ x, data, W, family = "probit"), "only 12 events")
  expect_warning(sar(binary ~ x, data, W, family = "probit", rho = 0.98), "near the end")
  data$even <- rbinom(144, 10, plogis(data$x / 2))
  expect_warning(lag <- sar(even ~ x, data, W, family = "poisson"), "no overdispersion")
  expect_warning(error <- sar_error(even ~ x, data, W, family = "poisson"), "held at zero")
  expect_close(coef(error), c(0, coef(glm(even ~ x, poisson, data))), 1e-3, 0.1)
  expect_match(summary(lag)$advice, "no overdispersion")
  for (fit in list(lag, error)) expect_true(all(is.finite(impacts(fit)$conf.low)))
})

test_that("the search finds a high rho while sigma goes to its floor", {
  set.seed(1)
  from <- rep(1:300, 4)
  to <- sample(300, 1200, TRUE, (1:300)^-0.8)
  hubs <- as_weights(Matrix::sparseMatrix(from[from != to], to[from != to], x = 1), "row")
  units <- data.frame(x = rnorm(300), z = rnorm(300), u = runif(300))
  latent <- sar_simulate(hubs, rho = 0.5, errors = units$x + sin(units$z) + rnorm(300))
  units$y <- rpois(300, exp(latent / 4))
  fit_at <- function(rho) sar(y ~ x + z, units, hubs, family = "poisson", rho = rho)
  expect_warning(fit <- fit_at(NULL), "no overdispersion")
  held <- vapply(c(0.75, 0.8, 0.85, 0.9), function(rho) logLik(suppressWarnings(fit_at(rho))), 0)
  expect_gte(c(logLik(fit)), max(held))
})

test_that("a linear fit to zeros and ones, or to counts with an exposure, advises a family", {
  fits <- list(
    probit = sar(binary ~ x, data, W), poisson = sar(count ~ x + offset(log(size)), data, W)
  )
  for (family in names(fits)) {
    fit <- fits[[family]]
    expect_match(
      summary(fit)$advice, paste0("update(fit, family = \"", family), fixed = TRUE, all = FALSE
    )
  }
  expect_match(summary(slx(binary ~ x, data, W))$advice, "linear probability", all = FALSE)
  expect_no_match(c("", summary(sar(count ~ x, data, W))$advice), "family")
})

test_that("what a limited outcome lacks is refused", {
  fit <- sar(binary ~ x, data, W, family = "probit")
  refused(impacts(fit, orders = 0:2), "Leave out `orders`")
  refused(predict(fit, interval = "prediction"), "simulate")
  refused(impacts(fit, type = "percent"), "for counts")
  refused(anova(fit, sar(binary ~ x, data, W)), "different families")
  refused(residuals(fit, "deviance"), "latent")
  table <- compare_weights(fit, list(rook = W, queen = weights_lattice(12, type = "queen")))
  expect_close(table$logLik[1], logLik(fit))
})
