# The terms of each part of a model, and `all`, which names every variable once.
read_formulas <- function(formula, data, durbin, varying, index, has_curve, effects, rho) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse_argument("formula", "a formula with a response, such as y ~ x1 + x2", formula)
  }
  data <- Filter(is.atomic, data)
  main <- terms_of(formula, data, "formula")
  if (deparse1(main[[2]]) %in% labels(main)) {
    abort("argument", "The response `", deparse1(main[[2]]), "` is also a regressor. Remove it.")
  }
  parts <- list(main = main, durbin = durbin_terms(durbin, main, data))
  if (!is.null(varying)) {
    parts$varying <- terms_of(varying, data[setdiff(names(data), all.vars(main[[2]]))], "varying")
    parts$index <- index_terms(index, data)
  }
  if (!is.null(effects)) parts$effects <- effect_terms(effects, data)
  if (!is.null(rho)) parts$rho <- terms_of(rho, data, "rho")
  if (has_curve || !is.null(effects) || identical(attr(parts$varying, "intercept"), 1L)) {
    attr(parts$main, "intercept") <- 1L
  }
  parts <- with_smooths_apart(Filter(Negate(is.null), parts))
  variables <- c(
    unlist(lapply(parts[!names(parts) %in% c("full", "smooths")], used_in), use.names = FALSE),
    smooth_expressions(parts[["smooths"]]), slope_expressions(parts[["effects"]])
  )
  right <- sum_of(unique(variables))
  parts$all <- stats::terms(stats::as.formula(call("~", main[[2]], right), environment(main)))
  parts$lag_intercept <- inherits(durbin, "formula") && writes_intercept(durbin[[2]])
  parts
}

terms_of <- function(formula, data, name) {
  terms <- tryCatch(
    stats::terms(formula, data = data, simplify = "." %in% all.vars(formula)),
    error = function(error) {
      abort("argument", "`", name, "` is not a valid formula: ", conditionMessage(error), ".")
    }
  )
  is_bar <- function(variable) is.call(variable) && identical(variable[[1]], as.name("|"))
  if (any(vapply(used_in(terms), is_bar, logical(1)))) {
    abort(
      "argument", "`", name,
      "` has a `|`, but a formula here has one part, with no instruments or ",
      "group effects after a bar. Use `effects` for groups, `durbin` for lags, or I(a | b) for a ",
      "logical OR."
    )
  }
  if (name != "formula" && !is.null(attr(terms, "offset"))) {
    abort("argument", "`", name, "` cannot hold an offset. Move it to the main formula.")
  }
  terms
}

# The variables on the right of a formula, as expressions.
used_in <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1]
  variables[setdiff(seq_along(variables), attr(terms, "response"))]
}

uses_variable <- function(terms, name) name %in% vapply(used_in(terms), deparse1, character(1))

durbin_terms <- function(durbin, main, data) {
  if (isFALSE(durbin) || is.null(durbin)) return(NULL)
  if (isTRUE(durbin)) durbin <- ~.
  if (!inherits(durbin, "formula") || length(durbin) != 2) {
    refuse_argument("durbin", "TRUE, FALSE or a one-sided formula such as ~ x1", durbin)
  }
  regressors <- stats::reformulate(c("1", attr(main, "term.labels")), env = environment(main))
  terms <- terms_of(stats::update(regressors, durbin), data, "durbin")
  if (uses_variable(terms, deparse1(main[[2]]))) {
    abort("argument", "`durbin` names the response, whose lag is not a regressor. Remove it.")
  }
  terms
}

# `~ x` has an intercept too, but only `~ 1 + x` asks for its lag.
writes_intercept <- function(expression) {
  if (!is.call(expression)) return(identical(expression, 1))
  operands <- as.list(expression)[-1]
  switch(deparse1(expression[[1]]),
    "+" = , "(" = any(vapply(operands, writes_intercept, logical(1))),
    "-" = length(operands) == 2 && writes_intercept(operands[[1]]),
    FALSE
  )
}

index_terms <- function(index, data) {
  if (is_string(index)) index <- stats::as.formula(call("~", as.name(index)))
  terms <- terms_of(check_one_sided(index, "~ u"), data, "index")
  if (length(used_in(terms)) != 1) {
    refuse_argument("index", "a formula with one variable, such as ~ u or ~ I(u1 + u2)", index)
  }
  terms
}

# A key for each term that does not depend on the order of an interaction.
term_keys <- function(terms) {
  factors <- attr(terms, "factors")
  vapply(
    seq_along(attr(terms, "term.labels")),
    function(term) paste(sort(rownames(factors)[factors[, term] > 0]), collapse = ":"),
    character(1)
  )
}
