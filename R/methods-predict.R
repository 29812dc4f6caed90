#' Predict from a spatial model
#'
#' Predicts for the fit's units, at any values of the regressors, or for new units that interact
#' with them.
#'
#' * `"trend"` is \eqn{\mu = X \beta + W X \theta}, with any offset, smooth terms and effects. For a
#'   nonlinear fit it has no intercept.
#' * `"reduced"` is the expected response, \eqn{(I - \rho W)^{-1} \mu}, or the solution of \eqn{y =
#'   \mu + f(Wy)}.
#' * `"blup"`, the best linear predictor, also uses the responses of the fit's other units.
#'
#' @section New units and periods:
#' Give `W` over the old and the new units, and in `newdata` either the new ones or all. They are
#' matched by the fit's `id`, by row names, or else in order after the fit's units. Fixed effects
#' need levels that the fit knows, and a new unit's random effect is zero.
#'
#' In a panel, `newdata` needs the `id` and `time` columns, and may hold any rows. A dynamic model
#' predicts one period ahead.
#'
#' @section Intervals:
#' Confidence intervals come from the delta method, for linear models. Prediction intervals add the
#' variance of normal errors of one variance; for \eqn{f} or a kernel they have only that part. On
#' networks too costly to factorise, their widths have an error of about 0.5%.
#'
#' @param object A fit.
#' @param newdata A data frame of regressors, or `NULL` for those of the fit. Without `W` it needs a
#'   row for every unit of the fit, except for a trend without Durbin terms.
#' @param W,W_error,W_durbin Weights over the old and the new units, for each that the fit had, or
#'   `NULL`.
#' @param type A string: `"reduced"`, `"trend"` or `"blup"`.
#' @param interval A string: `"none"`, `"confidence"` or `"prediction"`.
#' @param level A number: the confidence level.
#' @param ... Not used.
#' @return A named numeric vector with a value for each row of `newdata`. With an interval, a matrix
#'   with the columns `fit`, `lwr` and `upr`.
#' @examples
#' W <- weights_lattice(10, 10)
#' d <- data.frame(x = rnorm(100), train = 1:100 %% 20 != 7)
#' d$y <- sar_simulate(W, mean = 1 + d$x, rho = 0.7)
#' fit <- sar(y ~ x, d, W, subset = train)
#' predict(fit, d[!d$train, ], W, type = "blup", interval = "prediction")
#' @export
predict.semisar_fit <- function(object, newdata = NULL, W = NULL, type = "reduced",
                                interval = "none", level = 0.95,
                                W_error = NULL, W_durbin = NULL, # nolint: object_name_linter.
                                ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  type <- check_choice(
    type, c("reduced", "trend", "blup", part_traits(fit, "outcome")$prediction_types)
  )
  interval <- check_interval(interval, type, fit)
  level <- check_level(level)
  weights <- list(W = W, W_error = W_error, W_durbin = W_durbin)
  outcome_predict(fit, newdata, weights, type, interval, level)
}

#' @export
outcome_predict.continuous <- function(fit, newdata, weights, type, interval, level) {
  spatial <- type != "trend" && has_dependence(fit)
  uses_errors <- spatial && (type == "blup" || interval == "prediction")
  interacts <- uses_errors || (spatial && !identical(spatial_names(fit), "lambda"))
  units <-
    prediction_frame(fit, newdata, weights[["W"]], weights$W_error, interacts, weights$W_durbin)
  if (uses_errors && is.null(units$m)) {
    abort("argument", "The fit has error weights of its own. Pass `W_error` for the same units.")
  }
  if (uses_errors || interval == "prediction") {
    units$precision <- unit_case_weights(fit, units, newdata)
  }
  if (!interacts) type <- "trend"
  if (type == "blup") check_same_feedback(fit$frame, units)
  trend <- whole_trend(fit, units)
  if (!is.null(newdata)) units$wanted <- estimable_rows(fit$frame, units, interacts)
  units$wanted[units$lacking] <- NA
  result <- predictor(fit, units, type, trend, with_variance = interval == "prediction")
  estimate <- stats::setNames(drop(result$values)[units$wanted], units$names)
  if (interval == "none") return(estimate)
  values <- drop(result$values)
  margins <- if (is_linear_in_columns(fit)) {
    prediction_margins(fit, units, type, trend, values)
  } else {
    list(estimate = values, root = matrix(0, length(values), 0), variances = 0 * values)
  }
  if (interval == "prediction") {
    margins$variances <- margins$variances + fit$sigma^2 * result$variance
  }
  bands <- interval_columns(fit, margin_rows(margins, units$wanted), level)
  cbind(fit = estimate, lwr = bands$conf.low, upr = bands$conf.high)
}

# The `wanted` units, with NA for those whose trend the data do not determine.
estimable_rows <- function(frame, units, interacts) {
  unknown <- which(unknown_trends(frame, units))
  if (length(unknown) == 0) return(units$wanted)
  rows <- units$names[units$wanted %in% unknown]
  problem <- describe_unknown(paste("The trend of", counted(length(unknown), "row"), "is"))
  if (length(rows) > 0) problem <- paste0(problem, " The rows are ", listing(rows), ".")
  if (interacts) abort("data", problem, " They affect all others, so change them or the model.")
  warn("estimable", problem)
  replace(units$wanted, units$wanted %in% unknown, NA)
}

check_same_feedback <- function(frame, units) {
  seen <- !is.na(units$observed)
  if (is.null(frame[["rho_columns"]])) return(invisible())
  if (is_same(units$rho_columns[units$observed[seen], ], frame$rho_columns[seen, ])) {
    return(invisible())
  }
  abort(
    "argument", "`newdata` changes the rho of units whose responses were observed under the old ",
    "ones. Use `type = \"reduced\"`, or keep their ", listing(rho_variables(frame), "`"),
    " as it was."
  )
}

has_dependence <- function(fit) length(c(spatial_names(fit), part_facts(fit, "feedback")$terms)) > 0

is_linear_in_columns <- function(fit) {
  part_traits(fit, "feedback")$is_linear && is.null(mean_absorber(fit))
}

has_unknown_effects_noise <- function(fit) {
  part_traits(fit, "estimator")$infers_responses && fit$parts[["effects"]] != "pooled"
}

check_interval <- function(interval, type, fit) {
  interval <- check_choice(interval, c("none", "confidence", "prediction"))
  if (interval == "confidence" && !is_linear_in_columns(fit)) {
    abort(
      "argument", "Confidence intervals for predictions are offered only for linear models, with ",
      "or without s(). Use `interval = \"prediction\"`, or smooth_terms() for bands."
    )
  }
  if (interval != "none" && has_unknown_effects_noise(fit)) {
    abort(
      "argument", "Where responses are limited or missing, the errors of the effects are not ",
      "known. Put large groups in the formula as factors, or use `interval = \"none\"`."
    )
  }
  if (interval == "prediction" && type == "trend" && has_dependence(fit)) {
    abort(
      "argument", "The trend leaves out the spatial dependence, so it has no prediction interval. ",
      "Use `type = \"reduced\"` or \"blup\"."
    )
  }
  interval
}
