#' Direct, indirect and total impacts
#'
#' The average effects of the regressors once spatial feedback has run its course, with standard
#' errors, and optionally split by order of neighbour.
#'
#' Element (i, j) of \eqn{S = (I - \rho W)^{-1} (\beta I + \theta W)} is the change in the response
#' of unit i when a regressor rises by one in unit j. The direct impact is the mean of the diagonal
#' of \eqn{S}, the total impact the mean of its row sums, and the indirect impact the difference. A
#' Durbin term that is absent, or only repeats other lags or its own regressor, counts as zero. An
#' impact is `NA` if it depends on a coefficient that the effects absorb, or for a variable, on an
#' empty cell or a collinear regressor. So where the effects absorb a regressor but not its lag,
#' [slx()] still gives the indirect impact.
#'
#' Varying coefficients and the nonlinear model have impacts too, whose standard errors include the
#' uncertainty in the smooth function. If the fitted system is not stable, impacts do not exist and
#' there is an error of class `semisar_error_range`.
#'
#' @section The impact of a variable:
#' A column that can move alone has a row: a plain regressor, a lone `log(x)`, a level of a factor,
#' or a lag or lead in time. A variable that is in several columns has one row instead, as `age` has
#' beside `I(age^2)`, in an interaction, or in `s(age)`. It is changed in every term that uses it:
#' powers, logs, interactions, splines, smooths, offsets and their lags. A step such as
#' `I(age > 50)` keeps its own row, and so do terms whose variables the effects absorb.
#' `variables = "age"` asks for the impact of any variable, and `variables = FALSE` for a row for
#' each column.
#'
#' Derivatives are central differences, with summaries such as `mean(age)` held fixed. A factor, or
#' a variable of zeros and ones, gets the difference between each level and the base level. A term
#' that moves in steps, such as `I(age > 50)`, or that depends on other rows, has no derivative, and
#' is an error with named `variables`. With [lags in time][semisar_panels], the change is one that
#' lasts over all periods.
#'
#' With `at`, all units are given each of those values in turn, and keep their other variables. That
#' draws the impact as a curve in the variable. A name in `at` that is not among the `variables` is
#' held at each of its values meanwhile, so `variables = "x", at = list(z = c(-1, 1))` shows how the
#' impact of x depends on z.
#'
#' @section By order of neighbour:
#' Order q is \eqn{\rho^q W^q (\beta I + \theta W)}, as in Jensen and Lacombe (2011). So with Durbin
#' terms, order 0 has an indirect effect and order 1 a direct one. `partition = "power"` instead
#' collects the terms in \eqn{W^q}. Traces of the powers are exact as far as about four billion
#' operations reach, and estimated from random probes beyond that.
#'
#' @section Beside spatialreg:
#' spatialreg has a generic of the same name. Either one works on the fits of both packages.
#'
#' @param obj A fit.
#' @param orders Whole numbers from 0 to 500, or `NULL` for the overall impacts only.
#' @param partition A string: `"order"` or `"power"`.
#' @param se A string: `"delta"`, or for linear models `"simulation"`, which draws the parameters
#'   from their normal distribution, keeps \eqn{\rho} admissible, and gives percentile intervals.
#'   The draws are evenly spread, and the same at every call.
#'   The row of a variable in several columns keeps the delta method.
#' @param draws A whole number: how many simulated draws.
#' @param level A number: the confidence level.
#' @param horizon In a dynamic panel, `"short"` for the impacts within the period of the change,
#'   `"long"` for those of a lasting change once the process has settled, or whole numbers from 0 to
#'   200 for the path between them, which leaves out a variable in several columns; see
#'   [semisar_panels].
#' @param variables A character vector of variables of the data, `TRUE` for all, `FALSE` for the
#'   columns of the model, or `NULL` for those columns with one row for a variable that is in
#'   several.
#' @param at Values of the `variables` at which to take their impacts: a numeric vector, a named
#'   list of them, or `TRUE` for 40 values from the 1st to the 99th percentile. A list may also name
#'   other variables. `NULL` averages over the observed values.
#' @param cumulative A flag. A path over the `horizon` is that of a lasting change, or with `FALSE`
#'   that of a change in one period.
#' @param by A one-sided formula with one variable, such as `~ region`, or `NULL`. Impacts are then
#'   averaged over the units of each level: the effects on those units of a change everywhere.
#' @param type A string: `"response"`, or for counts `"percent"`, which is 100 times the impact on
#'   the log of the rate.
#' @param ... Passed on to spatialreg for its own fits.
#' @return A data frame of class `semisar_impacts` with the columns `term`, `effect` (`"direct"`,
#'   `"indirect"` or `"total"`), `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and
#'   `conf.high`. With `orders` there is also an integer column `order`, and a last row for each
#'   term and effect, with `order` `NA`, holds all other orders, so that the rows sum to the overall
#'   impact. With `at` there is a numeric column `at`, and a column such as `at.z` for each variable
#'   that is held. `by = ~ region` adds the column `by.region`. A path has an integer column
#'   `horizon`. It prints as a wide table and has a [plot()][plot.semisar_impacts] method.
#' @references Equations (11.1) to (11.6) of `vignette("methods")` give the impacts, their errors
#' and their sources.
#' @seealso [unit_impacts()] for each unit's impacts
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
