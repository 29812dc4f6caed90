# The terms of `effects`. Each is one factor, with a level for each combination of its variables
# that occurs. Written as state[year], it also has a slope in `year` for each level.

# The terms of the factors, with a list of each term's `slopes` as an attribute.
effect_terms <- function(effects, data) {
  refuse_fixest_terms(effects[[2]], data)
  written <- terms_of(effects, data, "effects")
  is_plm_word <- labels(written) %in% setdiff(c("individual", "twoways", "time"), names(data))
  if (length(labels(written)) == 0 || any(is_plm_word)) {
    refuse_argument("effects", "NULL or a formula with a factor, such as ~ state + year", effects)
  }
  variables <- used_in(written)
  sloped <- vapply(variables, has_slopes, logical(1), data, environment(effects))
  if (!any(sloped)) return(written)
  factors <- replace(variables, sloped, lapply(variables[sloped], `[[`, 2))
  terms_for <- function(right) {
    stats::terms(stats::as.formula(call("~", right), environment(effects)))
  }
  parts <- lapply(seq_along(labels(written)), function(j) {
    used <- attr(written, "factors")[, j] > 0
    factor <- Reduce(function(left, right) call(":", left, right), factors[used])
    slopes <- lapply(variables[used & sloped], function(variable) as.list(variable)[-(1:2)])
    list(factor = factor, keys = term_keys(terms_for(factor)), slopes = unlist(slopes))
  })
  terms <- terms_for(sum_of(lapply(parts, `[[`, "factor")))
  structure(terms, slopes = lapply(term_keys(terms), function(key) {
    slopes <- gather(Filter(function(part) key %in% part$keys, parts), "slopes")
    unique(unlist(lapply(slopes, function(slope) used_in(terms_for(slope)))))
  }))
}

# region[state] may also look a state up in a vector that is no part of the data.
has_slopes <- function(variable, data, env) {
  if (!rlang::is_call(variable, "[") || length(variable) < 3) return(FALSE)
  indices <- as.list(variable)[-(1:2)]
  if (any(vapply(indices, rlang::is_missing, logical(1)))) return(FALSE)
  factor <- variable[[2]]
  all(all.vars(factor) %in% names(data)) ||
    (is.name(factor) && is.name(indices[[1]]) && length(get0(deparse1(factor), env)) == nrow(data))
}

refuse_fixest_terms <- function(term, data) {
  if (rlang::is_call(term, "+")) lapply(as.list(term)[-1], refuse_fixest_terms, data)
  if (rlang::is_call(term, "^") && is.language(term[[3]])) {
    abort(
      "argument", "`effects` cannot hold `", deparse1(term), "`. Write state:year for a level for ",
      "each combination."
    )
  }
  if (rlang::is_call(term, "[[") && deparse1(term[[2]]) %in% names(data)) {
    abort(
      "argument", "`effects` cannot hold `", deparse1(term), "`, which asks for slopes without ",
      "intercepts. Write state[year] for both."
    )
  }
}

slope_expressions <- function(terms) unique(unlist(attr(terms, "slopes")))

# The variables of the data whose effects are absorbed. A slope on a mean such as ave(x, year)
# stands for a common factor, and leaves x its own effect.
effect_variables <- function(formulas) {
  is_mean <- function(slope) rlang::is_call(slope, "ave")
  slopes <- Filter(Negate(is_mean), slope_expressions(formulas$effects))
  unique(c(all.vars(formulas$effects), unlist(lapply(slopes, all.vars))))
}

# The terms as `effects` spells them.
effect_labels <- function(design) {
  slopes <- vapply(design$groups, function(group) toString(group[["slopes"]]), character(1))
  paste0(names(design$groups), ifelse(nzchar(slopes), paste0("[", slopes, "]"), ""))
}

# For each term, the `values` of its variables, the `keys` of their combinations, and its `labels`.
group_levels <- function(terms, model) {
  names <- vapply(used_in(terms), deparse1, character(1))
  sapply(labels(terms), simplify = FALSE, function(label) {
    variables <- model[names[attr(terms, "factors")[, label] > 0]]
    values <- Map(sorted_levels, variables, names(variables))
    if (length(values) == 1) return(list(values = values, labels = as_ids(values[[1]])))
    keys <- level_keys(values, variables)
    first <- which(!duplicated(keys))
    first <- first[order(keys[first])]
    parts <- lapply(unname(variables), function(variable) as_ids(variable[first]))
    list(values = values, keys = keys[first], labels = do.call(paste, c(parts, sep = ":")))
  })
}

sorted_levels <- function(values, name) {
  if (!is.null(dim(values))) {
    abort("data", "`", name, "` in `effects` must be one variable, not ", described(values), ".")
  }
  if (is.factor(values)) levels(values) else sort(unique(values))
}

level_keys <- function(values, model) {
  codes <- Map(function(known, variable) {
    if (is.factor(variable)) match(levels(variable), known)[variable] else match(variable, known)
  }, values, model[names(values)])
  Reduce(
    function(key, j) (key - 1) * length(values[[j]]) + codes[[j]], seq_along(codes)[-1], codes[[1]]
  )
}

# The level of each row, in a column for each term. It is NA for a level that the fit lacks.
group_codes <- function(groups, model) {
  do.call(cbind, lapply(groups, function(group) {
    keys <- level_keys(group$values, model)
    if (is.null(group$keys)) keys else match(keys, group$keys)
  }))
}

# The design with the levels of each term, and with the `slopes` of any that has them. Those name
# elements of the design's own `slopes`, which say how each variable is standardised. Periods
# that are not numbers take their places in time from the `panel`.
with_groups <- function(design, model, panel) {
  terms <- design$formulas$effects
  if (is.null(terms)) return(design)
  design$groups <- group_levels(terms, model)
  for (j in which(lengths(attr(terms, "slopes")) > 0)) {
    design$groups[[j]]$slopes <- vapply(attr(terms, "slopes")[[j]], deparse1, character(1))
  }
  for (name in unique(gather(design$groups, "slopes"))) {
    times <- if (identical(name, panel$time)) {
      panel$at[match_ids(levels(model[[name]]), panel$periods)]
    }
    code <- if (identical(name, panel$time) && is.numeric(model[[name]])) {
      time_code(as.double(unique(model[[name]])))
    }
    values <- slope_values(model, name, times, code)
    design$slopes[[name]] <- list(
      times = times, code = code, centre = mean(values),
      scale = c(stats::sd(values), 1)[1 + all(values == values[1])]
    )
  }
  design
}

slope_values <- function(model, name, times, code) {
  values <- model[[name]]
  if (is.factor(values) && length(times) > 0) return(times[values])
  if (!is.factor(values) && NCOL(values) == 1) return(number_times(as.double(values), code))
  abort(
    "data", "A slope in `effects` needs one numeric variable, and `", name, "` is ",
    described(values), ". Convert it, write a curve as state[year, I(year^2)], or use state:year ",
    "for a level for each combination."
  )
}

# A column for each variable that has slopes.
slope_columns <- function(design, model) {
  do.call(cbind, Map(function(slope, name) {
    (slope_values(model, name, slope$times, slope[["code"]]) - slope$centre) / slope$scale
  }, design$slopes, names(design$slopes)))
}
