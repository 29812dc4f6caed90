# A model is five parts: a mean, a feedback, group effects, an outcome and an estimator. A fit names
# the kind of each, and shared code asks them through the generics here. Only a kind's own file
# reads the fields that it adds to a fit.

# What the generics dispatch on: the part's kind, and then any kind whose methods it inherits.
fit_part <- function(fit, role) {
  kind <- upgraded(fit)$parts[[role]]
  parents <- list(
    lagged = "linear", several = "linear", reml = "ml", penalised_ols = "ols", spline = "additive",
    basis = c("spline", "additive"), dynamic_robust = "dynamic", corrected_ml = "dynamic",
    random_robust = "random_ml"
  )
  base <- switch(role, mean = "columns", outcome = if (kind != "continuous") "limited")
  structure(list(), class = unique(c(kind, parents[[kind]], base)))
}

# Asked of every part ------------------------------------------------------------------------------

ask_parts <- function(fit, generic) {
  roles <- stats::setNames(nm = c("estimator", "outcome", "effects", "mean", "feedback"))
  fit <- upgraded(fit)
  Filter(Negate(is.null), lapply(roles, function(role) generic(fit, role)))
}

# One element of the parts' answers, joined.
gather <- function(answers, name, join = c) do.call(join, unname(lapply(answers, `[[`, name)))

# What costs nothing to say: lines for the `heading`, the `terms` that the part estimates beside the
# coefficients, and for plot() its `panels`, a named list of functions of (fit, level). An estimator
# gives its `method` in words, and any `source` to cite for it.
part_facts <- function(fit, role) UseMethod("part_facts", fit_part(fit, role))

# For summary(): lines on the `data`, rows of `tests`, `notes`, and `advice` from advise().
part_summary <- function(fit, role) UseMethod("part_summary", fit_part(fit, role))

# A list of the part's smooth functions. Each has the `name` and the `values` of its arguments,
# which are a matrix if there are several, and a function `evaluate(at, derivative)` that gives a
# table of `term`, `at` and what with_bands() takes. Its `label` lists those terms.
part_smooth <- function(fit, role) UseMethod("part_smooth", fit_part(fit, role))

# What the mean, the effects or the feedback add to the trend, at the `units` of prediction_frame().
part_trend <- function(fit, role, units) UseMethod("part_trend", fit_part(fit, role))

whole_trend <- function(fit, units) {
  part_trend(fit, "mean", units) + part_trend(fit, "effects", units) +
    part_trend(fit, "feedback", units)
}

#' @export
part_trend.default <- function(fit, role, units) 0

#' @export
part_facts.default <- function(fit, role) NULL

#' @export
part_summary.default <- function(fit, role) NULL

#' @export
part_smooth.default <- function(fit, role) NULL

# Whether the coefficients are all that the model estimates.
is_parametric <- function(fit) length(gather(ask_parts(fit, part_facts), "terms")) == 0

# The mean. Every kind inherits the methods of plain columns ---------------------------------------

# The model with whatever its mean has to choose before it is fitted, such as knots. glr_test() asks
# again, of a fit whose frame or `bandwidth` it has changed.
mean_setup <- function(model) UseMethod("mean_setup", fit_part(model, "mean"))

# What the core is to remove besides the columns of x, as src/bindings/means.h reads it, or NULL.
mean_absorber <- function(fit) UseMethod("mean_absorber", fit_part(fit, "mean"))

# What variable_change() adds to a `change` for an absorbed part, between the `low` and the `high`
# units.
mean_change <- function(fit, change, low, high) UseMethod("mean_change", fit_part(fit, "mean"))

# For an absorbed part, copies of the fit in which errors have moved that part. The outer products
# of their differences from the fit add up to its covariance given the parameters.
mean_noise <- function(fit) UseMethod("mean_noise", fit_part(fit, "mean"))

# The slope at each unit, in a column for each row of estimable_regressors().
mean_slopes <- function(fit, regressors) UseMethod("mean_slopes", fit_part(fit, "mean"))

# A table of wald_columns() for each of those rows.
mean_impacts <- function(fit, regressors, multipliers, layout, level) {
  UseMethod("mean_impacts", fit_part(fit, "mean"))
}

# The effects --------------------------------------------------------------------------------------

# The errors of the estimated effects at the `units` are the function `trend` of independent
# standard normals, whose transpose is `back`. `loadings` has, in the same terms, the effects that
# each of the fit's `columns` would get.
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

# The `w` that the next two take, for the `units` of a prediction or of frame_matrices(). It is W
# itself unless the feedback has several matrices.
feedback_matrix <- function(fit, units) {
  if (has_several(fit)) combined_matrix(units, rho_values(fit)) else units$w
}

# y from each column of the mean plus the disturbances.
feedback_solve <- function(fit, w, shocks) UseMethod("feedback_solve", fit_part(fit, "feedback"))

# `w` and `rho` such that I - rho w is the feedback, linearised at the responses `y`. Without them
# it is linearised at the data, and refused if it is not stable there.
feedback_system <- function(fit, w, y = NULL) {
  UseMethod("feedback_system", fit_part(fit, "feedback"))
}

fitted_system <- function(fit, units = frame_matrices(fit$frame)) {
  feedback_system(fit, feedback_matrix(fit, units))
}

# The derivatives of that rho w along some directions in the parameters at `positions`, as a list of
# `matrices`. The directions are the columns of `map`, or else the parameters themselves.
feedback_derivatives <- function(fit, units) {
  UseMethod("feedback_derivatives", fit_part(fit, "feedback"))
}

# The basic multipliers of impact_layout() up to the order `highest`. `own` and `lag` hold each
# multiplier, and then its gradient in the parameters at `positions`.
feedback_multipliers <- function(fit, highest) {
  UseMethod("feedback_multipliers", fit_part(fit, "feedback"))
}

# The unit_weights() of the layout as `values`, and in `changes` their derivative in each of the
# parameters at `positions`. A function that gives the `gradient` of a change may replace those.
feedback_weights <- function(fit, layout, lagged) {
  UseMethod("feedback_weights", fit_part(fit, "feedback"))
}

# As feedback_solve() for the fit's own rows in a simulation, where earlier periods are drawn too.
feedback_draws <- function(fit, shocks) UseMethod("feedback_draws", fit_part(fit, "feedback"))

#' @export
feedback_draws.default <- function(fit, shocks) {
  feedback_solve(fit, feedback_matrix(fit, frame_matrices(fit$frame)), shocks)
}

# The estimator ------------------------------------------------------------------------------------

# The fit of a new_model() to a core_problem(), by way of new_fit().
estimator_fit <- function(model, problem) {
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
