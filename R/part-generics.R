# A model is four parts: a mean, a feedback, group effects and an estimator. A fit names the kind of
# each, and shared code asks them through the generics here. Only a kind's own file reads the fields
# that it adds to a fit.

# A model before it is fitted. `...` are its settings, which the fit keeps. `method` is the kind of
# estimator, where that differs from the name that users give it.
new_model <- function(class, name, frame, call, estimator, se, ..., mean = "columns",
                      feedback = "linear", method = estimator) {
  if (has_smooths(frame)) mean <- "additive"
  effects <- if (has_fixed_effects(frame)) "fixed"
  if (isTRUE(frame[["panel"]]$random)) {
    effects <- "random"
    method <- "random_ml"
  }
  if (!is.null(frame[["previous"]])) {
    feedback <- "lagged"
    method <- "dynamic"
  }
  list(
    class = class, model_name = name, frame = frame, call = call, estimator = estimator, se = se,
    parts = c(mean = mean, feedback = feedback, effects = effects, estimator = method), ...
  )
}

# What the generics dispatch on. Fits saved by release 0.1.0 say it by their class alone.
fit_part <- function(fit, role) {
  kinds <- c(
    fit[["parts"]], estimator = fit$estimator,
    mean = if (inherits(fit, "semisar_varying")) "kernel" else "columns",
    feedback = if (inherits(fit, "semisar_nonlinear")) "curve" else "linear", effects = "pooled"
  )
  structure(list(), class = c(kinds[[role]], if (kinds[[role]] == "lagged") "linear"))
}

# Asked of every part ------------------------------------------------------------------------------

ask_parts <- function(fit, generic) {
  roles <- c(estimator = "estimator", effects = "effects", mean = "mean", feedback = "feedback")
  Filter(Negate(is.null), lapply(roles, function(role) generic(fit, role)))
}

# One element of the parts' answers, joined.
gather <- function(answers, name, join = c) do.call(join, unname(lapply(answers, `[[`, name)))

# What costs nothing to say: lines for the `heading`, and the `terms` that the part estimates beside
# the coefficients. An estimator gives its `method`, and any `bias` of the coefficients.
part_facts <- function(fit, role) UseMethod("part_facts", fit_part(fit, role))

# For summary(): lines on the `data`, rows of `tests`, `notes`, and `advice` from advise().
part_summary <- function(fit, role) UseMethod("part_summary", fit_part(fit, role))

# For plot(): a named list of functions of (fit, level), each of which makes panels.
part_panels <- function(fit, role) UseMethod("part_panels", fit_part(fit, role))

# A list of the part's smooth functions. Each has the `name` and the `values` of its arguments,
# which are a matrix if there are several, and a function `evaluate(at, derivative)` that gives a
# table of `term`, `at` and what with_bands() takes. One that gives a single term has that as its
# `label`.
part_smooth <- function(fit, role) UseMethod("part_smooth", fit_part(fit, role))

# What the effects or the feedback add to the mean, at the `units` of prediction_frame().
part_trend <- function(fit, role, units) UseMethod("part_trend", fit_part(fit, role))

whole_trend <- function(fit, units) {
  mean_trend(fit, units) + part_trend(fit, "effects", units) + part_trend(fit, "feedback", units)
}

#' @export
part_trend.default <- function(fit, role, units) 0

#' @export
part_facts.default <- function(fit, role) NULL

#' @export
part_summary.default <- function(fit, role) NULL

#' @export
part_panels.default <- function(fit, role) NULL

#' @export
part_smooth.default <- function(fit, role) NULL

# Whether the coefficients are all that the model estimates.
is_parametric <- function(fit) length(gather(ask_parts(fit, part_facts), "terms")) == 0

# The mean. Its default methods are those of plain columns -----------------------------------------

# What the core is to remove besides the columns of x, as src/bindings/means.h reads it, or NULL.
mean_absorbed <- function(fit) UseMethod("mean_absorbed", fit_part(fit, "mean"))

# The fit of a new_model() to a core_problem(), by its estimator.
mean_fit <- function(model, problem, ...) UseMethod("mean_fit", fit_part(model, "mean"))

# The columns of the frame's `basis` at the `units`.
mean_basis <- function(fit, units) UseMethod("mean_basis", fit_part(fit, "mean"))

# What variable_change() adds to a `change` for an absorbed part, between the `low` and the `high`
# units.
mean_change <- function(fit, change, low, high) UseMethod("mean_change", fit_part(fit, "mean"))

# The mean at the `units` of prediction_frame().
mean_trend <- function(fit, units) UseMethod("mean_trend", fit_part(fit, "mean"))

# The slope at each unit, in a column for each row of estimable_effects().
mean_slopes <- function(fit, effects) UseMethod("mean_slopes", fit_part(fit, "mean"))

# A table of wald_columns() for each of those rows.
mean_impacts <- function(fit, effects, multipliers, layout, level) {
  UseMethod("mean_impacts", fit_part(fit, "mean"))
}

# For glr_test(): the fit with the smoothness of the rule of thumb, and with another `frame`.
mean_by_rule <- function(fit) UseMethod("mean_by_rule", fit_part(fit, "mean"))

mean_of_frame <- function(fit, frame) UseMethod("mean_of_frame", fit_part(fit, "mean"))

# The effects --------------------------------------------------------------------------------------

# Their errors at the `units`, as the columns of `trend` times independent standard normals. By
# `loadings` in the same terms they would follow each of the fit's `columns`.
effects_noise <- function(fit, units, columns) UseMethod("effects_noise", fit_part(fit, "effects"))

# The fit after a `change` is added to its standard residuals, with the growth in the sum of squares
# of the likelihood as `added_squares`.
effects_moved <- function(fit, change) UseMethod("effects_moved", fit_part(fit, "effects"))

# What fresh effects add to `count` columns of simulated innovations.
effects_draws <- function(fit, count) UseMethod("effects_draws", fit_part(fit, "effects"))

#' @export
effects_noise.default <- function(fit, units, columns) NULL

#' @export
effects_moved.default <- function(fit, change) {
  raw <- unstandardised(fit$frame, change)
  fit$residuals <- fit$residuals + raw
  fit$mean <- fit$mean - drop(disturbances(fit, error_matrix(fit$frame), raw))
  replace(fit, "added_squares", sum(change^2))
}

#' @export
effects_draws.default <- function(fit, count) 0

#' @export
part_summary.pooled <- function(fit, role) serial_summary(fit)

# The feedback -------------------------------------------------------------------------------------

# y from each column of the mean plus the disturbances, over the weights `w`.
feedback_solve <- function(fit, w, shocks) UseMethod("feedback_solve", fit_part(fit, "feedback"))

# `w` and `rho` such that I - rho w is the feedback, linearised at the responses `y`. Without them
# it is linearised at the data, and refused if it is not stable there.
feedback_system <- function(fit, w, y = NULL) {
  UseMethod("feedback_system", fit_part(fit, "feedback"))
}

# The basic multipliers of impact_layout() up to the order `highest`. `own` and `lag` hold each
# multiplier, and then its gradient in the parameters at `places` of the `covariance` and any
# `bias`, which start with the coefficients.
feedback_multipliers <- function(fit, highest) {
  UseMethod("feedback_multipliers", fit_part(fit, "feedback"))
}

# The unit_weights() of the layout as `values`, and in `changes` their derivative in each of the
# parameters at the `places` of joint_errors().
feedback_weights <- function(fit, layout, lagged) {
  UseMethod("feedback_weights", fit_part(fit, "feedback"))
}

# For a feedback with parameters of its own, the `covariance` and any `bias` of the estimated
# coefficients and those.
feedback_errors <- function(fit) UseMethod("feedback_errors", fit_part(fit, "feedback"))

# The fit once shrunk_fit() has changed its mean and its joint covariance, and found that the
# intercept is to move by `shift`.
feedback_shifted <- function(fit, shift) UseMethod("feedback_shifted", fit_part(fit, "feedback"))

# As feedback_solve() for the fit's own rows in a simulation, where earlier periods are drawn too.
feedback_draws <- function(fit, shocks) UseMethod("feedback_draws", fit_part(fit, "feedback"))

# The fit whose impacts are those of the "short" or the "long" run.
feedback_horizon <- function(fit, horizon) UseMethod("feedback_horizon", fit_part(fit, "feedback"))

#' @export
feedback_errors.default <- function(fit) NULL

#' @export
feedback_shifted.default <- function(fit, shift) fit

#' @export
feedback_draws.default <- function(fit, shocks) {
  feedback_solve(fit, fit$frame$weights$matrix, shocks)
}

#' @export
feedback_horizon.default <- function(fit, horizon) {
  if (horizon == "short") return(fit)
  abort("argument", "Only a dynamic panel has a long run. Refit with `dynamic = TRUE`.")
}

# The estimator ------------------------------------------------------------------------------------

# The fit of a new_model() to a core_problem(), by way of new_fit().
estimator_fit <- function(model, problem, ...) {
  UseMethod("estimator_fit", fit_part(model, "estimator"))
}

# The table of spatial_tests() against the weights `tested`.
estimator_tests <- function(fit, tested) UseMethod("estimator_tests", fit_part(fit, "estimator"))

#' @export
estimator_tests.default <- function(fit, tested) {
  test_table(if (has_plain_residuals(fit$frame) && !has_endogenous(fit)) {
    breusch_pagan_row(filtered_regressors(fit), standard_residuals(fit))
  })
}
