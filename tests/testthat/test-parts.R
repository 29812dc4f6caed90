# The recipes of CONTRIBUTING.md, each with a toy part.

# Adds to one of the package's tables until the test ends.
local_entry <- function(table, entry, envir = parent.frame()) {
  before <- get(table, asNamespace("semisar"))
  set <- function(value) {
    unlockBinding(table, asNamespace("semisar"))
    assign(table, value, asNamespace("semisar"))
  }
  set(c(before, entry))
  withr::defer(set(before), envir)
}

local_methods <- function(kind, ...) {
  methods <- list(...)
  for (name in names(methods)) registerS3method(name, kind, methods[[name]], asNamespace("semisar"))
}

local_toy_model <- function(entry, envir = parent.frame()) {
  toy <- function(formula, data, W, estimator = NULL, se = NULL, effects = NULL, weights = NULL) {
    fit_model(specify(
      "toy", match.call(), formula, data, W,
      estimator = estimator, se = se, effects = effects, weights = rlang::enquo0(weights)
    ))
  }
  local_entry("model_table", list(toy = entry), envir)
  local_entry("model_functions", c(toy = "toy"), envir)
  assign("toy", toy, globalenv())
  withr::defer(rm("toy", envir = globalenv()), envir)
  toy
}

set.seed(1)
W <- weights_knn(random_points(60), 4)
data <- simulated_data(W)

# A kind of mean that the package has never seen: the columns, plus a known slope on x1 that differs
# by unit. The fit comes from an offset, so that everything it should answer is known.
test_that("a new kind of mean works in the shared methods without a change to them", {
  known <- sar_ml(y ~ x1 + x2 + offset(x1 * x2), data, W)
  fit <- known
  fit$parts[["mean"]] <- "tilted"
  fit$frame$offset <- 0 * data$y
  local_methods(
    "tilted",
    part_trend = function(fit, role, units) NextMethod() + units$x[, "x1"] * units$x[, "x2"],
    mean_varying = function(fit, regressors) {
      lapply(c("x2", "x1"), function(other) list(own = fit$frame$x[, other]))
    },
    part_facts = function(fit, role) {
      list(heading = "Tilted by x1 x2", terms = "tilt", panels = list(tilt = residual_panel))
    },
    part_summary = function(fit, role) list(tests = test_row("Tilt", 1, 1, 0.3)),
    part_smooth = function(fit, role) {
      list(list(name = "x2", values = data$x2, evaluate = function(at, derivative) {
        data.frame(term = "tilt", at = at, estimate = at, variance = 1)
      }))
    }
  )
  for (type in c("trend", "reduced", "blup")) {
    expect_equal(predict(fit, type = type), predict(known, type = type))
  }
  expect_equal(simulate(fit, seed = 1), simulate(known, seed = 1))
  w <- as.matrix(W)
  expected <- dense_impact_matrix(coef(fit)[["rho"]] * w, w, coef(fit)[["x1"]] + data$x2)
  expect_equal(impact_matrix(fit, "x1"), expected, ignore_attr = TRUE)
  expect_close(impacts(fit)$estimate[1:3], averages_of(expected))
  expect_output(print(summary(fit)), "Tilted by x1 x2.*Tilt: 1 on 1 df")
  expect_identical(smooth_terms(fit, 0.5)$estimate, 0.5)
  smaller <- sar_ml(y ~ x1, data, W)
  expect_close(anova(smaller, fit)$Chisq[2], 2 * (logLik(known) - logLik(smaller)))
  expect_error(impacts(fit, se = "simulation"), class = "semisar_error_argument")
  withr::local_pdf(NULL)
  expect_invisible(plot(fit, "tilt"))
})

test_that("a new mean with an Absorber is used, or else refused by the rules and by the core", {
  toy <- local_toy_model(
    model_entry("SAR", "rho", c("ml", "robust", "2sls"), mean = "trend", absorbs = TRUE)
  )
  local_methods("trend", mean_absorber = function(fit) {
    list(
      kind = "kernel", index = data$u, z = matrix(1, 60), kernel = "gaussian", bandwidth = 0.3,
      rule = "given"
    )
  })
  for (estimator in c("ml", "robust")) {
    known <- varying_ml(y ~ x1, data, W, ~1, ~u, 0.3, "gaussian", estimator = estimator)
    expect_same_fit(toy(y ~ x1 - 1, data, W, estimator), known)
  }
  expect_error(toy(y ~ x1, data, W, "2sls"), "profiled out.*Leave out `estimator`")
  expect_error(toy(y ~ x1, data, W, effects = ~g), "profiled out.*as factors")
  problem <- fitted_problem(toy(y ~ x1 - 1, data, W), held = NULL)
  refused <- function(call) {
    expect_error(core(call), "cannot use it", class = "semisar_error_internal")
  }
  refused(cpp_fit_moments(problem))
  effects <- fitted_problem(sar_ml(y ~ x1, data, W, effects = ~g))["effects"]
  refused(cpp_fit_likelihood(replace(problem, "effects", effects), "none"))
  problem$terms$rho$role <- "error"
  refused(cpp_fit_likelihood(problem, "none"))
})

# Least squares on W y, with rho last among the regressors.
test_that("a new estimator gets impacts, tables, refusals and advice", {
  toy <- local_toy_model(model_entry("SAR", "rho", c("naive", "robust")))
  local_entry("estimator_table", list(naive = list(se = "classical")))
  local_methods(
    "naive",
    estimator_fit = function(model, problem) {
      plain <- lm(problem$y ~ 0 + lag_by(problem$terms$rho$weights, problem$y) + problem$x)
      table <- parameter_table(model$frame, c(rho = coef(plain)[[1]]), coef(plain)[-1], vcov(plain))
      mean <- drop(problem$x %*% coef(plain)[-1])
      new_fit(model, table, unname(residuals(plain)), sigma = sigma(plain), mean = mean)
    },
    part_facts = function(fit, role) list(method = "naive least squares"),
    part_summary = function(fit, role) list(advice = advise(fit, "Biased.", estimator = "robust"))
  )
  fit <- toy(y ~ x1, data, W, se = "classical")
  slopes <- coef(lm(y ~ spatial_lag(W, y) + x1, data))
  expect_close(impacts(fit)$estimate[3], slopes[[3]] / (1 - slopes[[2]]))
  expect_output(print(summary(fit)), "by naive least squares")
  expect_match(summary(fit)$advice, "estimator = \"robust\", se = NULL", fixed = TRUE)
  expect_error(toy(y ~ x1, data, W, se = "hc"), "one of \"robust\", \"classical\"")
  expect_identical(tidy(fit)$term, c("rho", "(Intercept)", "x1"))
})

test_that("a new rule refuses with its remedy, and changes what is advised and offered", {
  fit <- sar_ml(y ~ x1, data, W, weights = exp(x2))
  expect_match(advise(fit, "Because.", estimator = "robust"), "robust")
  local_entry("combination_rules", list(
    rule(~ weights && estimator == "robust", "No {model}() so.", without("weights")),
    rule(~ weights && model == "slx", "Never.", without("weights"))
  ))
  expect_error(update(fit, estimator = "robust"), "No sar() so. Leave out `weights`.", fixed = TRUE)
  expect_null(advise(fit, "Because.", estimator = "robust"))
  expect_null(completed(list(model = "slx"), list(weights = TRUE)))
})

test_that("nothing assumes that rho comes first", {
  fit <- sdm(y ~ x1 + x2, data, W)
  order <- c(2:6, 1)
  moved <- fit
  moved$parameters <- lapply(
    fit$parameters, function(x) if (is.matrix(x)) x[order, order] else x[order]
  )
  answers <- function(one) {
    list(
      impacts(one, 0:1), impacts(one, variables = "x1"), unit_impacts(one), summary(one)$tests,
      predict(one, interval = "confidence"), spatial_tests(one), anova(one)[c("rho", "x1"), ]
    )
  }
  expect_equal(answers(moved), answers(fit))
})
