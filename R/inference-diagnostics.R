#' Tests for spatial dependence and model choice
#'
#' Gives the tests that are valid for a fit. Section 12 of `vignette("methods")` has their formulas
#' and sources.
#'
#' | Fit | Tests |
#' |---|---|
#' | [lm()], [slx()], [glm()] | Moran's I of the residuals; Rao score (LM) tests |
#' | [sar()], or with a `family` | Score tests of the residuals |
#' | [sdm()] | Those, and the common factor, under which it is an error model |
#' | [sar_error()], but for GMM | Hausman's, whose rejection suggests omitted lags |
#' | Continuous, without `effects` | Breusch-Pagan |
#' | A panel | Serial correlation; Pesaran's CD, for shocks common to the units |
#' | `effects` | An F test of each term |
#' | `random = TRUE` | Mundlak's; the effects; a lag or an error that the model lacks |
#'
#' To choose a model for a panel, test `slx(durbin = FALSE, id = , time = , effects = )`.
#'
#' Moran's I and rows marked z are standard normal, and others are F or chi-squared. A "robust" test
#' is valid when the other spatial parameter is near zero. Moran's, the score and Hausman's tests
#' allow for unequal variances; likelihood ratios and the tests of effects do not. Beyond 1,000
#' units, probes leave an error of about 1% in the score test after a lag model.
#'
#' @param fit A fit from [lm()] or [glm()], or one from this package.
#' @param W The weights to test against. Our fits have their own.
#' @param id A string: the column of the fit's data that holds the ids of `W`.
#' @param row_sums A flag: hold unequal row sums of `W` as a regressor, as [sar()] does? spdep does
#'   not.
#' @param classical A flag. `TRUE` gives the statistics of the textbooks and of spdep, which assume
#'   one variance.
#' @return A data frame of class `semisar_tests` with a row for each test and the columns `test`,
#'   `statistic`, `df` and `p.value`. Where Moran's I is among them, the attribute `moran` holds its
#'   `estimate`, `expectation` and `variance`.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' spatial_tests(lm(CRIME ~ INC + HOVAL, columbus), col.gal.nb)
#' spatial_tests(sdm(CRIME ~ INC + HOVAL, columbus, col.gal.nb))
#' @export
spatial_tests <- function(fit, W = NULL, id = NULL, row_sums = TRUE, classical = FALSE) {
  check_flag(row_sums)
  check_flag(classical)
  id <- column_name(id)
  is_glm <- class(fit)[1] %in% c("glm", "negbin")
  if (is_glm && paste(fit$family[1:2], collapse = " ") != "gaussian identity") {
    return(glm_tests(fit, W, id, row_sums))
  }
  if (is_glm || class(fit)[1] %in% c("lm", "aov")) {
    return(least_squares_tests(lm_frame(fit, W, id), row_sums, classical))
  }
  fit <- check_fit(fit, maker = "lm(), glm() or a model of this package")
  if (!row_sums) fit$frame$omits_row_sums <- TRUE
  frame <- fit$frame
  if (!is.null(id)) frame$id <- id
  tested <- if (is.null(W)) frame$weights else weights_for_fit(W, frame)
  table <- estimator_tests(fit, tested, classical)
  common <- cross_dependence_row(fit)
  all <- test_table(table, part_summary(fit, "effects")$tests, common, effects_rows(fit))
  structure(
    all, moran = attr(table, "moran"), choice = attr(table, "choice"),
    note = c(
      attr(table, "note"), describe_assumptions(fit, all, classical),
      describe_cross_dependence(common)
    )
  )
}

# The rows that assume more of the errors than the fit does.
describe_assumptions <- function(fit, table, classical) {
  if (!allows_correlation(fit) && !fit$se %in% c("hc", "robust")) return(NULL)
  scores <- grepl("Moran|LM|Hausman|Anselin", table$test)
  is_own <- !classical & fit$estimator == "robust" & table$test == "LM error: residuals"
  equal <- grepl("effects:|LR", table$test) | (scores & classical)
  independent <- scores & !equal & !is_own & allows_correlation(fit)
  if (!any(equal | independent)) return(NULL)
  paste0(
    if (any(equal)) {
      paste(if (classical) "Moran, score (LM), Hausman and LR" else "LR", "tests, and those of the",
            "effects, assume independent errors of one variance. ")
    },
    if (any(independent)) "Moran and score (LM) tests assume independent errors. ",
    "For tests that use the fit's covariance, fit the larger model and use anova()."
  )
}

# Weights for all rows of the data, cut as the fit cut its own.
weights_for_fit <- function(weights, frame) {
  panel <- frame[["panel"]]
  if (!is.null(panel)) {
    return(stack_weights(period_weights(weights, panel$periods, panel$time), panel, frame$id))
  }
  weights <- as_weights(weights)
  data <- plain_data(frame$data)
  cut <- is.null(frame$id) && length(weights$ids) == length(frame$rows)
  if (cut) data <- data[frame$rows, , drop = FALSE]
  labels <- if (cut && has_labels(frame$weights, frame$position)) frame$weights$ids
  units <- units_of_rows(weights, data, nrow(data), frame$id, labels = labels)
  select_units(weights, if (cut) units else units[frame$rows])
}

# As much of a model frame as the tests need, from a fit by lm().
lm_frame <- function(fit, weights, id) {
  if (is.null(weights)) abort("argument", "`W` is missing. An lm fit has no weights of its own.")
  model <- stats::model.frame(fit)
  x <- stats::model.matrix(fit)
  list(
    y = response_of(model), offset = drop(offset_of(model)), x = x,
    estimable = !is.na(stats::coef(fit)),
    case_weights = if (!is.null(fit$weights)) check_case_weights(fit$weights, rownames(model)),
    weights = weights_for_lm(as_weights(weights), fit, model, id)
  )
}

weights_for_lm <- function(weights, fit, model, id) {
  n <- length(weights$ids)
  data <- tryCatch(
    plain_data(eval(fit$call$data, environment(stats::terms(fit))), n), error = identity
  )
  rows <- if (is.data.frame(data)) match(rownames(model), rownames(data))
  if (is.null(rows) || anyNA(rows)) {
    data <- model
    rows <- seq_len(nrow(model))
  }
  units <- if (!is.null(id) || nrow(data) == n) {
    units_of_rows(weights, data, nrow(data), id)[rows]
  } else if (nrow(model) == n) {
    units_of_rows(weights, data[rows, , drop = FALSE], n, NULL)
  } else if (n == nrow(model) + length(fit$na.action)) {
    seq_len(n)[-fit$na.action]
  } else if (!is.null(fit$call$subset)) {
    match_ids(rownames(model), weights$ids)
  }
  if (is.null(units) || anyNA(units)) {
    abort(
      "weights", "`W` has ", counted(n, "unit"), ", but the fit has ", counted(nrow(model), "row"),
      ". Fit lm() to all the units, choosing rows with `subset`, or give weights for those used."
    )
  }
  if (length(units) < n) {
    inform("dropped", "Dropped ", counted(n - length(units), "unit"), " from W, as lm() did.")
  }
  select_units(weights, units)
}

# With `row_sums`, the tests that involve a lag are of the regression that has any lacking_sums().
# Moran's I and the plain test of an error depend on no origin, and are of the user's own.
least_squares_tests <- function(frame, row_sums, classical) {
  problem <- spatial_problem(frame)
  lagged <- problem$x[, colnames(problem$x) != "(Intercept)", drop = FALSE]
  plain <- s <- core(cpp_score_tests(problem, lagged, classical))
  sums <- cbind(Matrix::rowSums(frame$weights$matrix))
  adds_sums <- row_sums && lacking_sums(frame, sums)
  if (adds_sums) {
    problem$x <- cbind(problem$x, standardised(frame, sums))
    s <- core(cpp_score_tests(problem, lagged, classical))
  }
  deviate <- (plain$moran - plain$moran_mean) / sqrt(plain$moran_variance)
  table <- test_table(
    test_row("Moran's I (z)", deviate, NA, stats::pnorm(deviate, lower.tail = FALSE)),
    chi_squared_row("LM error", plain$error, 1),
    chi_squared_row("LM lag", s$lag, 1),
    chi_squared_row("Robust LM error", s$error_given_lag, 1),
    chi_squared_row("Robust LM lag", s$lag_given_error, 1),
    chi_squared_row("Joint LM: lag and error", s$lag_error, 2),
    if (s$durbin_df > 0) {
      rbind(
        chi_squared_row("LM Durbin", s$durbin, s$durbin_df),
        chi_squared_row("LM Durbin, robust to lag", s$durbin_given_lag, s$durbin_df),
        chi_squared_row("LM lag, robust to Durbin", s$lag_given_durbin, 1),
        chi_squared_row("Joint LM: lag and Durbin", s$lag_durbin, s$durbin_df + 1)
      )
    },
    if (has_plain_residuals(frame)) {
      breusch_pagan_row(
        frame, model_columns(frame),
        core(cpp_fit_likelihood(core_problem(frame), "none"))$innovations
      )
    }
  )
  structure(
    table,
    moran = c(
      estimate = plain$moran, expectation = plain$moran_mean, variance = plain$moran_variance
    ),
    note = if (adds_sums) describe_tested_sums, choice = describe_choice(table)
  )
}

# The rule of Anselin, Bera, Florax and Yoon (1996) at 5%, and then the test of Durbin terms.
describe_choice <- function(table) {
  p <- function(test) c(table$p.value[table$test == test], 1)[1]
  lag <- p("LM lag") < 0.05
  error <- p("LM error") < 0.05
  if (lag && error) lag <- p("Robust LM lag") <= p("Robust LM error")
  durbin <- p(if (lag) "LM Durbin, robust to lag" else "LM Durbin") < 0.05
  models <- if (lag) {
    c("a spatial lag: sar()", "a spatial lag with Durbin terms: sdm()")
  } else if (error) {
    c("a spatial error: sar_error()", "a spatial error with Durbin terms: sar_error(durbin = TRUE)")
  } else {
    c("no further spatial term", "lags of the regressors: slx()")
  }
  paste0("The tests point to ", models[1 + durbin], ".")
}

describe_tested_sums <- paste(
  "The row sums of W differ. The tests that involve a lag hold them as a regressor, so that they",
  "do not depend on the origin of a variable."
)

filtered_regressors <- function(fit) {
  filtered_by_error(fit, cbind(estimable_columns(fit$frame), fit$frame$z, fit$frame$index))
}

# Removing effects makes the squared residuals of a group correlated.
has_plain_residuals <- function(frame) !has_fixed_effects(frame) && !isTRUE(frame[["panel"]]$random)

breusch_pagan_row <- function(frame, x, residuals) {
  rows <- is_untouched(frame)
  if (sum(rows) < ncol(x) + 2) return(NULL)
  test <- core(cpp_breusch_pagan(x[rows, , drop = FALSE], residuals[rows]))
  chi_squared_row("Breusch-Pagan", test$statistic, test$df)
}
