# A kind of mean that the package has never seen: the columns, plus a known slope on x1 that differs
# by unit. The fit comes from an offset, so that everything it should answer is known.
test_that("a new kind of mean works in the shared methods without a change to them", {
  set.seed(1)
  W <- weights_knn(random_points(60), 4)
  data <- simulated_data(W)
  known <- sar(y ~ x1 + x2 + offset(x1 * x2), data, W)
  fit <- known
  fit$parts[["mean"]] <- "tilted"
  fit$frame$offset <- 0 * data$y
  methods <- list(
    mean_trend = function(fit, units) NextMethod() + units$x[, "x1"] * units$x[, "x2"],
    mean_slopes = function(fit, effects) NextMethod() + fit$frame$x[, c("x2", "x1")],
    part_facts = function(fit, role) list(heading = "Tilted by x1 x2", terms = "tilt"),
    part_summary = function(fit, role) list(tests = test_row("Tilt", 1, 1, 0.3)),
    part_panels = function(fit, role) list(tilt = residual_panel),
    part_smooth = function(fit, role) {
      list(list(name = "x2", values = data$x2, evaluate = function(at, derivative) {
        data.frame(term = "tilt", at = at, estimate = at, variance = 1)
      }))
    }
  )
  for (name in names(methods)) {
    registerS3method(name, "tilted", methods[[name]], asNamespace("semisar"))
  }
  for (type in c("trend", "reduced", "blup")) {
    expect_equal(predict(fit, type = type), predict(known, type = type))
  }
  expect_equal(simulate(fit, seed = 1), simulate(known, seed = 1))
  w <- as.matrix(W)
  expected <- dense_impact_matrix(coef(fit)[["rho"]] * w, w, coef(fit)[["x1"]] + data$x2)
  expect_equal(impact_matrix(fit, "x1"), expected, ignore_attr = TRUE)
  expect_output(print(summary(fit)), "Tilted by x1 x2.*Tilt: 1 on 1 df")
  expect_identical(smooth_terms(fit, 0.5)$estimate, 0.5)
  smaller <- sar(y ~ x1, data, W)
  expect_close(anova(smaller, fit)$Chisq[2], 2 * (logLik(known) - logLik(smaller)))
  expect_error(impacts(fit, se = "simulation"), class = "semisar_error_argument")
  withr::local_pdf(NULL)
  expect_invisible(plot(fit, "tilt"))
})
