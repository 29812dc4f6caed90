# Refusals and advice. Both search the table of rules, so neither leads to a call that is refused.

broken_rule <- function(choices) {
  resolved <- list2env(resolved_choices(choices))
  Position(function(rule) eval(rule$when, resolved), combination_rules, nomatch = NULL)
}

# The choices after a change: a named list of arguments, as update() would take them.
changed <- function(choices, change) {
  for (name in intersect(names(change), c("model", "estimator", "se", "smoother", "family"))) {
    choices[[name]] <- change[[name]]
  }
  choices$model <- model_functions[[choices$model]]
  given <- vapply(change, is_given, logical(1))
  options <- union(setdiff(choices$options, names(change)), names(change)[given])
  if (!"cluster" %in% options) options <- setdiff(options, "two_way")
  if (!"W_durbin" %in% options) options <- setdiff(options, "no_durbin")
  choices$options <- intersect(options, all_options)
  choices
}

has_effect <- function(choices, change) !identical(changed(choices, change), changed(choices, NULL))

is_given <- function(value) !is.null(value) && !isFALSE(value)

# The changes that lead to a call which breaks no rule, those that lose the fewest options first.
# None touches the arguments named in `keep`, so the search cannot go in a circle.
remedies <- function(choices, keep = NULL) {
  broken <- broken_rule(choices)
  if (is.null(broken)) return(list(list()))
  whole <- lapply(combination_rules[[broken]]$changes, function(change) {
    change <- change[Filter(function(name) has_effect(choices, change[name]), names(change))]
    if (any(names(change) %in% keep) || identical(broken_rule(changed(choices, change)), broken)) {
      return(NULL)
    }
    # Further steps add no option, except the `id` that `time` needs.
    completed(choices, change, c(keep, setdiff(all_options, c(choices$options, "id"))))
  })
  whole <- Filter(Negate(is.null), whole)
  losses <- lapply(whole, function(one) setdiff(choices$options, changed(choices, one)$options))
  whole[!duplicated(losses)][order(lengths(losses[!duplicated(losses)]))]
}

# The change with any further ones that the rules need, or NULL if there are none that do. By
# default these may touch only `estimator` and `se`.
completed <- function(choices, change, keep = c(all_options, "model")) {
  after <- changed(choices, change)
  added <- setdiff(names(Filter(is_given, change)), "")
  if (!takes_arguments(after$model, c(added, after$options))) return(NULL)
  further <- remedies(after, c(keep, names(change)))
  if (length(further) > 0) c(change, further[[1]])
}

# The error holds its `remedies`, of which the message gives the best two. They also allow for the
# `likely` facts about the data.
check_rules <- function(choices, likely = NULL) {
  broken <- broken_rule(choices)
  if (is.null(broken)) return(invisible())
  rule <- combination_rules[[broken]]
  reason <- rule$reason
  fields <- gregexpr("(?U)\\{.+\\}", reason, perl = TRUE)
  regmatches(reason, fields) <- list(vapply(regmatches(reason, fields)[[1]], function(code) {
    eval(str2lang(code), resolved_choices(choices), environment())
  }, ""))
  offered <- utils::head(remedies(changed(choices, likely)), 2)
  error <- new_condition("error", rule$kind, reason, describe_changes(offered))
  stop(replace(error, "remedies", list(offered)))
}

# A sentence for each change, with a space before it.
describe_changes <- function(changes, first = "") {
  sentences <- vapply(changes, function(change) {
    words <- mapply(change_in_words, names(change), change)
    objects <- split(words[2, ], factor(words[1, ], unique(words[1, ])))
    clauses <- trimws(paste(names(objects), vapply(objects, paste, "", collapse = " and ")))
    sub("() and `", "() with `", paste(clauses, collapse = ", and "), fixed = TRUE)
  }, "")
  sentences <- paste0(c(first, rep("or ", length(changes)))[seq_along(changes)], sentences)
  paste(sub("^(.)(.*)$", " \\U\\1\\E\\2.", sentences, perl = TRUE), collapse = "")
}

# The verb and the object for one element of a change.
change_in_words <- function(name, value) {
  if (name == "model") return(c("use", paste0(value, "()")))
  if (name %in% names(other_options)) return(c("", other_options[[name]]))
  if (is.character(value)) return(c("use", sprintf("`%s = \"%s\"`", name, value)))
  if (name == "effects" && is.null(value)) return(c("put", "the groups in the formula as factors"))
  if (is.null(value)) return(c("leave out", paste0("`", name, "`")))
  c("add", paste0("`", name, if (name %in% c("dynamic", "random")) " = TRUE", "`"))
}

# describe_changes() for those of the changes that this model or fit can make, which may be none.
suggestions <- function(fit, ..., first = "") {
  choices <- upgraded(fit)$choices
  possible <- lapply(Filter(function(one) has_effect(choices, one), list(...)), function(change) {
    completed(choices, change)
  })
  describe_changes(Filter(Negate(is.null), possible), first)
}

# For summary(): the reason and the call that mends it, or NULL if the rules allow no such call.
# summary() puts the fit's own name in place of `fit`.
advise <- function(fit, reason, ...) {
  keep <- c(all_options, "model", if (allows_correlation(fit)) "se")
  change <- completed(fit$choices, list(...), keep)
  if (is.null(change)) return(NULL)
  change <- change[order(rlang::names2(change) == "se")]
  paste0(reason, " Use ", deparse1(as.call(c(quote(update), quote(fit), change))), ".")
}

# Those of the `values` of an argument that the rest of the call allows, or all if it allows none.
usable_values <- function(choices, name = "se", values = unique(gather(estimator_table, "se"))) {
  is_usable <- function(value) is.null(broken_rule(replace(choices, name, value)))
  usable <- Filter(is_usable, values)
  if (length(usable) > 0) usable else values
}
