#' Fits in other packages
#'
#' Methods for sandwich, emmeans, marginaleffects, insight, parameters, modelsummary, texreg, car
#' and lmtest. None needs anything to be attached.
#'
#' | Package | Gives | Spillover |
#' |---|---|---|
#' | emmeans, marginaleffects | Means, contrasts and slopes of the trend | Left out |
#' | The same, asked for the spillover | Those of the mean response | Included |
#' | insight, parameters, sandwich, car, lmtest | Coefficients and their tests | Left out |
#' | modelsummary, texreg | A fit's coefficients, or the rows of [impacts()] | In impacts only |
#'
#' @section emmeans and marginaleffects:
#' Both predict for rows that have no place on the map. By default a row gets its trend, with any
#' Durbin terms held at their means, so a slope is the coefficient and not an impact.
#'
#' With `spillover = TRUE` in emmeans, or `type = "spillover"` in marginaleffects, a row gets the
#' mean response over the map if every unit had that row's values. The slope of a linear term is
#' then its total impact. For direct and indirect effects, or where slopes differ between units, use
#' `impacts(fit, variables = )`, which keeps each unit in its place.
#'
#' They take linear models, with or without smooth terms, that are not dynamic. With fixed effects,
#' emmeans gives no means, and no contrasts between levels that the effects absorb. marginaleffects
#' holds the effects at their average, whose error it includes. What depends on an empty cell or an
#' absorbed term is `NA`. A bootstrap of rows would part them from their neighbours, and is refused.
#' marginaleffects needs `df = df.residual(fit)` for Student's t, and below 30 there is a warning.
#' Its release 1.0.0 does not run before R 4.4.
#'
#' @section Another covariance:
#' `vcov` in `tidy()`, insight, parameters, modelsummary and marginaleffects, `vcov.` in emmeans and
#' car, and `white.adjust` in car replace the covariance of the coefficients. They take a matrix, a
#' function, a formula of clusters, or a name such as `"HC3"`. The last two need a fit that sandwich
#' serves. The degrees of freedom stay the fit's, so with few clusters give `cluster` to the model.
#'
#' `model_parameters()` also honours `exponentiate`, `p_adjust`, `keep`, `drop` and a `ci_method` of
#' `"wald"`, `"residual"` or `"normal"`. Other arguments that would change a result are refused.
#' `compare_parameters()` knows only a fixed list of classes, so pass it the results of
#' `model_parameters()`.
#'
#' @section sandwich:
#' `estfun()`, `bread()`, `vcovHC()` and `vcovCL()` serve [slx()] and two-stage least squares, whose
#' estimates solve a sum of independent scores. The score of a spatial likelihood or of GMM has
#' quadratic terms that join neighbours, and a sandwich of it would be wrong. Those fits give an
#' error: use `estimator = "robust"`, or `cluster`. A formula in `vcovCL()` is refused if it would
#' read the rows in another order than the fit's.
#'
#' @section car and lmtest:
#' `car::Anova()` gives Wald tests of type II or III, each term with its Durbin lag. `car::vif()` is
#' that of the regressors and their lags. `car::linearHypothesis()` and lmtest's `waldtest()`,
#' `lrtest()` and `coeftest()` use the fit's own estimates. Wald tests take its
#' [reference distribution][semisar_fit] unless `test = "Chisq"` is given. `lmtest::bptest()` and
#' its kin would test least squares, and so refuse; see [spatial_tests()].
#' @examplesIf all(sapply(c("spData", "emmeans"), requireNamespace, quietly = TRUE))
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ CHAS + RM, boston.c, boston.soi)
#' emmeans::emmeans(fit, ~CHAS, spillover = TRUE)
#' @name semisar_others
NULL

check_row_model <- function(fit) {
  if (isTRUE(fit[["resampled"]])) {
    abort(
      "argument", "Resampled rows lose their neighbours, so a bootstrap of rows is not valid. Use ",
      "inferences(method = \"simulation\"), or the default."
    )
  }
  fit <- upgraded(fit)
  has_lags <- !is.null(fit$frame[["time_lag"]]) || uses_operators(fit$frame)
  is_linear <- is_linear_in_columns(fit) && !is_limited(fit) && !has_unknown_effects_noise(fit)
  if (is_linear && !has_lags) return(fit)
  abort(
    "argument", "This model has no prediction for a row alone. Use impacts(fit, variables = ) for ",
    "effects, or predict() for a whole map."
  )
}

# The terms of the variables that the mean uses.
row_terms <- function(fit) {
  formulas <- fit$frame$design$formulas
  recipes <- mean_recipes(fit$frame)
  used <- used_in(formulas$all)[names(column_recipes(fit$frame)) %in% names(recipes)]
  terms <- stats::terms(stats::as.formula(call("~", sum_of(used)), environment(formulas$all)))
  structure(terms, predvars = as.call(c(quote(list), unname(recipes))))
}

# The `columns` and the `offset` of rows without a map, and the parameter_lags() of the
# columns as `lagged`. Lagged ones are
# the rows' own values with `spillover`, and else the means in the fit.
row_columns <- function(fit, data, spillover) {
  frame <- fit$frame
  design <- frame$design
  design$groups <- NULL
  model <- new_variables(frame, plain_data(data, name = "newdata"), row_terms(fit))
  if (anyNA(model)) abort("data", "`newdata` has missing values. Leave those rows out.")
  units <- design_columns(design, list(model), mapless_weights(design, nrow(model)))
  shown <- estimated_columns(fit)
  columns_of <- function(units) cbind(units$x[, shown, drop = FALSE], units[["basis"]])
  columns <- columns_of(units)
  positions <- c(column_positions(fit)[shown], block_positions(fit, "smooth"))
  lagged <- parameter_lags(fit)[positions]
  if (!check_flag(spillover)) {
    held <- lagged > 0 | names(parameters_of(fit)$values)[positions] %in% design[["row_sums"]]
    columns[, held] <- rep(colMeans(columns_of(frame))[held], each = nrow(columns))
  } else if (!is.null(frame[["rho_columns"]]) || !is.null(design[["row_sums"]])) {
    abort(
      "argument", "This fit has no spillover for a row alone, as its rho or its row sums differ ",
      "between units. Use impacts(fit, variables = ), or predict() for a whole map."
    )
  }
  list(
    columns = columns, offset = units$offset, positions = positions, lagged = lagged,
    spanning = spanning_at(frame, units, spillover)
  )
}

# The spanning_columns() of such rows.
spanning_at <- function(frame, units, spillover) {
  lagged <- seq_len(ncol(frame$x)) > length(frame$design$constant)
  if (!spillover) units$x[, lagged] <- rep(colMeans(frame$x)[lagged], each = nrow(units$x))
  spanning_columns(frame, units)
}

# The mean row sums of (I - V)^-1 and of that times each Durbin matrix, and in further rows their
# slopes in each rho.
row_multipliers <- function(fit, spillover) {
  units <- impact_matrices(fit)
  durbin <- durbin_matrices(units)
  count <- length(rho_names(fit))
  if (!spillover) return(rbind(rep(1, 1 + length(durbin)), matrix(0, count, 1 + length(durbin))))
  system <- fitted_system(fit, units)
  solved <- function(x) solve_lag(system$w, system$rho, x)
  sums <- solved(do.call(cbind, c(1, lapply(unname(durbin), Matrix::rowSums))))
  lags <- if (has_several(fit)) several_matrices(units) else list(units$w)[seq_len(count)]
  do.call(
    rbind,
    c(list(colMeans(sums)), lapply(unname(lags), function(w) colMeans(solved(lag_by(w, sums)))))
  )
}
