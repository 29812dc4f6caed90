#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Results as data frames
#'
#' Methods for the generics of broom and modelsummary. For impacts, `tidy()` adds the effect to
#' `term`, and `variable` keeps the plain name.
#'
#' @param x A fit, a result of [impacts()], or a test.
#' @param conf.int A flag: add confidence limits?
#' @param conf.level A number: the confidence level. For impacts, `NULL` keeps their own limits.
#' @param exponentiate A flag: give the exponentials of the estimates and of their limits?
#' @param vcov Another covariance of the coefficients, or `NULL`; see [semisar_others].
#' @param data The data of the fit, or another table with the same rows, such as its sf version.
#' @param newdata A data frame to predict for, or `NULL`.
#' @param effects,parametric A string and a flag that `mice::pool()` passes.
#' @param ... For `augment()` with `newdata`, arguments of [predict.semisar_fit()].
#' @return Data frames.
#' * `tidy()`: a row for each coefficient, impact or test, with broom's columns.
#' * `glance()`: `sigma`, `df`, `logLik`, `AIC`, `BIC`, `nobs`, and any `units` and `periods`.
#'   `pseudo.r.squared` and `reduced.r.squared` are the squared correlations of the response with
#'   `fitted()` and `predict()`.
#' * `augment()`: the rows in use with `.fitted` and `.resid`, or `newdata` with `.fitted`.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' tidy(impacts(fit))
#' head(augment(fit)[c("CRIME", ".fitted", ".resid")])
#' @export
tidy.semisar_fit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE,
                             vcov = NULL, effects = "fixed", parametric = TRUE, ...) {
  check_method_dots(..., ignores = if (!is.null(vcov)) "cluster")
  check_choice(effects, c("fixed", "all"))
  if (!check_flag(parametric)) abort("argument", "The tests of smooth terms are in anova(fit).")
  table <- shown_coefficients(with_covariance(x, vcov), check_level(conf.level))
  table <- exponentiated(table, check_flag(exponentiate) & attr(table, "is_slope"))
  with_limits(rbind(table[names(table)], outcome_parameters(x, conf.level)), conf.int)
}

# For each of coef(), whether it is no spatial parameter.
is_slope <- function(fit) parameters_of(fit)$block[coefficient_positions(fit)] == "linear"

# As in broom, the standard errors stay those of the logs.
exponentiated <- function(table, is_log) {
  columns <- c("estimate", "conf.low", "conf.high")
  if (any(is_log)) table[is_log, columns] <- exp(table[is_log, columns])
  table
}

with_limits <- function(table, wanted) {
  if (check_flag(wanted, "conf.int")) table else table[!startsWith(names(table), "conf.")]
}

#' @rdname tidy.semisar_fit
#' @export
glance.semisar_fit <- function(x, ...) {
  check_method_dots(..., ignores = names(result_arguments))
  likelihood <- known_log_likelihood(x)
  measure <- function(get) if (is.null(likelihood)) NA_real_ else get(likelihood)
  table <- data.frame(
    sigma = x$sigma, pseudo.r.squared = squared_correlation(x$frame$y, fitted_values(x)),
    df = measure(function(value) attr(value, "df")), logLik = measure(as.numeric),
    AIC = measure(stats::AIC), BIC = measure(stats::BIC), nobs = stats::nobs(x)
  )
  panel <- x$frame[["panel"]]
  if (!is.null(panel)) table[c("units", "periods")] <- lapply(panel[c("ids", "periods")], length)
  cbind(table, reduced.r.squared = reduced_r_squared(upgraded(x)))
}

# NA where the fitted system has no reduced form.
reduced_r_squared <- function(fit) {
  reduced <- tryCatch(outcome_expected(fit), semisar_error = function(error) NULL)
  if (is.null(reduced)) NA_real_ else squared_correlation(fit$frame$y, reduced)
}

squared_correlation <- function(y, fitted) {
  seen <- !is.na(y + fitted)
  if (stats::sd(fitted[seen]) > 0) stats::cor(y[seen], fitted[seen])^2 else 0
}

#' @rdname tidy.semisar_fit
#' @export
augment.semisar_fit <- function(x, data = NULL, newdata = NULL, ...) {
  if (!is.null(newdata)) {
    predictions <- as.matrix(stats::predict(x, newdata, ...))
    columns <- c(".fitted", ".lower", ".upper")
    if (ncol(predictions) > 1 && !identical(colnames(predictions), c("fit", "lwr", "upr"))) {
      columns <- paste0(".fitted.", colnames(predictions))
    }
    for (j in seq_len(ncol(predictions))) newdata[[columns[j]]] <- unname(predictions[, j])
    return(newdata)
  }
  if (any(c("interval", "type", "level", "W") %in% ...names())) {
    abort("argument", "The arguments of predict() need `newdata`. Pass the fit's data as that.")
  }
  check_method_dots(...)
  frame <- x$frame
  given <- data
  if (is.null(data)) data <- if (ncol(frame$data) > 0) frame$data else stats::model.frame(x)
  # Subsetting keeps the geometry only while sf's methods are loaded.
  if (inherits(data, "sf")) need_package("sf", "to keep the geometry")
  shown <- shown_rows(frame)
  if (!is.null(given) && NROW(data) %in% c(nrow(frame$data), length(shown))) {
    fitted_data <- plain_data(frame$data)
    id <- if (is.null(frame[["panel"]])) frame$id
    if (NROW(data) < nrow(fitted_data)) {
      fitted_data <- fitted_data[frame$rows[shown], , drop = FALSE]
    }
    data <- data[rows_like(plain_data(data), fitted_data, "`data`", id), , drop = FALSE]
  }
  padded <- by_row(x, seq_along(frame$y))
  if (NROW(data) == nrow(frame$data)) {
    rows <- if (length(padded) > length(shown)) frame$chosen else frame$rows[shown]
    data <- data[rows, , drop = FALSE]
  } else if (NROW(data) == length(shown)) {
    padded <- shown
  } else {
    refuse_argument("data", paste("a table with the", nrow(frame$data), "rows of the fit's"), data)
  }
  data$.fitted <- fitted_values(x)[padded]
  data$.resid <- equation_residuals(x)[padded]
  data
}

#' @rdname tidy.semisar_fit
#' @export
tidy.semisar_impacts <- function(x, conf.int = TRUE, conf.level = NULL, exponentiate = FALSE, ...) {
  check_method_dots(...)
  table <- data.frame(unclass(x), check.names = FALSE)
  if (!is.null(conf.level)) {
    table[c("conf.low", "conf.high")] <- impact_limits(x, check_level(conf.level))
  }
  label <- impact_names(x, is_shaped_by_effect())
  table <- exponentiated(table, check_flag(exponentiate))
  with_limits(cbind(term = label, variable = x$term, table[-1]), conf.int)
}

#' @rdname tidy.semisar_fit
#' @export
glance.semisar_impacts <- function(x, ...) data.frame(nobs = attr(x, "nobs"))

#' @rdname tidy.semisar_fit
#' @export
tidy.semisar_test <- function(x, ...) {
  check_method_dots(...)
  data.frame(
    statistic = unname(x$statistic), p.value = x$p.value, replicates = length(x$replicates),
    method = x$method, alternative = x$alternative
  )
}

#' @rdname tidy.semisar_fit
#' @export
tidy.semisar_tests <- function(x, ...) {
  check_method_dots(...)
  data.frame(unclass(x))
}
