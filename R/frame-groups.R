# The factors whose effects are absorbed. A term of `effects` is one factor, with a level for each
# combination of its variables that occurs.

effect_terms <- function(effects, data) {
  refuse_fixest_terms(effects[[2]])
  terms <- terms_of(effects, data, "effects")
  is_plm_word <- labels(terms) %in% setdiff(c("individual", "twoways", "time"), names(data))
  if (length(labels(terms)) == 0 || any(is_plm_word)) {
    refuse_argument("effects", "NULL or a formula with a factor, such as ~ state + year", effects)
  }
  terms
}

# R would read fixest's state[year] as an index into `state`.
refuse_fixest_terms <- function(term) {
  if (!is.call(term)) return(invisible())
  operator <- deparse1(term[[1]])
  if (operator == "+") lapply(as.list(term)[-1], refuse_fixest_terms)
  if (operator %in% c("[", "^") && all(vapply(as.list(term)[-1], is.name, logical(1)))) {
    abort(
      "argument", "`effects` cannot hold `", deparse1(term), "`. Write state:year for a level for ",
      "each combination. For a trend in each state, put state:year in the main formula."
    )
  }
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

# As the bindings take them.
factor_list <- function(codes) if (!is.null(codes)) lapply(colnames(codes), function(j) codes[, j])

# Which columns neither the effects nor earlier columns determine. The attributes are the `rank` of
# the effects, and which columns they have `absorbed` by themselves.
independent_within <- function(frame, x, ...) {
  if (!has_fixed_effects(frame)) return(independent_columns(x, ...))
  x <- bind_columns(list(x, ...))
  within <- core(cpp_columns_within(factor_list(frame$groups), x))
  structure(seq_len(ncol(x)) %in% within$kept, rank = within$rank, absorbed = within$absorbed > 0)
}

# For each factor, a matrix of its effects in the regression of the columns of y on them all.
effect_levels <- function(frame, y) core(cpp_effect_levels(factor_list(frame$groups), as.matrix(y)))

# The sum of such effects at the levels `codes`.
spread_levels <- function(levels, codes) {
  Reduce(`+`, lapply(seq_along(levels), function(j) levels[[j]][codes[, j], , drop = FALSE]))
}

without_effects <- function(frame, x) {
  if (!has_fixed_effects(frame)) x else core(cpp_remove_effects(factor_list(frame$groups), x))
}

# The part of y that the effects explain.
effects_part <- function(frame, y) {
  if (!has_fixed_effects(frame)) 0 else drop(spread_levels(effect_levels(frame, y), frame$groups))
}

# The rows, less the dimensions that the effects take.
within_df <- function(frame) length(frame$y) - sum(frame[["groups_rank"]])

has_fixed_effects <- function(frame) !is.null(frame[["groups"]])

is_grouped <- function(frame) has_fixed_effects(frame) || !is.null(frame[["panel"]])

# Whether the effects hold a level for each unit of the panel, or finer ones.
absorbs_units <- function(frame) {
  if (!has_fixed_effects(frame) || is.null(frame[["panel"]])) return(FALSE)
  absorbs_levels(frame, frame$panel$unit)
}

# Whether the effects span the dummies of the integer `codes`. One column with an irregular value
# for each level stands for them all.
absorbs_levels <- function(frame, codes) !independent_within(frame, cbind(sin(codes^1.5)))
