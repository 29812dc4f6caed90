#' Direct, indirect and total impacts
#'
#' The average effects of the regressors once spatial feedback has run its course.
#'
#' Element (i, j) of \eqn{S = (I - \rho W)^{-1} (\beta I + \theta W)} is the change in the response
#' of unit i when a regressor rises by one in unit j. The direct impact is the mean of its diagonal,
#' the total the mean of its row sums, and the indirect impact the difference. An impact that the
#' data do not determine is `NA`, and a fitted system that is not stable has none.
#'
#' Order q is \eqn{\rho^q W^q (\beta I + \theta W)}, as in Jensen and Lacombe (2011); see
#' `vignette("impacts")`. spatialreg has a generic of the same name, and either works on the fits of
#' both packages.
#'
#' @section The impact of a variable:
#' A variable that is in several columns, as `age` is beside `I(age^2)` or in `s(age)`, has one row.
#' It is changed in every term that uses it, with summaries such as `mean(age)` held fixed. With
#' [lags in time][semisar_panels], the change is a lasting one. A factor, or a variable of zeros and
#' ones, gets the difference from its base level. A step such as `I(age > 50)` keeps its own row.
#'
#' With `at`, all units are given each of those values in turn. So `variables = "x", at = list(z =
#' c(-1, 1))` shows how the impact of x depends on z.
#'
#' @param obj A fit.
#' @param orders Whole numbers from 0 to 500, or `NULL` for the overall impacts only.
#' @param partition A string: `"order"`, or `"power"` to collect the terms in \eqn{W^q}.
#' @param se A string: `"delta"`, or for the columns of linear models `"simulation"`, which gives
#'   percentile intervals from fixed draws of the parameters.
#' @param draws A whole number: how many simulated draws.
#' @param level A number: the confidence level.
#' @param horizon In a dynamic panel, `"short"`, `"long"`, or whole numbers from 0 to 200 for the
#'   path between them.
#' @param variables A character vector of variables of the data, `TRUE` for all, `FALSE` for each
#'   column of the model, or `NULL`.
#' @param at A numeric vector, a named list of them, `TRUE` for 40 values from the 1st to the 99th
#'   percentile, or `NULL` for the observed values.
#' @param cumulative A flag: is a path that of a lasting change, and not of one in a single period?
#' @param by A one-sided formula such as `~ region`, or `NULL`. Each level then gets the effect on
#'   its units of a change everywhere.
#' @param type A string: `"response"`, or for counts `"percent"`: 100 times the impact on the log of
#'   the rate.
#' @param ... Passed on to spatialreg for its own fits.
#' @return A data frame of class `semisar_impacts` with the columns `term`, `effect`, `estimate`,
#'   `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`. The options add `order`,
#'   `horizon`, `at`, and such columns as `at.z` and `by.region`. A row whose `order` is `NA` holds
#'   all other orders.
#' @seealso [unit_impacts()], [plot.semisar_impacts()], [coef.semisar_impacts()]
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sdm(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' impacts(fit)
#' impacts(fit, orders = 0:2)
#' impacts(update(fit, . ~ . + I(INC^2)), variables = "INC", at = c(10, 20))
#' @export
impacts <- function(obj, ...) UseMethod("impacts")

#' @export
impacts.default <- function(obj, ...) {
  has_method <- function(class) {
    !is.null(utils::getS3method("impacts", class, TRUE, asNamespace("spatialreg")))
  }
  if (!requireNamespace("spatialreg", quietly = TRUE) ||
        !any(vapply(class(obj), has_method, logical(1)))) {
    refuse_argument("obj", "a fit from this package, or from an installed spatialreg", obj)
  }
  spatialreg::impacts(obj, ...)
}

#' @rdname impacts
#' @export
#' @rawNamespace S3method(spatialreg::impacts, semisar_fit)
impacts.semisar_fit <- function(obj, orders = NULL, partition = "order", se = "delta", draws = 2000,
                                level = 0.95, horizon = "short", variables = NULL, at = NULL,
                                cumulative = TRUE, by = NULL, type = "response", ...) {
  if (...length() > 0) {
    refuse_unknown(as.character(...names()), c(impact_arguments, foreign_arguments))
  }
  fit <- obj <- check_fit(obj)
  is_percent <- check_choice(type, c("response", "percent")) == "percent"
  if (is_percent) obj <- log_rate_fit(obj)
  layout <- impact_layout(orders, check_choice(partition, c("order", "power")))
  is_named <- names_variables(variables)
  check_horizon(obj, horizon, cumulative, is_named || !is.null(c(orders, at, by)))
  if (is.numeric(horizon)) {
    layout <- horizon_layout(horizon, cumulative)
    label <- if (cumulative) "lasting" else "once"
  } else {
    label <- horizon_label(obj, horizon)
    obj <- at_horizon(obj, horizon)
  }
  level <- check_level(level)
  can_draw <- part_traits(obj, "outcome")$samples_all || all(
    is_parametric(obj), !is_named, is.null(by), !is.numeric(horizon), !has_further_lags(obj$frame)
  )
  choices <- c("delta", if (can_draw) "simulation")
  se <- if (!missing(se)) check_choice(se, choices, when = " for this model and these impacts")
  draws <- check_count(draws, 20, 1e6)
  if (!is.null(at) && (!is_named || !is.null(orders))) {
    abort("argument", "`at` gives the overall impacts of `variables`. Name those, and no `orders`.")
  }
  groups <- lapply(impact_groups(obj$frame, by), function(group) {
    layout$among <- group$among
    evaluate <- function(fit) outcome_impacts(fit, variables, at, layout, se, draws)
    parts <- if (identical(se, "simulation")) evaluate(obj) else along_path(obj, evaluate)
    parts[] <- lapply(parts, function(part) {
      part$labels[names(group$label)] <- group$label
      if (is_percent) in_per_cent(part) else part
    })
    parts
  })
  parts <- do.call(c, groups)
  if (!is.null(by)) {
    terms <- vapply(parts, function(part) part$labels$term, character(1))
    parts <- parts[order(match(terms, terms))]
  }
  split <- attr(groups[[1]], "split")
  structure(
    impact_table(parts, layout, level, reference_df(obj)),
    nobs = stats::nobs(obj), horizon = label, split = if (length(split) > 0) split,
    scale = if (is_percent) "on the rate, in per cent" else part_traits(obj, "outcome")$scale,
    model = model_facts(fit), level = level
  )
}

check_horizon <- function(fit, horizon, cumulative, has_parts) {
  if (!check_flag(cumulative) && !is.numeric(horizon)) {
    abort("argument", "`cumulative = FALSE` is for a path over time. Add `horizon = 0:10`.")
  }
  if (!is.numeric(horizon)) return(invisible())
  check_dynamic(fit)
  if (has_parts || has_further_lags(fit$frame)) {
    abort(
      "argument",
      "A path over the horizon takes no `orders`, `variables`, `at` or `by`, and no fit ",
      "with `W_durbin`. Leave those out, or use `horizon = \"short\"` or \"long\"."
    )
  }
}

at_horizon <- function(fit, horizon) {
  fit <- check_fit(fit)
  if (check_choice(horizon, c("short", "long")) == "short") fit else long_run_fit(fit)
}

horizon_label <- function(fit, horizon) if (!is.null(fit$frame[["time_lag"]])) tolower(horizon)

# The regressors that have impacts, with `own` and `lag` as positions among the coefficients.
# Those of the `unknown` ones are not estimable, or only in part if one `lacks_own`. `label` is the
# term of the formula.
estimable_regressors <- function(fit) {
  frame <- fit$frame
  regressors <- frame$design$regressors
  kinds <- c("own", lag_kinds(frame$design))
  confounded <- confounded_columns(frame)
  regressors$unknown <- Reduce(`|`, lapply(regressors[kinds], `%in%`, confounded))
  # A variable that moves rho has no impact by its coefficients alone.
  labels <- frame$design$labels[pmin(regressors$own, regressors$lag, na.rm = TRUE)]
  of_varying <- varying_labels(frame)
  regressors$label <- ifelse(is.na(regressors$varying), labels, of_varying[regressors$varying])
  moves_rho <- vapply(labels, function(label) {
    !is.na(label) && any(all.vars(str2lang(label)) %in% all.vars(frame$design$formulas[["rho"]]))
  }, logical(1))
  # Where the effects absorb only a regressor's own column, its lags still show the spillover.
  regressors$lacks_own <- regressors$own %in% which(as.logical(frame[["absorbed"]])) &
    !Reduce(`|`, lapply(regressors[kinds[-1]], `%in%`, confounded)) & is.na(regressors$varying)
  aliased <- frame$estimable[regressors$own] %in% FALSE & !regressors$lacks_own
  positions <- replace(column_positions(fit), !frame$estimable, NA)
  for (column in kinds) {
    regressors[[column]] <- positions[regressors[[column]]]
  }
  regressors[!aliased & !moves_rho & rowSums(!is.na(regressors[c(kinds, "varying")])) > 0, ]
}

# A coefficient from a position that may be NA.
coefficient_at <- function(fit, position) {
  if (is.na(position)) 0 else fit$parameters$values[[position]]
}
