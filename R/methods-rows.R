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
#' They take linear models, with or without smooth terms, that are not dynamic. Fixed effects have
#' no standard errors, so with them emmeans gives contrasts but no means, and marginaleffects holds
#' them at their average.
#'
#' @section sandwich:
#' `estfun()`, `bread()`, `vcovHC()` and `vcovCL()` serve [slx()] and two-stage least squares, whose
#' estimates solve a sum of independent scores. The score of a spatial likelihood or of GMM has
#' quadratic terms that join neighbours, and a sandwich of it would be wrong. Those fits give an
#' error: use `estimator = "robust"`, or `cluster`.
#'
#' @section car and lmtest:
#' `car::Anova()` gives Wald tests of type II or III, each term with its Durbin lag. `car::vif()` is
#' that of the regressors and their lags. `car::linearHypothesis()` and lmtest's `waldtest()`,
#' `lrtest()` and `coeftest()` use the fit's own estimates. `lmtest::bptest()` and its kin would
#' test least squares, and so refuse; see [spatial_tests()].
#' @examplesIf all(sapply(c("spData", "emmeans"), requireNamespace, quietly = TRUE))
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ CHAS + RM, boston.c, boston.soi)
#' emmeans::emmeans(fit, ~CHAS, spillover = TRUE)
#' @name semisar_others
NULL

# nolint start: object_name_linter. The generics have names of their own.

check_row_model <- function(fit) {
  if (is_linear_in_columns(fit) && is.null(fit$frame[["previous"]])) return(fit)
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

# The `columns` and the `offset` of rows without a map, and which columns are `lagged`. Those are
# the rows' own values with `spillover`, and else the means in the fit.
row_columns <- function(fit, data, spillover) {
  frame <- fit$frame
  design <- frame$design
  design$groups <- NULL
  model <- new_variables(frame, plain_data(data, name = "newdata"), row_terms(fit))
  if (anyNA(model)) abort("data", "`newdata` has missing values. Leave those rows out.")
  units <- design_columns(design, list(model), diagonal_matrix(nrow(model)))
  shown <- !is.na(fit$places) & frame$estimable
  columns_of <- function(units) cbind(units$x[, shown, drop = FALSE], mean_basis(fit, units))
  columns <- columns_of(units)
  places <- c(fit$places[shown], basis_places(fit))
  lagged <- places %in% lagged_places(fit)
  if (!check_flag(spillover)) {
    columns[, lagged] <- rep(colMeans(columns_of(frame))[lagged], each = nrow(columns))
  }
  list(columns = columns, offset = units$offset, places = places, lagged = lagged)
}

# The mean row sums of (I - rho W)^-1 and of that times W, and in a second row their slopes in rho.
row_multipliers <- function(fit, spillover) {
  rho <- spatial_parameter(fit, "rho")
  if (!spillover) return(rbind(c(1, 1), 0))
  w <- impact_weights(fit)$matrix
  sums <- solve_lag(w, rho, cbind(1, Matrix::rowSums(w)))
  rbind(colMeans(sums), colMeans(solve_lag(w, rho, lag_by(w, sums))))
}

#' @rawNamespace S3method(emmeans::recover_data, semisar_fit)
recover_data.semisar_fit <- function(object, data = NULL, ...) {
  frame <- check_row_model(object)$frame
  if (is.null(data)) {
    data <- variable_data(frame, model_variables(frame))[frame$rows, , drop = FALSE]
  }
  terms <- row_terms(object)
  attr(terms, "offset") <- NULL
  call <- object$call
  call$formula <- stats::formula(object)
  call$weights <- call$subset <- NULL
  parameters <- setdiff(all.vars(terms), model_variables(frame))
  emmeans::recover_data(call, terms, NULL, data = data, params = c("pi", parameters))
}

#' @rawNamespace S3method(emmeans::emm_basis, semisar_fit)
emm_basis.semisar_fit <- function(object, trms, xlev, grid, spillover = FALSE, ...) {
  rows <- row_columns(object, grid, spillover)
  multipliers <- row_multipliers(object, spillover)[, 1 + c(rows$lagged, FALSE), drop = FALSE]
  covariance <- joint_errors(object)$covariance
  values <- c(c(object$coefficients, object[["basis"]]$coefficients)[rows$places], 1)
  gradient <- multipliers[1, ] * outer(c(rows$places, 0), seq_len(nrow(covariance)), "==")
  gradient[, which(names(object$spatial) == "rho")] <- multipliers[2, ] * values
  # A last column stands for the fixed effects, so that only contrasts are estimable.
  absorbed <- has_fixed_effects(object$frame)
  list(
    X = cbind(rows$columns, rows$offset, if (absorbed) 1),
    bhat = unname(c(multipliers[1, ] * values, if (absorbed) NA)),
    nbasis = if (absorbed) cbind(c(0 * values, 1)) else matrix(NA),
    V = gradient %*% covariance %*% t(gradient), dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = reference_df(object)),
    misc = list(initMesg = if (spillover) {
      "Spillover included: every unit is given these values"
    } else {
      "Spillover left out: use spillover = TRUE, or impacts()"
    })
  )
}

#' @rawNamespace S3method(marginaleffects::get_coef, semisar_fit)
get_coef.semisar_fit <- function(model, ...) {
  hidden <- as.double(check_row_model(model)[["basis"]]$coefficients)
  c(model$coefficients[model$free], stats::setNames(hidden, sprintf("basis.%d", seq_along(hidden))))
}

#' @rawNamespace S3method(marginaleffects::set_coef, semisar_fit)
set_coef.semisar_fit <- function(model, coefs, ...) {
  model$coefficients[model$free] <- coefs[seq_len(sum(model$free))]
  model$spatial[] <- model$coefficients[seq_along(model$spatial)]
  if (length(coefs) > sum(model$free)) {
    model$basis$coefficients <- unname(coefs[-seq_len(sum(model$free))])
  }
  model
}

#' @rawNamespace S3method(marginaleffects::get_vcov, semisar_fit)
get_vcov.semisar_fit <- function(model, vcov = NULL, ...) {
  if (is.matrix(vcov)) return(vcov)
  if (isFALSE(vcov)) return(NULL)
  if (!is.null(vcov) && !isTRUE(vcov)) {
    abort("argument", "Choose the covariance in the fit, with `se` or `estimator`. Remove `vcov`.")
  }
  places <- c(which(model$free), basis_places(model))
  names <- names(get_coef.semisar_fit(model))
  structure(joint_errors(model)$covariance[places, places], dimnames = list(names, names))
}

#' @rawNamespace S3method(marginaleffects::get_predict, semisar_fit)
get_predict.semisar_fit <- function(model, newdata = NULL, type = "response", ...) {
  spillover <- check_choice(type, c("response", "spillover")) == "spillover"
  if (is.null(newdata)) newdata <- get_data.semisar_fit(model)
  rows <- row_columns(check_row_model(model), newdata, spillover)
  multipliers <- row_multipliers(model, spillover)[1, ]
  values <- c(model$coefficients, model[["basis"]]$coefficients)[rows$places]
  level <- if (has_fixed_effects(model$frame)) {
    mean(part_trend(model, "effects", own_units(model$frame)))
  }
  estimate <- drop(rows$columns %*% (values * multipliers[1 + rows$lagged])) +
    (rows$offset + sum(level)) * multipliers[1]
  rowid <- if (is.null(newdata[["rowid"]])) seq_along(estimate) else newdata$rowid
  data.frame(rowid, estimate)
}

# nolint end
