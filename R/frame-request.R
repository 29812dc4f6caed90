# The arguments that all models share. A model calls this with no argument, from its own body.
frame_request <- function() {
  model <- parent.frame()
  eval(quote(check_no_dots(...)), model)
  for (name in c("formula", "W")) {
    if (eval(call("missing", as.name(name)), model)) {
      abort(
        "argument", "`", name, "` is missing. A model needs a formula, data and spatial weights, ",
        "which go in `W`."
      )
    }
  }
  flag <- function(name) !is.null(model[[name]]) && check_flag(model[[name]], name)
  formula_of <- function(name, example) {
    if (!is.null(model[[name]])) as_one_sided(model[[name]], example, name)
  }
  list(
    formula = model$formula, data = if (!eval(quote(missing(data)), model)) model$data,
    weights = model$W, id = model$id, subset = eval(quote(rlang::enquo0(subset)), model),
    na.action = model$na.action, row_sums = flag("row_sums"),
    effects = formula_of("effects", "~ state + year"),
    time = model$time, dynamic = flag("dynamic"), random = flag("random"), se = model$se,
    estimator = model$estimator, method = model$method, cluster = formula_of("cluster", "~ state"),
    clustered = identical(model$se, "cluster") && is.null(model$cluster),
    endogenous = formula_of("endogenous", "~ x2"), instruments = formula_of("instruments", "~ z1"),
    knots = model$knots, case_weights = if (exists("weights", model, inherits = FALSE)) {
      eval(quote(rlang::enquo0(weights)), model)
    }
  )
}

# A one-sided formula, or the names of columns.
as_one_sided <- function(value, example, name) {
  if (is.character(value) && length(value) > 0 && all(nzchar(value), !is.na(value))) {
    return(stats::as.formula(call("~", sum_of(lapply(value, as.name))), globalenv()))
  }
  check_one_sided(value, example, name)
}

check_moment_request <- function(request) {
  given <- !vapply(request[c("endogenous", "instruments", "cluster")], is.null, logical(1))
  if (given[["endogenous"]] != given[["instruments"]]) {
    abort(
      "argument", "`endogenous` and `instruments` go together. Add `", names(which(!given))[1], "`."
    )
  }
  if (!any(given)) return(invisible())
  name <- names(which(given))[1]
  if (request$dynamic || request$random) {
    abort(
      "argument", "`", name, "` needs a static model without random effects. Remove it, or ",
      if (request$dynamic) "`dynamic = TRUE`" else "`random = TRUE`", "."
    )
  }
  if (!request$estimator %in% c("2sls", "gmm", "ols")) {
    abort(
      "argument", "`", name, "` needs a moment estimator. Leave `estimator` out, and it is ",
      "two-stage least squares or GMM."
    )
  }
  if (given[["cluster"]]) check_cluster_request(request)
}

check_cluster_request <- function(request) {
  check_choice(request$se, "cluster", "se", " with `cluster`")
  if (request$estimator == "gmm" && !(is.null(request$time) && is.null(request$effects))) {
    abort(
      "argument", "With `effects` or a panel, GMM takes no `cluster`. Use `se = \"cluster\"` for ",
      "the units of a panel, or sar(), which takes any."
    )
  }
}

check_weighted_request <- function(request) {
  if (is.null(request$effects) && !request$dynamic && !request$random) return(invisible())
  abort(
    "argument",
    "`weights` cannot be combined with `effects`, `dynamic` or `random`. Put the groups ",
    "in the formula as factors and use `estimator = \"robust\"`, which they do not bias."
  )
}
