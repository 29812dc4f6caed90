# From the arguments of a model's function to a model that is ready to fit.

# `model` names an entry of model_table, and the other arguments are those of its function. NULL
# stands for one that the user has left out. `subset` and `weights` are quosures. `...` are settings
# of the mean or the estimator, which the fit keeps. `smoothing` says which of those were given, as
# a change for changed().
specify <- function(model, call, formula, data, W, ..., durbin = FALSE, estimator = NULL, se = NULL,
                    rho = NULL, logdet = "auto", subset = NULL, na.action = stats::na.omit,
                    id = NULL, time = NULL, effects = NULL, dynamic = FALSE, random = FALSE,
                    weights = NULL, endogenous = NULL, instruments = NULL, cluster = NULL,
                    coords = NULL, hac_neighbours = NULL, hac_cutoff = NULL, hac_lags = NULL,
                    hac_kernel = NULL, knots = NULL, row_sums = NULL, varying = NULL, index = NULL,
                    smoothing = NULL, family = NULL, censor = NULL, missing_response = NULL,
                    small_sample = TRUE,
                    W_error = NULL, W_durbin = NULL) { # nolint: object_name_linter.
  if (missing(formula) || missing(W)) {
    abort(
      "argument", if (missing(formula)) "`formula`" else "`W`", " is missing. A model needs a ",
      "formula, data and spatial weights, which go in `W`."
    )
  }
  if (missing(data)) data <- NULL
  call <- with_settings(call, parent.frame())
  if (!is.null(W_durbin) && !"durbin" %in% names(call)) durbin <- TRUE
  # The `request` has the arguments' values. The rules see only the `choices`, which say what was
  # given. They are checked before the frame is built, and again with what only the frame shows.
  request <- with_data(checked_request(mget(setdiff(names(formals()), "..."))))
  request <- with_panel_effects(with_unit_clusters(request))
  choices <- choices_in(request)
  check_rules(choices, likely_options(request))
  resolved <- resolved_choices(choices)
  request["rho"] <- list(held_values_of_rho(request))
  frame <- frame_with_gaps(request, resolved)
  choices <- changed(choices, likely_options(request))
  if (resolved$dynamic) {
    is_unlike <- has_unlike_periods(frame, resolved)
    choices <- changed(choices, list(unlike_periods = is_unlike))
    is_free <- resolved$estimator != "corrected_ml" && !resolved$rho
    frame$initial$is_stacked <- is_unlike || (is_free && !takes_path("like_periods", TRUE))
  }
  if (resolved$effects && resolved$random && !resolved$family) {
    choices <- changed(
      choices, list(other_than_periods = !panel_effects(frame, resolved$terms)$only_periods)
    )
  }
  check_rules(choices)
  # What a refit needs, and neither the call nor the frame holds.
  objects <- list(
    W_error = W_error, W_durbin = W_durbin, coords = coords, knots = knots,
    censor = if (!is.null(dim(censor))) censor
  )
  c(
    new_model(choices, frame, call, !isFALSE(durbin)),
    list(..., objects = Filter(Negate(is.null), objects), request = request)
  )
}

# The call with the value of each setting in place of its name, which a loop may give another value
# before the fit is updated. `env` is that of the model's function.
with_settings <- function(call, env) {
  for (name in setdiff(intersect(names(call), names(env)), c("data", "W", "subset", "weights"))) {
    if (!is.language(call[[name]]) || eval(call("missing", as.name(name)), env)) next
    value <- get(name, env)
    is_setting <- is.null(value) || inherits(value, "formula") ||
      (is.atomic(value) && !is.object(value) && length(value) <= 10)
    if (is_setting) call[name] <- list(value)
  }
  call
}

checked_request <- function(request) {
  request["family"] <- list(family_name(request[["family"]]))
  if (!is.null(request[["missing_response"]])) {
    request$missing_response <-
      check_choice(request$missing_response, c("keep", "drop"), "missing_response")
  }
  request$time_lags <- time_lag_names(request$dynamic)
  request$dynamic <- length(request$time_lags) > 0
  request$random <- !is.null(request$random) && check_flag(request$random, "random")
  check_flag(request$small_sample, "small_sample")
  request[c("id", "time")] <- lapply(request[c("id", "time")], column_name)
  if (!is.null(request$row_sums)) check_flag(request$row_sums, "row_sums")
  examples <- c(
    effects = "~ state + year", cluster = "~ state", endogenous = "~ x2", instruments = "~ z1"
  )
  for (name in intersect(names(examples), names(Filter(Negate(is.null), request)))) {
    request[[name]] <- as_one_sided(request[[name]], examples[[name]], name)
  }
  if (inherits(request[["rho"]], "formula")) {
    request$rho_formula <- check_one_sided(request$rho, "~ region", "rho")
    request["rho"] <- list(NULL)
  }
  if (identical(request$W_error, request$W)) request["W_error"] <- list(NULL)
  request$logdet <- check_choice(request$logdet, c("auto", "eigen", "sparse", "series"), "logdet")
  request
}

# The values at which `rho` holds the parameters, under their names, or NULL.
held_values_of_rho <- function(request) {
  rho <- request[["rho"]]
  if (is.null(rho)) return(NULL)
  if (!request$has_set) return(c(rho = check_number(rho)))
  stats::setNames(
    rho_of_set(rho, names(request$further$set)), paste0("rho.", names(request$further$set))
  )
}

# A number for each matrix of a set, by name or in order.
rho_of_set <- function(rho, names) {
  given <- if (is.null(names(rho))) names else sub("^rho\\.", "", names(rho))
  if (!is.numeric(rho) || length(rho) != length(names) || !all(is.finite(rho), names %in% given)) {
    refuse_argument("rho", paste("a finite number for each of", listing(names, "`")), rho)
  }
  as.double(rho)[match(names, given)]
}

# The parameters that `dynamic` adds.
time_lag_names <- function(dynamic) {
  if (is.null(dynamic) || isFALSE(dynamic)) return(character())
  if (isTRUE(dynamic)) return(c("tau", "eta"))
  names <- if (is_string(dynamic)) switch(tolower(dynamic), time = "tau", space = "eta")
  if (is.null(names)) refuse_argument("dynamic", "TRUE, FALSE, \"time\" or \"space\"", dynamic)
  names
}

# `~ code` stands for "code".
column_name <- function(value) {
  is_one_name <- inherits(value, "formula") && length(value) == 2 && is.name(value[[2]])
  if (is_one_name) as.character(value[[2]]) else value
}

# A one-sided formula, or the names of columns.
as_one_sided <- function(value, example, name) {
  if (is.character(value) && length(value) > 0 && all(nzchar(value), !is.na(value))) {
    return(stats::as.formula(call("~", sum_of(lapply(value, as.name))), globalenv()))
  }
  check_one_sided(value, example, name)
}

# All that the rules need to know of a call: its `model`, its `estimator` and `se` where they are
# given, and the names of its `options`.
choices_in <- function(request) {
  given <- request[intersect(argument_options, names(request))]
  choices <- changed(list(model = request$model), c(given, request$smoothing, list(
    smooth = asks_for_smooths(request$formula, request$durbin),
    period_weights = is_period_list(request$W) || is_period_list(request[["further"]]$durbin[[1]]),
    weights_set = request$has_set, rho_formula = request[["rho_formula"]],
    large_sample = !request$small_sample,
    no_durbin = !is.null(request$W_durbin) && !is_given(request$durbin),
    two_way = !is.null(request$cluster) && length(cluster_labels(request)) > 1
  )))
  if (!is.null(request$estimator)) {
    offered <- model_entry_for(request$model, !is.null(request[["family"]]))$estimators
    is_known <- is_string(request$estimator) && any(startsWith(offered, tolower(request$estimator)))
    if (!is_known) offered <- usable_values(choices, "estimator", offered)
    choices$estimator <- check_choice(request$estimator, offered, "estimator")
  }
  if (!is.null(request$se)) {
    known <- is_string(request$se) && tolower(request$se) %in% gather(estimator_table, "se")
    offered <- if (known) tolower(request$se) else usable_values(choices)
    choices$se <- check_choice(request$se, offered, "se", " for this call")
  }
  choices
}

cluster_labels <- function(request) labels(terms_of(request$cluster, request$table, "cluster"))

# The facts about `effects` as its formula suggests them, which is enough to choose among remedies,
# and as the model frame settles them.
likely_options <- function(request) {
  list(other_than_periods = length(setdiff(all.vars(request$effects), request$time)) > 0)
}

# What the core finds of a panel's effects, beside these spatial terms.
panel_effects <- function(frame, terms) {
  frame$y <- filled_response(frame)
  frame[c("case_weights", "gaps")] <- NULL
  core(cpp_panel_effects(spatial_problem(frame, terms, x = frame$x[, 0])))
}

# The choices with their defaults filled in, the model's entry, a flag for each option, and the kind
# of each part. This is the one place where parts are chosen.
resolved_choices <- function(choices) {
  has <- as.list(stats::setNames(all_options %in% choices$options, all_options))
  entry <- model_entry_for(choices$model, has$family)
  has$latent <-
    has$family || (has$marginal && entry$mean == "columns" && entry$feedback == "linear")
  estimator <- c(choices$estimator, default_estimator(entry, has, choices))[1]
  kind <- if (has$latent && estimator == "ml") "latent" else estimator_name(entry, estimator)
  listed <- if (has$family && kind == "latent") "limited" else kind
  facts <- estimator_table[[listed]]
  se <- c(choices$se, default_se(listed, has))[1]
  # The robust covariance of a dynamic panel is already a sum over its units.
  if (has$dynamic && estimator == "robust" && se == "cluster" && !has$cluster) se <- "robust"
  has$spline <- entry$mean == "kernel" && uses_splines(has, choices$smoother, estimator)
  entry <- with_mean(entry, has)
  c(has, entry, list(
    model = choices$model, estimator = estimator, se = se, given_se = choices$se,
    covariances = facts$se,
    clustered = se %in% clustered_kinds, outcome = c(choices[["family"]], "continuous")[1],
    several = has$rho_formula || (has$weights_set && "rho" %in% entry$terms),
    kind = estimator_kind(kind, entry, has, se), moments = isTRUE(facts$moments),
    takes_absorber = isTRUE(facts$absorber), has_error_term = "lambda" %in% entry$terms
  ))
}

# With a `family`, even a model without spatial terms has a likelihood of its own.
model_entry_for <- function(model, has_family) {
  entry <- model_table[[model]]
  if (has_family) entry$estimators <- union(entry$estimators, "ml")
  entry
}

with_mean <- function(entry, has) {
  mean <- if (has$spline) "spline" else if (has$effects || has$time) entry$grouped_mean
  if (is.null(mean)) entry else replace(entry, c("mean", "absorbs"), list(mean, FALSE))
}

# The name under which estimator_table has an `estimator` of this model.
estimator_name <- function(entry, estimator) {
  c(intersect(paste0(entry$feedback, "_", estimator), names(estimator_table)), estimator)[1]
}

# The robust estimator, unless the call has an argument that only another one takes.
default_estimator <- function(entry, has, choices) {
  if (has$family) return("ml")
  narrowed <- function(offered, keep) if (any(keep)) offered[keep] else offered
  facts_of <- function(estimator) estimator_table[[estimator_name(entry, estimator)]]
  offered <- setdiff(entry$estimators, c("corrected_ml", if (has$endogenous) "ols"))
  if (has$endogenous || has$two_way || has$hac_cutoff || has$hac_lags) {
    offered <- narrowed(offered, vapply(offered, function(one) isTRUE(facts_of(one)$moments), NA))
  }
  offered <- narrowed(
    offered, vapply(offered, function(one) any(choices$se %in% facts_of(one)$se), NA)
  )
  asks_for_published <- any(unlist(has[entry$method_arguments]), choices$smoother == "kernel")
  narrowed(offered, asks_for_published & offered %in% entry$published)[1]
}

default_se <- function(kind, has) {
  facts <- estimator_table[[kind]]
  c(
    if (has$cluster) "cluster", if (has$hac_cutoff) "hac", if (has$hac_lags) "driscoll_kraay",
    if (has$time && isTRUE(facts$clusters)) "cluster",
    if (kind == "curve_ml" && has$effects) "observed", facts$se
  )[1]
}

# Whether coefficients vary by penalised splines. The kernel goes with the likelihood, as published,
# and with its own arguments, but it takes no smooth terms beside it.
uses_splines <- function(has, smoother, estimator) {
  if (!is.null(smoother)) return(smoother == "spline")
  has$smooth || has$k || !(estimator == "ml" || has$kernel || has$bandwidth)
}

# The estimator that runs. Least squares is its own recentred score, with another covariance.
estimator_kind <- function(kind, entry, has, se) {
  if (has$family) return(kind)
  if (has$dynamic) {
    return(switch(kind, robust = "dynamic_robust", corrected_ml = kind, "dynamic"))
  }
  if (has$random) return(if (kind == "robust") "random_robust" else "random_ml")
  switch(kind,
    robust = if (is.null(entry$terms)) "ols" else kind,
    ml = if (any(has$smooth, has$spline)) "reml" else kind,
    ols = if (has$smooth && se == "classical") "penalised_ols" else kind,
    kind
  )
}

# The choices, with those that only the frame can settle.
choices_in_frame <- function(choices, frame) {
  choices <- changed(choices, list(smooth = length(formula_smooths(frame$design)) > 0))
  if (!has_gaps(frame)) return(choices)
  is_marginal <- frame$gaps$method == "marginal" && is.null(frame[["outcome"]])
  changed(choices, list(marginal = is_marginal))
}

# A model before it is fitted, with the first fields of a fit.
new_model <- function(choices, frame, call, asks_for_durbin) {
  choices <- choices_in_frame(choices, frame)
  resolved <- resolved_choices(choices)
  is_durbin <- asks_for_durbin && has_durbin(frame$design)
  if (resolved$time) frame$panel$clustered <- resolved$clustered && !resolved$cluster
  # The static likelihood of a continuous response keeps its published intervals.
  is_published <- resolved$estimator == "ml" && !resolved$dynamic && !resolved$family
  frame$small_sample <- !is_published && !resolved$large_sample
  # Whether the score is centred by the blocks of its clusters, and not by single rows.
  frame$has_blocks <- resolved$cluster && resolved$kind %in% c("robust", "curve_robust")
  list(
    model_name = if (is_durbin) utils::tail(resolved$name, 1) else resolved$name[1], call = call,
    choices = choices, frame = frame, se = resolved$se,
    estimator = if (resolved$kind %in% c("dynamic", "ols")) resolved$kind else resolved$estimator,
    parts = c(
      mean = if (resolved$smooth && !resolved$spline) "additive" else resolved$mean,
      feedback = c("lagged"[resolved$dynamic], "several"[resolved$several], resolved$feedback)[1],
      effects = effects_kind(resolved),
      estimator = resolved$kind, outcome = c(frame[["outcome"]]$kind, "continuous")[1]
    )
  )
}

effects_kind <- function(resolved) {
  kinds <- if (resolved$family) c("latent_random", "learnt") else c("random", "fixed")
  c(kinds[c(resolved$random, resolved$effects)], "pooled")[1]
}
