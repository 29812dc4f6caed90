# What the sweep asks of each model. Every outcome has to be right, or one of our own errors, and
# fixtures/sweep.csv says which of the two.

# The value, or NULL if the package refuses. Any other error, and any warning that is not ours,
# reaches the test.
or_refused <- function(expression) {
  tryCatch(
    suppressMessages(suppressWarnings(expression, classes = "semisar_warning")),
    semisar_error = function(error) if (inherits(error, "semisar_error_internal")) stop(error)
  )
}

# The fit, or else the kind of the refusal: "rule" for one by the table of rules.
fit_or_refusal <- function(case, on_error = identity) {
  kind <- NULL
  fit <- or_refused(withCallingHandlers(
    eval(case$call, case$env),
    semisar_error = function(error) {
      on_error(error)
      kind <<- if ("remedies" %in% names(error)) "rule" else sub(".*_", "", class(error)[1])
    }
  ))
  if (is.null(fit)) sub("^fit$", "no estimate", kind) else fit
}

seeded_case <- function(model, options) {
  letters <- utf8ToInt(paste(model, toString(options)))
  set.seed(sum(letters * seq_along(letters)))
  sweep_case(model, options)
}

# Runs every check on one model. Returns its `outcome`, which is "fit" or the kind of the refusal,
# and the methods that `refuse` the fit.
sweep_model <- function(model, options) {
  case <- seeded_case(model, options)
  withr::local_options(semisar.paths = if (case$long) c(blocked_qr = TRUE))
  fit <- fit_or_refusal(case, function(error) expect_remedies_work(error, case))
  # Without the row sums, the base level of a lagged factor may matter.
  twin <- disguised_case(case, rebase = !isFALSE(case$call$row_sums))
  other <- or_refused(eval(twin$call, twin$env))
  testthat::expect_identical(is.null(other), is.character(fit))
  if (is.character(fit)) return(list(outcome = fit))
  expect_same_answers(fit, other, twin$rows)
  refuse <- expect_methods_run(fit)
  # The dense formulas for incomplete rows are in the tests of gaps.
  if (!case$long && !has_gaps(fit$frame)) {
    (if (is_latent(fit)) expect_dense_latent else expect_dense_formulas)(fit, case)
  }
  expect_one_reference(fit, case)
  expect_advice_works(fit, case)
  expect_unchanged_by_edits(fit, case)
  list(outcome = "fit", refuse = paste(refuse, collapse = " "))
}

impacts_of_x1 <- function(fit) impacts(fit, variables = "x1", se = "delta")

expect_same_answers <- function(fit, other, rows) {
  same <- function(get, scale = 1) {
    answers <- lapply(list(other, fit), function(one) unlist(or_refused(get(one))))
    testthat::expect_identical(length(answers[[1]]), length(answers[[2]]))
    if (all(is.na(answers[[2]]))) return(testthat::expect_true(all(is.na(answers[[1]]))))
    size <- max(abs(answers[[2]]), 1e-3, na.rm = TRUE)
    expect_close(answers[[1]] / scale, answers[[2]], 1e-4, size, deparse1(body(get)))
  }
  # The values of each fit's rows, in the order of the original data.
  sorted <- function(one, values) {
    values <- as.matrix(values)
    own <- as.integer(rownames(values))
    values[order(if (identical(one, other)) rows[own] else own), ]
  }
  same(spatial_of)
  same(function(one) summary(one)$coefficients["x2", 3:4])
  unit <- if (is_limited(fit) && fit$frame$outcome$kind != "tobit") 1 else 100
  same(function(one) sorted(one, residuals(one)), unit)
  same(function(one) impacts_of_x1(one)[c("estimate", "std.error", "conf.low")], unit / 1e4)
  same(function(one) impacts_of_x1(one)$p.value)
  same(function(one) sorted(one, predict(one, interval = "prediction")), 100)
  same(function(one) summary(one)$tests$p.value)
  same(function(one) spatial_tests(one)$p.value)
  same(function(one) spatial_tests(one)$statistic)
}

# Returns the names of the methods that refuse the fit.
expect_methods_run <- function(fit) {
  withr::local_pdf(NULL)
  used <- !is.na(residuals(fit))
  testthat::expect_identical(sum(used), nobs(fit))
  testthat::expect_output(print(summary(fit)), "Standard errors")
  of_x1 <- function(table) table[table$term == "x1", ]
  impact <- function(...) of_x1(impacts(fit, ...))[c("estimate", "std.error")]
  moved <- transform(fit$frame$data, x1 = fit$frame$data$x1 + 0.1)
  methods <- alist(
    tidy = tidy(fit, TRUE)[tidy(fit)$term %in% names(coef(fit))[is_free_coefficient(fit)], ],
    glance = glance(fit)[c("sigma", "nobs")],
    augment = augment(fit)$.resid[used],
    simulate = simulate(fit, seed = 1)[used, ],
    trend = predict(fit, type = "trend")[used],
    blup = predict(fit, type = "blup")[used],
    interval = predict(fit, interval = "confidence")[used, ],
    impacts = impact(),
    orders = impact(0:1),
    long = impact(horizon = "long"),
    path = impact(horizon = 0:2),
    units = of_x1(unit_impacts(fit)),
    matrix = impact_matrix(fit, "x1", 1:2),
    smooths = smooth_terms(fit)[c("estimate", "conf.low")],
    counterfactual = counterfactual(fit, moved, ~g),
    fixef = fixef(fit),
    ranef = ranef(fit),
    tests = nrow(spatial_tests(fit)),
    linearity = linearity_test(fit, B = 7)$p.value,
    glr = glr_test(fit, B = 7)$p.value,
    plot = length(plot(fit))
  )
  names(Filter(x = methods, function(call) {
    answer <- or_refused(list(eval(call)))
    numbers <- if (is.list(answer[[1]])) Filter(is.numeric, answer[[1]]) else answer
    testthat::expect_true(all(is.finite(unlist(numbers))), label = deparse1(call))
    is.null(answer)
  }))
}

# The weights among the rows of a fit, cut and standardised by hand.
dense_weights <- function(data, W) {
  w <- unname(as.matrix(W)[data$id, data$id]) * outer(data$year, data$year, "==")
  if (W$style == "row") w / pmax(rowSums(w), 1e-300) else w
}

# The matrices of the call by the names of their parameters, and those that lag the regressors by
# the prefixes of their columns.
dense_lags <- function(case, data) {
  w <- dense_weights(data, case$env$W)
  m <- dense_weights(data, case$env$M)
  is_set <- is.call(case$call[[4]])
  z <- if ("east" %in% all.vars(case$call$rho)) {
    cbind(data$east <= 0.4, data$east > 0.4)
  } else if ("r" %in% all.vars(case$call$rho)) {
    cbind(1, predict(splines::ns(case$env$data$r, 2), data$r))
  }
  durbin <- if (is_set) list(lag.a. = w, lag.b. = m) else list(lag. = w)
  list(
    feedback = if (is_set) list(w, m) else if (is.null(z)) list(w) else scaled_rows(w, z),
    durbin = if (is.null(case$call[["W_durbin"]])) durbin else list(lag. = m),
    error = if (is.null(case$call[["W_error"]])) w else m
  )
}

rho_of <- function(fit) spatial_of(fit)[startsWith(names(spatial_of(fit)), "rho")]

expect_dense_formulas <- function(fit, case) {
  if (case$model == "sar_nonlinear") return(invisible())
  e <- stats::na.omit(residuals(fit))
  data <- case$env$data[names(e), ]
  lags <- dense_lags(case, data)
  a <- diag(length(e)) - combined(lags$feedback, rho_of(fit))
  b <- diag(length(e)) - sum(spatial_of(fit)[names(spatial_of(fit)) == "lambda"]) * lags$error
  trend <- or_refused(predict(fit, type = "trend"))[names(e)]
  expect_close(e, b %*% (a %*% data$y - trend), 1e-6, 1)
  reduced <- or_refused(predict(fit))[names(e)]
  if (!is.null(reduced)) expect_close(reduced, solve(a, trend), 1e-6, 1)
  slopes <- function(name) {
    values <- replace(coef(fit), is.na(coef(fit)), 0)
    at <- function(names) ifelse(names %in% names(values), values[names], 0)
    diag(at(paste0(name, "x1")) + at(paste0(name, "x1:g", data$g)))
  }
  found <- or_refused(impacts(fit, variables = "x1"))
  if (!is.null(found)) {
    lagged <- Map(function(w, name) w %*% slopes(name), lags$durbin, names(lags$durbin))
    expect_close(found$estimate, averages_of(solve(a, Reduce(`+`, lagged, slopes("")))), 1e-6, 0.01)
  }
  plain <- is.null(summary(fit)$smooths) && case$model != "sar_varying" &&
    !isTRUE(case$call$random) && is.null(case$call$dynamic)
  if (plain) expect_dense_estimates(fit, case, data, lags)
}

# The latent means follow the reduced form, and a probit's probabilities its variances too.
expect_dense_latent <- function(fit, case) {
  trend <- stats::na.omit(or_refused(predict(fit, type = "trend")))
  lags <- dense_lags(case, case$env$data[names(trend), ])
  matrices <- if (case$model == "sar_error") list(lags$error) else lags$feedback
  rho <- if (case$model == "slx") numeric(length(matrices)) else spatial_of(fit)
  inverse <- solve(diag(length(trend)) - combined(matrices, rho))
  exposure <- exposure_of(fit, fit$frame$offset)
  means <- if (case$model == "sar_error") trend else inverse %*% (trend - exposure) + exposure
  found <- or_refused(predict(fit, type = if (is_limited(fit)) "link" else "reduced"))
  expect_close(found[names(trend)], means, 1e-6, 1)
  has_priors <- !is.null(fit[["integrated"]]$ratios)
  if (!identical(case$call$family, "probit") || has_priors) return(invisible())
  expect_close(predict(fit)[names(trend)], stats::pnorm(means / sqrt(rowSums(inverse^2))), 1e-6, 1)
}

# Case weights multiply each row by their root s, which turns W into s W / s.
expect_dense_estimates <- function(fit, case, data, lags) {
  s <- if (is.null(case$call$weights)) rep(1, nrow(data)) else sqrt(eval(case$call$weights, data))
  offset <- if ("o" %in% all.vars(case$call[[2]])) data$o else 0
  x <- s * model.matrix(fit)
  x <- x[, !is.na(coef(fit)[colnames(x)]), drop = FALSE]
  effects <- x[, 0]
  if (!is.null(case$call$effects)) effects <- dense_dummies(data, eval(case$call$effects), s)
  ws <- lapply(lags$feedback, rescaled, s)
  m <- rescaled(lags$error, s)
  y <- s * data$y
  start <- spatial_of(fit)
  e <- s * residuals(fit)[rownames(data)]
  b <- diag(length(y)) - sum(start[names(start) == "lambda"]) * m
  target <- b %*% (y - combined(ws, rho_of(fit)) %*% y - s * offset)
  if (!fit$estimator %in% c("2sls", "gmm")) {
    expect_close(e, qr.resid(qr(b %*% cbind(effects, x)), target), 1e-6, 1)
  }
  if (any(offset != 0) || is.numeric(case$call$rho) || length(start) == 0) return(invisible())
  is_plain <- ncol(effects) == 0 && is.null(case$call$endogenous) && !fit$frame$has_blocks
  expected <- switch(fit$estimator,
    ml = dense_within(y, x, ws, effects, start, m),
    robust = if (is_plain) dense_robust(y, x, ws, start, m),
    "2sls" = if (is_plain && length(ws) == 1) {
      dense_two_stage(y, x, ws[[1]])
    } else if (is_plain && length(ws) == 2) {
      dense_joint_two_stage(y, x, ws)
    }
  )
  if (is.null(expected)) return(invisible())
  tolerance <- if (fit$estimator == "2sls") 1e-6 else 1e-5
  expect_close(start, expected$coefficients[seq_along(start)], tolerance, 0.1)
}

# The test of one coefficient is the same wherever it appears.
expect_one_reference <- function(fit, case) {
  if (fit$estimator == "differencing") return(invisible())
  for (table in list(tidy(fit, TRUE), or_refused(impacts_of_x1(fit)))) {
    has_zero <- table$conf.low <= 0 & table$conf.high >= 0
    tested <- !is.na(table$p.value)
    testthat::expect_identical((table$p.value >= 0.05)[tested], has_zero[tested])
    if (!is.null(fit$parameters[["test_df"]])) next
    tails <- 2 * stats::pt(-abs(as.double(table$statistic)), min(stats::df.residual(fit), Inf))
    testthat::expect_equal(log(as.double(table$p.value)), log(tails))
  }
  if (any(c("lag.x2", "lag.a.x2") %in% names(coef(fit)))) return(invisible())
  p <- summary(fit)$coefficients["x2", 4]
  same <- function(other) expect_close(log(other + 1e-300), log(p + 1e-300), 1e-5)
  same(anova(fit)["x2", "Pr(>Chisq)"])
  same(tidy(fit)$p.value[tidy(fit)$term == "x2"])
  call <- case$call
  call[[2]] <- stats::update(stats::as.formula(call[[2]]), . ~ . - x2 - twice)
  smaller <- or_refused(eval(call, case$env))
  if (is.null(smaller)) return(invisible())
  table <- anova(smaller, fit)
  if (is.na(table$Chisq[2])) return(testthat::expect_output(print(table), "have no test"))
  if (!compares_likelihoods(fit)) same(table[["Pr(>Chisq)"]][2])
}

# A line that gives a call has to give one that runs, and that ends the line.
expect_advice_works <- function(fit, case) {
  env <- list2env(list(fit = fit), parent = case$env)
  for (line in grep("update(", summary(fit)$advice, fixed = TRUE, value = TRUE)) {
    call <- str2lang(sub("^.* Use (update\\(.*\\))\\.$", "\\1", line))
    # Whether an estimate exists depends on the data, and no advice can know that.
    mended <- tryCatch(
      suppressMessages(suppressWarnings(eval(call, env), classes = "semisar_warning")),
      semisar_error_fit = function(error) if ("remedies" %in% names(error)) stop(error)
    )
    if (is.null(mended)) next
    testthat::expect_false(any(startsWith(summary(mended)$advice, sub(" Use .*", "", line))), line)
  }
}

# A refusal by the table of rules has to offer a remedy, and each has to give a fit, unless the data
# allow none.
expect_remedies_work <- function(error, case) {
  if (!"remedies" %in% names(error)) return(invisible())
  testthat::expect_gt(length(error$remedies), 0, label = conditionMessage(error))
  for (change in error$remedies) {
    outcome <- tryCatch(
      suppressMessages(suppressWarnings(eval(changed_call(case$call, change), case$env))),
      semisar_error = identity
    )
    refused <- inherits(outcome, "semisar_error_argument") || "remedies" %in% names(outcome)
    testthat::expect_false(refused, paste(conditionMessage(error), "Then:", outcome[["message"]]))
  }
}

expect_unchanged_by_edits <- function(fit, case) {
  if (!requireNamespace("data.table", quietly = TRUE)) return(invisible())
  before <- serialize(list(fitted(fit), augment(fit), model.frame(fit), weights(fit)), NULL)
  data.table::setorderv(case$env$data, "x2")
  after <- list(fitted(fit), augment(fit), model.frame(fit), weights(fit))
  testthat::expect_equal(
    after, unserialize(before), ignore_formula_env = TRUE, ignore_attr = "terms"
  )
}
