# What users bring from lm(), spdep and spatialreg, and what they put into a paper.

set.seed(1)
W <- weights_lattice(10)
data <- data.frame(code = W$ids, x = rnorm(100), g = gl(4, 25), people = rexp(100))
data$y <- sar_simulate(W, data$x, 0.5)
fit <- sar(y ~ x + g, data, W)

test_that("no element of an lm is NULL, and those of spatialreg are there", {
  plain <- lm(y ~ x + g, data)
  for (name in setdiff(names(plain), "contrasts")) {
    value <- tryCatch(do.call(`$`, list(fit, name)), semisar_error = conditionMessage)
    expect_false(is.null(value), label = name)
  }
  expect_identical(fit$fitted.values, fitted(fit))
  expect_identical(fit$xlevels, plain$xlevels)
  expect_identical(fit$assign, c(0L, plain$assign))
  expect_identical(c(fit$rho, fit$rho.se), c(coef(fit)[1], errors_of(fit)[1]))
  expect_error(fit$lambda, "coef", class = "semisar_error")
  expect_close(deviance(fit), sum(residuals(fit)^2))
  weighted <- slx(y ~ x, data, W, FALSE, weights = people)
  expect_close(deviance(weighted), deviance(lm(y ~ x, data, weights = people)))
  expect_error(anova(plain, fit), "spatial fit first", class = "semisar_error")
  expect_error(impacts(fit, listw = W), "leave it out", class = "semisar_error")
})

test_that("other spellings of a style and of a column give the same", {
  expect_identical(weights_lattice(4, style = "W"), weights_lattice(4))
  expect_identical(weights_lattice(4, style = "B"), weights_lattice(4, style = "binary"))
  expect_close(coef(sar(y ~ x + g, data[100:1, ], W, id = ~code)), coef(fit))
})

test_that("the objects of terra get their conversion", {
  for (class in c("SpatVector", "SpatRaster")) {
    object <- asS4(structure(new.env(), class = class))
    for (call in alist(weights_contiguity(object), weights_knn(object, 3), as_weights(object),
                       sar(y ~ x, object, W))) {
      expect_error(eval(call), "of terra", class = "semisar_error")
    }
  }
})

test_that("a plain summary is short, and has the R-squared of least squares where rho is zero", {
  expect_lte(length(capture.output(summary(fit))) - length(coef(fit)), 11)
  expect_close(summary(update(fit, rho = 0))$r.squared, summary(lm(y ~ x + g, data))$r.squared)
})

test_that("a counterfactual sums, and weights by population", {
  moved <- transform(data, x = x + (g == 1))
  changes <- counterfactual(fit, moved)$estimate
  mean <- counterfactual(fit, moved, ~1)
  total <- counterfactual(fit, moved, total = TRUE)
  expect_close(total[-1], 100 * mean[-1], 1e-6)
  by_people <- counterfactual(fit, moved, weights = people)
  expect_close(by_people$estimate, weighted.mean(changes, data$people))
  expect_close(
    counterfactual(fit, moved, ~g, total = TRUE, weights = ~people)$estimate,
    tapply(changes * data$people, data$g, sum)
  )
  expect_error(counterfactual(fit, moved, weights = -people), "from zero", class = "semisar_error")
})

test_that("impacts print in the format of the document", {
  skip_if_not_installed("knitr")
  data$`log_x 1` <- data$x
  table <- impacts(sar(y ~ `log_x 1`, data, W))
  knitted <- function(...) knitr::knit(text = c(...), quiet = TRUE, envir = environment())
  expect_match(knitted("<<echo=FALSE>>=", "table", "@"), "\\begin{tabular}", fixed = TRUE)
  expect_match(knitted("<!--begin.rcode echo=FALSE", "table", "end.rcode-->"), "<table>")
  expect_match(knitted("```{r, echo=FALSE}", "table", "```"), "\\`log\\_x 1\\`", fixed = TRUE)
})

test_that("the labels of a legend have no powers of ten", {
  labels <- c("-0.00031", "0", "2.5", "120000")
  expect_identical(distinct_labels(as.double(labels)), labels)
})

test_that("an event study has a base only where one period before the change is left out", {
  expect_identical(base_period(c(-3, -2, 0, 1)), -1L)
  expect_null(base_period(-2:2))
  expect_null(base_period(c(0, 2)))
})
