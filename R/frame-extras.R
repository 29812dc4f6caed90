# Variables that only the fit needs, and so not `newdata`: instruments, clusters and case weights.
# They join the model's variables while rows are chosen, and then become the frame's
#   endogenous            which columns of x are endogenous, with their `excluded_instruments`
#   clusters              the code of each row's cluster, with any `second_clusters`, and the
#                         `cluster_labels` of both
#   case_weights          with `weights_source` and `weights_recipe`; see weights_source()

# The terms of `instruments` and of `cluster`, where given.
extra_terms <- function(request, data) {
  given <- Filter(Negate(is.null), request[c("instruments", "cluster")])
  sapply(names(given), function(name) terms_of(given[[name]], data, name), simplify = FALSE)
}

with_extra_variables <- function(variables, extras, weighting, data, index) {
  variables[["(weights)"]] <- case_weights(weighting, data)
  for (terms in extras) {
    more <- evaluate_variables(terms, data, index = index)
    for (name in setdiff(names(more), names(variables))) variables[[name]] <- more[[name]]
  }
  variables
}

# The frame with its extras, and with only the model's own `variables` left in `model`.
with_extras <- function(frame, extras, weighting, variables) {
  model <- frame$model
  frame$model[setdiff(names(model), variables)] <- NULL
  if (!is.null(extras$instruments)) {
    if (uses_variable(extras$instruments, names(model)[1])) {
      abort(
        "argument", "The response `", names(model)[1], "` holds the error, so it cannot be an ",
        "instrument. Remove it from `instruments`."
      )
    }
    check_design_size(extras["instruments"], model)
    frame$excluded_instruments <- term_matrix(
      extras$instruments, structure(model, terms = extras$instruments)
    )
  }
  if (!is.null(extras$cluster)) {
    codes <- cluster_codes(extras$cluster, model)
    frame$clusters <- codes[, 1]
    frame$cluster_labels <- labels(extras$cluster)
    if (ncol(codes) > 1) frame$second_clusters <- codes[, 2]
  }
  if (is.null(model[["(weights)"]])) return(frame)
  frame$case_weights <- check_case_weights(model[["(weights)"]], rownames(model))
  frame$weights_source <- weighting$expression
  frame$weights_recipe <- weighting$recipe
  frame
}

cluster_codes <- function(terms, model) {
  if (!length(labels(terms)) %in% 1:2) {
    refuse_argument(
      "cluster", "a formula with one or two terms, such as ~ state + year", stats::formula(terms)
    )
  }
  codes <- group_codes(group_levels(terms, model), model)
  if (all(apply(codes, 2, max) > 1)) return(codes)
  abort("data", "`cluster` has one level in the rows used. Choose a finer grouping.")
}

# Endogenous regressors need not be repeated in the formula.
with_endogenous_terms <- function(formula, endogenous) {
  if (is.null(endogenous) || !inherits(formula, "formula") || length(formula) != 3) return(formula)
  terms <- terms_of(endogenous, NULL, "endogenous")
  written <- term_keys(stats::terms(formula, allowDotAsName = TRUE))
  added <- lapply(labels(terms)[!term_keys(terms) %in% written], str2lang)
  formula[[3]] <- sum_of(added, formula[[3]])
  formula
}

# A column is endogenous if its term, lagged or not, has all the variables of an endogenous term.
with_endogenous <- function(frame, endogenous) {
  if (is.null(endogenous)) return(frame)
  variables <- function(labels) lapply(labels, function(label) all.vars(str2lang(label)))
  frame$endogenous_terms <- labels(stats::terms(endogenous))
  suspects <- variables(frame$endogenous_terms)
  holds_one <- function(used) any(vapply(suspects, function(set) all(set %in% used), logical(1)))
  frame$endogenous <- vapply(variables(frame$design$labels), holds_one, logical(1))
  if (!any(frame$endogenous & frame$estimable)) {
    abort("argument", "No column of `endogenous` can be estimated. Remove it, or name others.")
  }
  exogenous <- frame$x[, frame$estimable & !frame$endogenous, drop = FALSE]
  excluded <- frame$excluded_instruments
  excluded <- excluded[, colnames(excluded) != "(Intercept)", drop = FALSE]
  kept <- independent_within(frame, cbind(exogenous, excluded))
  new <- utils::tail(as.vector(kept), ncol(excluded))
  absorbed <- seq_along(new) %in% (which(as.logical(attr(kept, "absorbed"))) - ncol(exogenous))
  frame$excluded_instruments <- excluded[, new, drop = FALSE]
  # The lag of an endogenous regressor has the lags of its instruments.
  unlagged <- seq_along(frame$endogenous) <= length(frame$design$constant)
  needy <- colnames(frame$x)[frame$endogenous & frame$estimable & unlagged]
  if (sum(new) >= max(length(needy), 1)) return(frame)
  abort(
    "argument", "There ", if (sum(new) == 1) "is " else "are ", counted(sum(new), "instrument"),
    " for ", counted(length(needy), "endogenous column"), " (", listing(needy), ")",
    if (any(absorbed)) paste0(", since the effects absorb ", listing(colnames(excluded)[absorbed])),
    if (!all(new | absorbed)) {
      paste0(", since the model already holds ", listing(colnames(excluded)[!new & !absorbed]))
    },
    ". Give `instruments` at least one for each."
  )
}

# The excluded instruments of a model without spatial terms, which are lagged only for the sake of
# an endogenous Durbin term. The core lags them by the weights of the other models' spatial terms.
plain_instruments <- function(frame) {
  excluded <- frame$excluded_instruments
  if (!has_endogenous_lag(frame)) return(excluded)
  do.call(
    cbind,
    c(list(excluded), lapply(unname(durbin_matrices(frame_matrices(frame))), lag_by, excluded))
  )
}

has_endogenous_lag <- function(frame) any(which(frame$endogenous) > length(frame$design$constant))

describe_extras <- function(frame, has_terms) {
  endogenous <- colnames(frame$x)[frame[["endogenous"]]]
  c(
    if (length(endogenous) > 0) {
      paste0(
        "Endogenous: ", listing(endogenous, shown = 20), "; instruments: ",
        listing(colnames(frame$excluded_instruments), shown = 20),
        if (has_terms || has_endogenous_lag(frame)) ", with their lags"
      )
    },
    if (is.language(frame[["weights_source"]])) {
      paste("Case weights:", deparse1(frame$weights_source))
    }
  )
}
