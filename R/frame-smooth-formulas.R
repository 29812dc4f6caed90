# Smooth terms in a formula, as mgcv spells them.

# A function of that name that the user wrote is an ordinary transformation.
is_smooth_call <- function(call, env) {
  if (!is.call(call)) return(FALSE)
  name <- deparse1(call[[1]])
  if (!sub("^mgcv::", "", name) %in% c("s", "te", "ti", "t2")) return(FALSE)
  defined <- get0(name, env, mode = "function")
  is.null(defined) || isNamespace(environment(defined))
}

# Whether any of these arguments is a formula with a smooth term.
asks_for_smooths <- function(...) {
  holds <- function(part, env) {
    is.call(part) && (is_smooth_call(part, env) || any(unlist(lapply(part, holds, env))))
  }
  any(vapply(list(...), function(formula) {
    inherits(formula, "formula") && holds(formula[[length(formula)]], environment(formula))
  }, logical(1)))
}

# The `terms` that are not smooth, and a specification for each of the `smooths`.
split_smooths <- function(terms) {
  env <- environment(terms)
  variables <- as.list(attr(terms, "variables"))[-1]
  smooth <- vapply(variables, is_smooth_call, logical(1), env)
  if (!any(smooth)) return(list(terms = terms))
  factors <- attr(terms, "factors")
  if (length(factors) == 0) factors <- matrix(0, length(variables), 0)
  dropped <- colSums(factors[smooth, , drop = FALSE]) > 0
  mixed <- labels(terms)[dropped & attr(terms, "order") > 1]
  if (length(mixed) > 0) {
    abort(
      "argument", "A smooth cannot be part of the interaction ", listing(mixed, "`"), ". Use ",
      "s(x, by = z) for a curve that multiplies z or differs by its levels, or te(x, z)."
    )
  }
  kept <- c(lapply(labels(terms)[!dropped], str2lang), variables[attr(terms, "offset")])
  formula <- stats::formula(terms)
  formula[[length(formula)]] <- sum_of(kept, as.double(attr(terms, "intercept")))
  list(
    terms = stats::terms(formula),
    smooths = lapply(variables[smooth & rowSums(factors) > 0], smooth_specification, env)
  )
}

sum_of <- function(expressions, first = 1) {
  Reduce(function(sum, expression) call("+", sum, expression), expressions, first)
}

# mgcv's own, with its `call` and the `expressions` that it uses: its variables, and then any `by`.
smooth_specification <- function(call, env) {
  if (deparse1(call[[1]]) %in% c("t2", "mgcv::t2")) {
    abort("argument", "`", deparse1(call), "` is not offered. Use te(), or ti() beside s() terms.")
  }
  makers <- list(s = mgcv::s, te = mgcv::te, ti = mgcv::ti)
  specification <- in_mgcv(eval(call, makers, env), deparse1(call), "argument")
  if (!is.null(specification$id) || !is.null(specification$sp)) {
    abort(
      "argument", "Each smooth gets its own smoothness by REML, so remove `id` and `sp` from `",
      deparse1(call), "`. For a fixed one, use `k` with `fx = TRUE`."
    )
  }
  specification$call <- call
  specification$expressions <- lapply(
    c(specification$term, setdiff(specification$by, "NA")), str2lang
  )
  specification
}

# mgcv's errors do not say which term is at fault.
in_mgcv <- function(result, label, kind) {
  tryCatch(result, error = function(error) {
    abort(
      kind, "mgcv cannot build `", label, "`: ", trimws(conditionMessage(error)), ". Check it ",
      "against ?mgcv::s, and lower `k` if its variables have few distinct values."
    )
  })
}

# The formulas of read_formulas() with the smooths of `main` and `durbin` set apart as `smooths`,
# each marked as `lagged` or not. `full` is then the main formula as it was written.
with_smooths_apart <- function(parts) {
  split <- lapply(parts, split_smooths)
  counts <- vapply(split, function(part) length(part$smooths), integer(1))
  if (all(counts == 0)) return(parts)
  if (any(counts[!names(counts) %in% c("main", "durbin")] > 0)) {
    abort(
      "argument", "Smooth terms go in the main formula or in `durbin`. There, s(u, by = z) is a ",
      "coefficient of z that varies with u."
    )
  }
  marked <- function(name) lapply(split[[name]]$smooths, `[[<-`, "lagged", name == "durbin")
  smooths <- c(marked("main"), marked("durbin"))
  response <- parts$main[[2]]
  if (any(vapply(smooth_expressions(smooths), identical, logical(1), response))) {
    abort("argument", "The response `", deparse1(response), "` is also in a smooth. Remove it.")
  }
  c(lapply(split, `[[`, "terms"), list(full = parts$main, smooths = smooths))
}

smooth_expressions <- function(smooths) do.call(c, lapply(smooths, `[[`, "expressions"))

# Each specification with the `knots` of its variables.
with_knots <- function(smooths, knots) {
  if (is.null(knots)) return(smooths)
  variables <- unique(unlist(lapply(smooths, `[[`, "term")))
  usable <- function(values) is.numeric(values) && length(values) > 1 && all(is.finite(values))
  if (!is.list(knots) || !all(rlang::names2(knots) %in% variables) ||
        !all(vapply(knots, usable, logical(1)))) {
    expected <- paste("a list of finite numbers, with names among", listing(variables, "`"))
    refuse_argument("knots", expected, if (is.null(names(knots))) knots else names(knots))
  }
  lapply(smooths, function(smooth) {
    smooth$given_knots <- lapply(as.list(knots)[names(knots) %in% smooth$term], as.double)
    smooth
  })
}
