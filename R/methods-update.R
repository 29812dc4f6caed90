# update(), where a change to the formula bears on another argument.

#' @export
update.semisar_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  if (is_resampling(object, parent.frame(), ...)) return(replace(object, "resampled", TRUE))
  if (!missing(formula.) && !is.null(object$frame[["endogenous"]])) {
    object$call <- without_dropped_endogenous(object, stats::update(stats::formula(object), formula.))
  }
  given <- match.call()
  given[[1]] <- stats::update.default
  given$object <- object
  eval(given, parent.frame())
}

# An endogenous regressor joins the formula by itself, so one that leaves it has to leave
# `endogenous` too. The estimator stays.
without_dropped_endogenous <- function(fit, formula) {
  call <- fit$call
  labels <- fit$frame$design$labels
  endogenous <- fit$frame[["endogenous_terms"]]
  if (is.null(endogenous)) endogenous <- unique(labels[fit$frame$endogenous])
  kept <- term_keys(stats::terms(stats::reformulate(endogenous), keep.order = TRUE)) %in%
    term_keys(stats::terms(formula))
  if (all(kept)) return(call)
  call$endogenous <- if (any(kept)) stats::reformulate(endogenous[kept], env = environment(formula))
  if (!any(kept)) call$instruments <- NULL
  call$estimator <- fit$estimator
  call
}

# marginaleffects bootstraps by refitting to resampled rows, which have lost their neighbours. It
# swallows an error from update(), so the fit is marked, and check_row_model() refuses it.
is_resampling <- function(fit, caller, ...) {
  if (environmentName(topenv(caller)) != "marginaleffects") return(FALSE)
  if ("weights" %in% ...names()) return(TRUE)
  repeats <- function(data) sum(duplicated(as.data.frame(data)))
  "data" %in% ...names() &&
    repeats(...elt(match("data", ...names()))) > repeats(get_data.semisar_fit(fit))
}
