# counterfactual(), and the intervals and covariances of impacts.

set.seed(1)
W <- weights_knn(random_points(150), 4)
w <- unname(as.matrix(W))
data <- simulated_data(W)

test_each_model("a counterfactual is a difference of predictions", function(model, name) {
  fit <- model(y ~ x1 + x2 + z, data, W)
  changed <- transform(data, x1 = x1 + (g == "a") / 5)
  table <- suppressWarnings(counterfactual(fit, changed))
  expect_close(table$estimate, suppressWarnings(predict(fit, changed) - predict(fit)), 1e-7, 0.1)
  groups <- suppressWarnings(counterfactual(fit, changed, by = ~g))
  expect_close(groups$estimate, tapply(table$estimate, data$g, mean), 1e-7, 0.1)
  expect_identical(groups$g, sort(unique(data$g)))
  # A curved feedback is linearised at the data for impacts, and not at its reduced form.
  if (has_block(fit, "curve")) {
    gradient <- jacobian(function(values) {
      moved <- with_parameters(fit, values)
      tapply(suppressWarnings(predict(moved, changed) - predict(moved)), data$g, mean)
    }, fit$parameters$values)
    errors <- sqrt(delta_variances(gradient, working_covariance(fit)))
    return(expect_close(groups$std.error, errors, 1e-3))
  }
  for (variable in c("x1", "z")) {
    all <- counterfactual(fit, replace(data, variable, data[[variable]] + 1), ~1)
    expect_close(all[-1], impacts(fit, variables = variable)[3, names(all)[-1]], 2e-4, 0.01)
  }
})

test_each_model("the covariance of impacts has their errors and sums", function(model, name) {
  fit <- model(y ~ x1 + x2 + z, data, W)
  for (table in list(impacts(fit), impacts(fit, variables = c("z", "x1")))) {
    covariance <- vcov(table)
    expect_close(sqrt(diag(covariance)), table$std.error, 1e-8, 0.01)
    expect_close(colSums(covariance[1:2, ]), covariance[3, ], 1e-7, 1e-3)
    expect_identical(vcov(table[c(6, 1), ]), covariance[c(6, 1), c(6, 1)])
    expect_identical(names(coef(table)), tidy(table)$term)
    expect_close(confint(table, level = 0.95), confint(table), 1e-8, 0.01)
  }
})

test_that("the errors of single units are those of the dense delta method", {
  fit <- sdm(y ~ x1, data, W)
  matrix_at <- function(b) solve(diag(150) - b[[1]] * w, diag(b[[3]], 150) + b[[4]] * w)
  errors <- function(get) {
    sqrt(delta_variances(jacobian(function(b) c(get(matrix_at(b))), coef(fit)), vcov(fit)))
  }
  units <- unit_impacts(fit, interval = "confidence", level = 0.9)
  expect_equal(units[1:5], unit_impacts(fit)[1:5])
  expect_close(
    units[paste0(c("direct", "received", "emitted"), ".std.error")],
    lapply(c(diag, rowSums, colSums), errors), 1e-4
  )
  expect_close(units$direct.conf.high, units$direct + qnorm(0.95) * units$direct.std.error)
  columns <- impact_matrix(fit, "x1", c(9, 2), interval = "confidence")
  expect_equal(columns$estimate, impact_matrix(fit, "x1", c(9, 2)))
  expect_close(columns$std.error, errors(function(s) s[, c(9, 2)]), 1e-4, 1e-4)
  change <- data$u * (data$g == "b")
  table <- counterfactual(fit, transform(data, x1 = x1 + change))
  expect_close(table$std.error, errors(function(s) s %*% change), 1e-4, 1e-3)
  both <- jacobian(function(b) averages_of(matrix_at(b)), coef(fit))
  expect_close(vcov(impacts(fit)), both %*% vcov(fit) %*% t(both), 1e-5)
})

test_that("a varying coefficient's noise reaches the impacts of single units", {
  fit <- sar_varying(y ~ x1, data, W, ~z, ~u, bandwidth = 0.4, rho = 0)
  units <- unit_impacts(fit, interval = "confidence")
  one <- counterfactual(fit, transform(data, z = z + (1:150 == 4)))
  expect_close(one[4, c("estimate", "std.error")], units[units$term == "z", c(3, 6)][4, ], 1e-6)
  by_unit <- impacts(fit, variables = "z", by = ~ I(seq_along(z) == 4))
  expect_close(one$std.error[4], by_unit$std.error[4], 1e-6)
})

test_that("a change carries over in a dynamic panel, and needs only its own rows", {
  set.seed(1)
  lattice <- weights_lattice(6)
  long <- simulated_panel(lattice, 6)
  fit <- fit_panel(sar, long, lattice, effects = ~id, dynamic = TRUE)
  table <- counterfactual(fit, transform(long[long$year == 2003, ], x1 = x1 + 1), by = ~year)
  path <- impacts(fit, horizon = 0:3, cumulative = FALSE)
  path <- path[path$term == "x1" & path$effect == "total", ]
  expect_close(table$estimate, c(0, path$estimate), 1e-7, 0.1)
  expect_close(table$std.error, c(0, path$std.error), 1e-3, 0.01)
  expect_named(counterfactual(fit, long)[1:3], c("id", "time", "estimate"))
  expect_error(
    counterfactual(fit, transform(long[long$year == 2006, ], year = 2007)), "predict\\(\\)"
  )
  expect_identical(nrow(unit_impacts(fit, "long", interval = "confidence")), 72L)
})

test_that("what a counterfactual cannot be is refused, and the rest is drawn", {
  fit <- sar(y ~ x1, data, W, effects = ~g)
  expect_error(counterfactual(fit), "`newdata` is missing")
  expect_error(counterfactual(fit, data[1:9, ]), "row for each")
  expect_error(counterfactual(fit, transform(data, g = "a")), "variable of `effects`")
  expect_error(vcov(rbind(impacts(fit), impacts(fit, level = 0.9))), "no covariance")
  changed <- transform(data, x1 = x1 - (u > 0.8), treated = u > 0.8)
  withr::local_pdf(NULL)
  for (table in list(counterfactual(fit, changed), counterfactual(fit, changed, ~treated))) {
    expect_invisible(plot(table))
    if (requireNamespace("ggplot2", quietly = TRUE)) {
      expect_no_warning(print(ggplot2::autoplot(table)))
    }
  }
})

test_that("classes of signed values mirror each other about zero", {
  values <- c(rnorm(200), 6, 0)
  classes <- signed_classes(values)
  mirrored <- signed_classes(-values)
  expect_identical(classes$class, length(classes$labels) + 1 - mirrored$class)
  expect_identical(classes$colours[classes$class[202]], diverging_colours(0))
  expect_length(signed_classes(rep(2, 5))$labels, 1)
})

test_that("the table for a paper is one call, and impacts print as a table in R Markdown", {
  for (package in c("modelsummary", "broom", "texreg", "knitr")) skip_if_not_installed(package)
  fits <- list(SAR = sar(y ~ x1 + x2, data, W, effects = ~g), SDM = sdm(y ~ x1 + x2, data, W))
  tables <- lapply(fits, impacts)
  table <- modelsummary::modelsummary(tables, "data.frame", shape = term ~ model + effect)
  expect_identical(table$term[table$statistic == "estimate"], c("x1", "x2"))
  expect_identical(table[["SDM / total"]][3], sprintf("%.3f", tables$SDM$estimate[6]))
  expect_true(
    all(c("rho", "Num.Obs.", "Effects", "Estimated by", "Standard errors") %in% table$term)
  )
  table <- modelsummary::modelsummary(fits, "data.frame")
  expect_equal(table[table$term == "Effects", names(fits)], list("g", "None"), ignore_attr = TRUE)
  expect_true("Standard errors of the fit" %in% table$term)
  expect_error(texreg::screenreg(tables, beside = TRUE), "unname")
  text <- texreg::screenreg(unname(tables), beside = TRUE)
  expect_match(text, "SAR direct +SAR indirect +SAR total +SDM direct +SDM indirect +SDM total")
  expect_match(text, paste0("x2 .*", sprintf("%.2f", tables$SDM$estimate[6]), ".*rho.*Effects: g"))
  knitted <- knitr::knit(text = "```{r}\ntables$SAR\n```", quiet = TRUE, envir = environment())
  expect_match(knitted, "Table: Impacts.*\\|x2 +\\|")
  expect_close(glance(fits$SDM)$reduced.r.squared, cor(data$y, predict(fits$SDM))^2)
})

test_that("parameters and performance give a fit's own limits and R-squared", {
  for (package in c("parameters", "performance")) skip_if_not_installed(package)
  fit <- sar(log(y + 20) ~ x1 + x2, data, W)
  expect_close(parameters::ci(fit, 0.9)[c("CI_low", "CI_high")], confint(fit, level = 0.9))
  expect_close(performance::r2(fit), cor(log(data$y + 20), fitted(fit))^2)
  tables <- lapply(list(a = fit, b = update(fit, . ~ x1)), parameters::model_parameters)
  both <- parameters::compare_parameters(tables)
  expect_close(both$Coefficient.a, coef(fit)[both$Parameter])
})
