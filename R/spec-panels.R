# Two spellings of one panel model give one fit. These functions rewrite a request into the spelling
# that the estimators know.

has_panel_columns <- function(request) {
  is_column <- function(name) is_string(name) && name %in% names(request$table)
  is_column(request$id) && is_column(request$time)
}

# The values of an expression in the formula, or NULL if it is no single variable. Any fault in it
# is left for build_frame() to report.
panel_variable <- function(request, expression, env) {
  terms <- stats::terms(stats::as.formula(call("~", expression), env))
  variables <- tryCatch(
    suppressWarnings(
      evaluate_variables(terms, request$table, index = c(request$id, request$time))
    ),
    semisar_error = function(error) NULL
  )
  if (length(variables) == 1 && NCOL(variables[[1]]) == 1) variables[[1]]
}

# Whether the values group the rows as the named column does.
groups_like <- function(values, request, column) {
  !is.null(values) && is_same_grouping(values, request$table[[column]])
}

# `cluster = ~ unit` becomes `se = "cluster"`. A call that the rules would refuse stays as it was
# written, so that their remedies fit it.
with_unit_clusters <- function(request) {
  if (is.null(request$cluster) || !has_panel_columns(request)) return(request)
  values <- panel_variable(request, request$cluster[[2]], environment(request$cluster))
  if (!groups_like(values, request, request$id)) return(request)
  by_unit <- replace(request, c("cluster", "se"), list(NULL, c(request$se, "cluster")[1]))
  choices <- choices_in(by_unit)
  if (choices$se %in% clustered_kinds && is.null(broken_rule(choices))) by_unit else request
}

with_panel_effects <- function(request) {
  is_model <- inherits(request$formula, "formula") && length(request$formula) == 3
  if (!is_model || !has_panel_columns(request)) return(request)
  if (request$dynamic) request <- with_dummies_absorbed(request, c(request$id, request$time))
  if (!is.null(request[["family"]])) request <- with_dummies_absorbed(request, request$id)
  if (!needs_period_effects(request)) return(request)
  inform(
    "effects", "`effects` has slopes on each period's mean response, so effects for `",
    request$time, "` are added. Without them the spatial parameters would be biased."
  )
  with_effects(request, list(as.name(request$time)))
}

with_effects <- function(request, terms) {
  if (is.null(request$effects)) {
    request$effects <- stats::as.formula(call("~", terms[[1]]), environment(request$formula))
    terms <- terms[-1]
  }
  request$effects[[2]] <- sum_of(terms, request$effects[[2]])
  request
}

# The score of a dynamic panel corrects for the bias from `effects`, and so does a model with a
# `family`. Neither can for dummies, so those of these `columns` move to `effects`. The formula is
# kept as `written`, for update().
with_dummies_absorbed <- function(request, columns) {
  written <- terms_of(request$formula, Filter(is.atomic, request$table), "formula")
  candidates <- lapply(labels(written)[attr(written, "order") == 1], str2lang)
  dummies <- Filter(function(term) {
    if (is_smooth_call(term, environment(written))) return(FALSE)
    values <- panel_variable(request, term, environment(written))
    (is.factor(values) || is.character(values)) &&
      any(vapply(columns, groups_like, NA, values = values, request = request))
  }, candidates)
  if (length(dummies) == 0) return(request)
  rest <- Reduce(function(right, term) call("-", right, term), dummies, quote(.))
  request$formula <- stats::update(stats::formula(written), call("~", quote(.), rest))
  if (is.null(request[["written"]])) request$written <- written
  with_effects(request, dummies)
}

# A period's mean response holds every unit's error. Slopes on it take out the part of W y that is
# common to the period, which a quadratic score allows for only if there are period effects.
needs_period_effects <- function(request) {
  if (is.null(request$effects) || length(calls_to(request$effects, "[")) == 0) return(FALSE)
  resolved <- resolved_choices(choices_in(request))
  effects <- effect_terms(request$effects, request$table)
  if (is.null(resolved$terms) || resolved$moments || request$time %in% all.vars(effects)) {
    return(FALSE)
  }
  response <- request$formula[[2]]
  y <- panel_variable(request, call("I", response), environment(request$formula))
  if (!is.numeric(y)) return(FALSE)
  period_means <- stats::ave(
    as.double(y), request$table[[request$time]], FUN = function(one) mean(one, na.rm = TRUE)
  )
  is_mean_response <- function(slope) {
    values <- panel_variable(request, slope, environment(effects))
    all(all.vars(response) %in% all.vars(slope)) ||
      (is.numeric(values) && is_same(as.double(values), period_means))
  }
  any(vapply(slope_expressions(effects), is_mean_response, NA))
}
