# sandwich, emmeans, marginaleffects, insight, parameters, the table packages and ggplot2.

set.seed(1)
W <- weights_distance(random_points(200), 0.12, power = 0, style = "spectral")
data <- transform(simulated_data(W), region = rep(1:25, 8), size = exp(rnorm(200)))
durbin <- quietly(sdm(y ~ x1 + log(u) + g, data, W))
fit_of <- function(model, ...) quietly(model(y ~ x1 + g, data, W, ...))

test_that("sandwich gives lm's covariances for least squares, and ours for 2SLS", {
  skip_if_not_installed("sandwich")
  fit <- quietly(slx_ols(y ~ x1 + g, data, W, FALSE, weights = size))
  plain <- lm(y ~ x1 + g, data, weights = size)
  for (type in c("HC0", "HC1", "HC2", "HC3")) {
    expect_close(sandwich::vcovHC(fit, type), sandwich::vcovHC(plain, type))
  }
  expect_close(sandwich::vcovCL(fit, data$region), sandwich::vcovCL(plain, data$region, "HC0"))
  two_stage <- function(...) suppressWarnings(fit_of(sar, estimator = "2sls", ...))
  expect_close(sandwich::sandwich(two_stage()), vcov(two_stage(se = "hc")))
  expect_close(
    sandwich::vcovCL(two_stage(effects = ~region), data$region),
    vcov(two_stage(effects = ~region, cluster = ~region, small_sample = FALSE))
  )
  for (refused in list(fit_of(sdm_ml), fit_of(sar_error, estimator = "gmm"))) {
    expect_error(sandwich::vcovHC(refused), "A fit by (maximum likelihood|GMM).*robust")
  }
  refusal <- tryCatch(sandwich::vcovHC(fit_of(sar)), error = conditionMessage)
  expect_match(refusal, "covariance in the fit\\.")
  expect_false(grepl("\"robust\"", refusal))
})

test_that("emmeans gives the mean response, or without the spillover the trend", {
  skip_if_not_installed("emmeans")
  means <- function(fit, ...) summary(emmeans::emmeans(fit, ~g, ...))
  plain <- lm(y ~ x1 * g + poly(u, 2) + offset(x2), data)
  ours <- quietly(slx_ols(formula(plain), data, W, FALSE))
  expect_close(means(ours)[2:4], quietly(means(plain))[2:4])
  whole <- means(durbin, at = list(x1 = 1, u = 0.5))
  same <- transform(data, x1 = 1, u = 0.5, g = factor("b", levels(g)))
  expect_close(whole$emmean[2], mean(predict(durbin, same)))
  expect_output(print(whole), "Spillover included")
  contrasts <- function(fit, ...) {
    summary(emmeans::contrast(emmeans::emmeans(fit, ~g, ...), "trt.vs.ctrl"))[c("estimate", "SE")]
  }
  totals <- function(fit) subset(impacts(fit, variables = "g"), effect == "total")[3:4]
  expect_close(
    contrasts(durbin, spillover = FALSE), cbind(coef(durbin), errors_of(durbin))[c("gb", "gc"), ]
  )
  for (fit in list(durbin, quietly(sar(y ~ s(x1) + g, data, W, effects = ~region)))) {
    expect_close(contrasts(fit), totals(fit), 1e-4)
  }
  expect_error(means(suppressWarnings(fit_of(sar_nonlinear, row_sums = FALSE))), "impacts|data")
})

# Its release 1.0.0 takes this operator from base R, which has it only from 4.4. `make current` runs
# these tests as a user would.
local_marginaleffects <- function(env = parent.frame()) {
  testthat::skip_if_not_installed("marginaleffects")
  if (getRversion() >= "4.4") return(invisible())
  withr::local_environment(
    list("%||%" = rlang::`%||%`), name = "or", warn.conflicts = FALSE, .local_envir = env
  )
}

test_that("the mean prediction beside effects has lm's error, whatever the unit of case weights", {
  local_marginaleffects()
  average <- function(fit) {
    as.data.frame(marginaleffects::avg_predictions(fit))[c("estimate", "std.error")]
  }
  expected <- average(lm(y ~ x1 + g + factor(region), data, weights = size))
  for (unit in c(1, 1e4)) {
    data$people <- unit * data$size
    fit <- quietly(slx_ols(y ~ x1 + g, data, W, FALSE, weights = people, effects = ~region))
    expect_close(average(fit), expected, 1e-4)
  }
})

test_that("other packages get the weights and the levels of the rows that have an equation", {
  skip_if_not_installed("emmeans")
  skip_if_not_installed("insight")
  data$y[c(3, 50)] <- NA
  fit <- quietly(slx_ols(y ~ x1 + g, data, W, FALSE, weights = size))
  plain <- lm(y ~ x1 + g, data, weights = size)
  expect_close(insight::get_weights(fit), weights(plain))
  grid <- quietly(emmeans::ref_grid(fit))
  expect_close(grid@grid$.wgt., tapply(weights(plain), model.frame(plain)$g, sum))
  expect_close(predict(grid), predict(emmeans::ref_grid(plain)))
  data$g[7] <- NA
  grouped <- quietly(slx_ols(y ~ x1 + g, data, W, FALSE, effects = ~region))
  contrasts <- function(fit) predict(pairs(quietly(emmeans::emmeans(fit, "g"))))
  expect_close(contrasts(grouped), contrasts(lm(y ~ x1 + g + factor(region), data)))
})

test_that("marginaleffects gives total impacts, or for the trend coefficients", {
  local_marginaleffects()
  slopes <- function(fit, ...) {
    as.data.frame(marginaleffects::avg_slopes(fit, ...))[c("estimate", "std.error")]
  }
  expect_close(
    slopes(durbin, variables = "x1", type = "trend"), c(coef(durbin)[3], errors_of(durbin)[3]), 1e-4
  )
  expect_close(slopes(durbin, variables = "x1"), impacts(durbin)[3, 3:4], 1e-3)
  smooth <- quietly(slx(y ~ s(x1) + g, data, W, FALSE, effects = ~region))
  expect_close(
    suppressWarnings(slopes(smooth, variables = "x1")), impacts(smooth, variables = "x1")[3, 3:4],
    1e-3
  )
  fit <- fit_of(sar, row_sums = FALSE)
  expect_close(
    marginaleffects::predictions(fit, type = "trend")$estimate, predict(fit, type = "trend")
  )
})

test_each_model("insight and parameters give the fit's own numbers", function(model, name) {
  skip_if_not_installed("parameters")
  W <- weights_lattice(14)
  fit <- model(y ~ x1 + x2, simulated_data(W), W)
  table <- parameters::model_parameters(fit, ci = 0.9)
  expect_close(
    table[c("Coefficient", "SE", "CI_low", "CI_high")], tidy(fit, TRUE, 0.9)[-c(1, 4, 5)]
  )
  expect_close(table$Coefficient[match(names(coef(fit)), table$Parameter)], coef(fit))
  expect_output(print(table), "x2")
  expect_close(insight::get_parameters(fit)$Estimate, coef(fit))
  expect_close(insight::get_statistic(fit)$Statistic, coef(summary(fit))[, 3])
  expect_identical(insight::find_response(fit), "y")
  expect_identical(c(insight::n_obs(fit), nrow(insight::get_data(fit))), c(196L, 196L))
  expect_true(all(c("x1", "x2") %in% insight::find_predictors(fit, flatten = TRUE)))
  expect_true(insight::model_info(fit)$is_linear)
})

test_that("fits and impacts stand side by side in the formats that people publish", {
  for (package in c("modelsummary", "texreg", "broom", "knitr")) skip_if_not_installed(package)
  fits <- list(durbin, fit_of(sar_ml), fit_of(sar_error, effects = ~region))
  for (models in list(fits, lapply(fits, impacts))) {
    figure <- sprintf("%.2f", abs(tidy(models[[2]])$estimate[3]))
    for (make in list(texreg::screenreg, texreg::texreg, texreg::htmlreg)) {
      expect_match(expect_silent(make(models)), figure, fixed = TRUE)
    }
    expect_true(any(unlist(modelsummary::modelsummary(models, "data.frame", fmt = 2)) %in% c(
      figure, paste0("-", figure)
    )))
    # modelsummary writes files through tinytable, which does not load beside an old knitr.
    if (!requireNamespace("tinytable", quietly = TRUE)) next
    for (extension in c(".md", ".tex", ".html")) {
      file <- withr::local_tempfile(fileext = extension)
      withr::local_options(modelsummary_format_numeric_latex = "plain")
      modelsummary::modelsummary(models, file, fmt = 2)
      expect_match(paste(readLines(file, warn = FALSE), collapse = ""), figure, fixed = TRUE)
    }
  }
})

test_that("autoplot() draws the numbers of the tables", {
  skip_if_not_installed("ggplot2")
  drawn <- function(object, layer, ...) ggplot2::layer_data(ggplot2::autoplot(object, ...), layer)
  smooth <- quietly(sar(y ~ s(x1) + te(z, u, k = 3) + x2, data, W))
  band <- subset(drawn(smooth, 2), abs(x) < 1)
  expect_close(band$ymax, smooth_terms(smooth, band$x, terms = "s(x1)")$conf.high)
  expect_gt(nrow(drawn(smooth, 1, "surface")), 1000)
  expect_close(drawn(durbin, 1)$y, residuals(durbin))
  expect_close(drawn(smooth, 2, "coefficients")$x, coef(smooth)[c("rho", "x2", "lag.(Intercept)")])
  expect_close(drawn(durbin, 1, "map")$x, W$coords[, 1])
  curve <- impacts(smooth, variables = "x1", at = TRUE)
  for (table in list(impacts(durbin), impacts(durbin, 0:2), curve)) {
    expect_close(sort(drawn(table, 2)$ymin), sort(table$conf.low), floor = 1)
  }
  expect_identical(nrow(drawn(W, 1)), sum(links_in(W)))
  expect_identical(nrow(drawn(as_weights(as.matrix(W)), 1)), sum(links_in(W)))
  expect_error(ggplot2::autoplot(durbin, "smooth"), "for this fit")
})

test_that("maps use the user's polygons, matched by their ids", {
  for (package in c("ggplot2", "sf")) skip_if_not_installed(package)
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  W <- weights_contiguity(counties, ids = counties$NAME)
  fit <- sar(SID74 ~ BIR74, sf::st_drop_geometry(counties), W, id = "NAME")
  for (object in list(unit_impacts(fit), fit)) {
    which <- if (inherits(object, "semisar_fit")) "map"
    plot <- ggplot2::autoplot(object, which, map = counties[100:1, ])
    expect_equal(sf::st_coordinates(plot$data), sf::st_coordinates(counties))
  }
  expect_close(plot$data$value, residuals(fit))
  withr::local_pdf(NULL)
  expect_silent(plot(fit, map = counties))
  expect_error(plot(fit, map = counties[1:5, ]), "no map of the 100 units")
})

test_that("a table of impacts fits the console", {
  withr::local_options(width = 80)
  data$a_long_name_for_a_small_effect <- 1000 * data$x1
  lines <- capture.output(impacts(quietly(sar(y ~ a_long_name_for_a_small_effect, data, W))))
  expect_lte(max(nchar(lines)), 80)
  expect_length(grep("direct +indirect +total", lines), 1)
})
