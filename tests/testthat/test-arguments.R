# The manual's table of which argument works with which model.

table <- read.csv(system.file("extdata", "arguments.csv", package = "semisar"))
set.seed(1)
W <- weights_lattice(12)
long <- transform(simulated_panel(W), size = exp(rnorm(576)), q = rnorm(576))
M <- weights_lattice(12, type = "queen")
long$x <- long$x2
long$g <- long$region < 3
long$p <- long$q + rnorm(576) / 2
section <- long[long$year == 2001, ]

for (row in seq_len(nrow(table))) {
  test_that(paste("the table of arguments is true for", table$argument[row]), {
    smooth <- startsWith(table$argument[row], "s(x)")
    in_panel <- table$with[row] == "panel"
    formula <- if (smooth) "y ~ x1 + s(x2)" else "y ~ x1 + x2"
    if (table$with[row] == "smooth") formula <- "y ~ x1 + s(x, bs = 'cc')"
    if (table$with[row] == "binary") formula <- "y > median(y) ~ x1 + x2"
    given <- c(
      formula, if (in_panel) "long" else "section",
      if (!startsWith(table$argument[row], "W =")) "W", "id = 'id'",
      if (!smooth) table$argument[row],
      if (in_panel && !startsWith(table$argument[row], "time")) "time = 'year'"
    )
    for (model in names(table)[-(1:2)]) {
      arguments <- toString(c(given, if (model == "sar_varying") "index = ~u"))
      result <- tryCatch(
        class(quietly(suppressWarnings(eval(str2lang(paste0(model, "(", arguments, ")")))))),
        semisar_error_argument = function(error) "refused"
      )
      expected <- if (table[row, model] == "yes") "semisar_fit" else "refused"
      expect_identical(utils::tail(result, 1), expected, label = model)
    }
  })
}

# Random calls of up to six options, of which most break several rules.
test_that("every refusal has a remedy that breaks no rule, and every rule can be broken", {
  set.seed(1)
  broken <- NULL
  for (draw in 1:12000) {
    model <- sample(names(model_table), 1)
    offered <- Filter(function(name) takes_arguments(model, name), all_options)
    choices <- list(model = model, options = sample(offered, sample(6, 1)))
    if (draw %% 2 == 0) choices$options <- union(choices$options, c("id", "time"))
    if (draw %% 4 == 0) {
      named <- all.vars(sample(combination_rules, 1)[[1]]$when)
      choices$options <- intersect(c(named, "id", "time"), offered)
    }
    if (draw %% 3 == 0) choices$estimator <- sample(model_table[[model]]$estimators, 1)
    if (draw %% 7 < 4 && model == "sar_varying") {
      choices$smoother <- sample(c("kernel", "spline"), 1)
    }
    if (draw %% 5 < 2) choices$se <- sample(gather(estimator_table, "se"), 1)
    # Rules about one estimator's covariance are seldom met by chance.
    if (draw %% 4 == 0 && all(c("kind", "se") %in% named)) {
      choices$estimator <- if ("ml" %in% model_table[[model]]$estimators) "ml"
      choices$se <- sample(c("robust", "observed"), 1)
    }
    choices <- changed(choices, NULL)
    error <- tryCatch(check_rules(choices), semisar_error = identity)
    if (is.null(error)) next
    broken <- c(broken, broken_rule(choices))
    left <- lapply(error$remedies, function(change) broken_rule(changed(choices, change)))
    if (length(left) == 0 || length(unlist(left)) > 0) fail(deparse1(choices))
  }
  # The other two need an estimator or a mean that no function offers, as in test-parts.R.
  never <- vapply(combination_rules[-broken], function(rule) all.vars(rule$when)[1], "")
  expect_identical(never, c("estimator", "absorbs"))
})

test_that("advice after the fit asks the rules too", {
  instrumented <- sar(y ~ x1, section, W, id = "id", endogenous = ~p, instruments = ~q)
  expect_error(logLik(instrumented), "summary\\(\\)\\.$")
  expect_error(logLik(sar(y ~ x1, section, W, id = "id", estimator = "2sls")), "\"robust\"")
  expect_error(impacts(instrumented, horizon = "long"), "long run\\.$")
  pooled <- fit_panel(sar, long, W)
  expect_error(impacts(pooled, horizon = "long"), "Add `dynamic = TRUE`")
  expect_error(ranef(pooled), "add `random = TRUE`")
  expect_error(ranef(fit_panel(sar, long, W, effects = ~id)), "fixed ones\\.$")
  expect_error(fixef(fit_panel(sar, long, W, weights = size, random = TRUE)), "regressors\\.$")
})

test_that("a fit names the estimator that ran, and has only the listed fields", {
  panel <- function(model, ...) suppressWarnings(fit_panel(model, long, W, ...))
  smooth <- y ~ x1 + s(x2)
  fits <- list(
    dynamic = panel(sar_ml, dynamic = TRUE), random_ml = panel(sar_ml, random = TRUE),
    reml = panel(sar_ml, formula = smooth), penalised_ols = panel(slx_ols, formula = smooth),
    ols = panel(slx), curve_ml = panel(nonlinear_ml), random_robust = panel(sar, random = TRUE),
    robust = panel(sar), "2sls" = panel(sar, endogenous = ~p, instruments = ~q)
  )
  expect_identical(unname(vapply(fits, function(fit) fit$parts[["estimator"]], "")), names(fits))
  expect_identical(fits$dynamic$estimator, "dynamic")
  section$x1[1] <- NA
  section <- section[order(as.integer(section$id)), ]
  fits <- c(
    fits, suppressWarnings(lapply(all_models, function(model) model(y ~ x1 + x2, section, W)))
  )
  fits$cv <- quietly(varying_ml(y ~ x1, section, W, ~z, ~u))
  fits$kernel <- panel(slx, se = "driscoll_kraay")
  fits$counts <- panel(sar, formula = round(rank(y) / 50) ~ x1, family = "poisson", effects = ~id)
  # Only saved fits have an omitted bend.
  expect_setequal(c(unlist(lapply(fits, names)), "omitted_bend"), names(fit_fields))
})
