# A model is five parts: a mean, a feedback, group effects, an outcome and an estimator. A fit names
# the kind of each, and shared code asks them through the generics here. Only a kind's own file
# reads the fields that it adds to a fit.

# What the generics dispatch on: the part's kind, and then any kind whose methods it inherits.
fit_part <- function(fit, role) {
  kind <- upgraded(fit)$parts[[role]]
  parents <- list(
    lagged = "linear", several = "linear", reml = "ml", penalised_ols = "ols", spline = "additive",
    basis = c("spline", "additive"), dynamic_robust = "dynamic", corrected_ml = "dynamic",
    random_robust = "random_ml", learnt = "fixed", latent_random = "random"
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

# What shared code has to know of a part, as a list. A kind gives only what differs from these.
part_traits <- function(fit, role) {
  traits <- switch(role,
    feedback = list(is_linear = TRUE, is_dynamic = FALSE),
    # An outcome `is_linear` in the mean, or has a `label` and the `scale` of its impacts. If it
    # `samples_all`, any impact can be simulated.
    outcome = list(
      is_linear = TRUE, samples_all = FALSE, residual_types = c("working", "deviance"),
      has_sigma = TRUE
    ),
    # An estimator may have a short `label` for tables. It `infers_responses` that are latent or
    # missing, `sums_scores` of independent rows, or `has_maximum` of a likelihood to compare.
    estimator = list(infers_responses = FALSE, sums_scores = FALSE, has_maximum = TRUE)
  )
  utils::modifyList(as.list(traits), as.list(kind_traits(fit, role)))
}

kind_traits <- function(fit, role) UseMethod("kind_traits", fit_part(fit, role))

#' @export
kind_traits.default <- function(fit, role) NULL

# For summary(): lines on the `data`, rows of `tests`, `notes`, and `advice` from advise().
part_summary <- function(fit, role) UseMethod("part_summary", fit_part(fit, role))

# A list of the part's smooth functions. Each has the `name` and the `values` of its arguments,
# which are a matrix if there are several, and a function `evaluate(at, derivative)` that gives a
# table of `term`, `at` and what with_bands() takes. Its `label` lists those terms.
part_smooth <- function(fit, role) UseMethod("part_smooth", fit_part(fit, role))

# What stands for the part's functions in a table of coefficients: a named list of their averages,
# each with an `estimate`, its `gradient` in all the parameters, and any further `noise`.
part_averages <- function(fit, role) UseMethod("part_averages", fit_part(fit, role))

#' @export
part_averages.default <- function(fit, role) NULL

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

# For each row of estimable_regressors(), the variable_change() of its coefficient where that varies
# over the units, and otherwise NULL.
mean_varying <- function(fit, regressors) UseMethod("mean_varying", fit_part(fit, "mean"))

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

# The names of the parameters that have weights matrices, for a model that is not yet fitted.
feedback_names <- function(model) UseMethod("feedback_names", fit_part(model, "feedback"))

#' @export
feedback_names.default <- function(model) model_table[[model$choices$model]]$terms

# The fit that an estimator returns, in the feedback's own parameters.
feedback_finished <- function(fit) UseMethod("feedback_finished", fit_part(fit, "feedback"))

#' @export
feedback_finished.default <- function(fit) fit

# For the `units` of a prediction or of frame_matrices(), the matrix that each rho multiplies.
feedback_lags <- function(fit, units) UseMethod("feedback_lags", fit_part(fit, "feedback"))

#' @export
feedback_lags.default <- function(fit, units) list(units$w)[seq_along(rho_names(fit))]

# One number for the strength of the feedback: its `name`, `value` and standard `error`, and the
# matrix `w` that it multiplies. It is NULL without a lag of the response.
feedback_lead <- function(fit) UseMethod("feedback_lead", fit_part(fit, "feedback"))

#' @export
feedback_lead.default <- function(fit) if ("rho" %in% spatial_names(fit)) spatial_term(fit, "rho")

# The `w` that the next three take, for such units.
feedback_matrix <- function(fit, units) UseMethod("feedback_matrix", fit_part(fit, "feedback"))

#' @export
feedback_matrix.default <- function(fit, units) units$w

# feedback_solve() for a prediction, with any warning about it.
feedback_reduced <- function(fit, w, trend) UseMethod("feedback_reduced", fit_part(fit, "feedback"))

#' @export
feedback_reduced.default <- function(fit, w, trend) feedback_solve(fit, w, trend)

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

# A function of some fits near this one and of their trends at the `units`: their reduced forms.
feedback_responses <- function(fit, units) {
  UseMethod("feedback_responses", fit_part(fit, "feedback"))
}

#' @export
feedback_responses.default <- function(fit, units) {
  function(fits, trends) feedback_solve(fits[[1]], feedback_matrix(fits[[1]], units), trends)
}

# The outcome --------------------------------------------------------------------------------------

# The margins of impacts(), as over_impacts() lists them. `se` is NULL unless the user has chosen.
outcome_impacts <- function(fit, variables, at, layout, se, draws) {
  UseMethod("outcome_impacts", fit_part(fit, "outcome"))
}

# Those of unit_impacts(), with their `terms` and which are `unknown`: first all direct impacts,
# then those received, and then those emitted.
outcome_units <- function(fit, variables, has_root) {
  UseMethod("outcome_units", fit_part(fit, "outcome"))
}

# For impact_matrix(): the `terms`, which are `unknown`, the `weights`, and a function `margins` of
# a term's number, the rows of the matrix, the columns among those, and `has_root`.
outcome_matrix <- function(fit, variables) UseMethod("outcome_matrix", fit_part(fit, "outcome"))

# The margins of a counterfactual() with the `new` units, after the function `averaged`.
outcome_change <- function(fit, new, averaged, is_by_unit) {
  UseMethod("outcome_change", fit_part(fit, "outcome"))
}

# The result of predict(). `weights` is a list of its three arguments for those.
outcome_predict <- function(fit, newdata, weights, type, interval, level) {
  UseMethod("outcome_predict", fit_part(fit, "outcome"))
}

# The expected response at the fit's rows, given the regressors alone.
outcome_expected <- function(fit) UseMethod("outcome_expected", fit_part(fit, "outcome"))

# A data frame of responses in the user's form, from columns of latent values.
outcome_draws <- function(fit, latent) UseMethod("outcome_draws", fit_part(fit, "outcome"))

# For a limited outcome, the fit's `expected`, `residuals` and `residual_scales`, and any `rates`.
outcome_residuals <- function(fit) UseMethod("outcome_residuals", fit_part(fit, "outcome"))

# The residuals that have one variance under the model.
standard_residuals <- function(fit) UseMethod("standard_residuals", fit_part(fit, "outcome"))

# A table of the `Fitted` values and each `Residual` for a plot, with any `limit` for its size.
residual_points <- function(fit, level) UseMethod("residual_points", fit_part(fit, "outcome"))

# The estimator ------------------------------------------------------------------------------------

# The fit of a new_model() to a core_problem(), by way of new_fit().
estimator_fit <- function(model, problem) {
  UseMethod("estimator_fit", fit_part(model, "estimator"))
}

# The table of spatial_tests() against the weights `tested`.
estimator_tests <- function(fit, tested, classical) {
  UseMethod("estimator_tests", fit_part(fit, "estimator"))
}

#' @export
estimator_tests.default <- function(fit, tested, classical) {
  test_table(if (has_plain_residuals(fit$frame) && !has_endogenous(fit)) {
    breusch_pagan_row(fit$frame, filtered_regressors(fit), standard_residuals(fit))
  })
}
