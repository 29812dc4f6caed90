# update(), where a change to the formula bears on another argument.

#' @export
update.semisar_fit <- function(object, formula., ..., # nolint: object_name_linter.
                               evaluate = TRUE) {
  # marginaleffects bootstraps by refitting to resampled rows, which have lost their neighbours. It
  # swallows an error from update(), so the fit is marked, and check_row_model() refuses it.
  if (is_called_by("marginaleffects")) return(replace(object, "resampled", TRUE))
  object <- check_fit(object)
  if (!missing(formula.) && !is.null(object$frame[["endogenous"]])) {
    object$call <- without_dropped_endogenous(
      object, stats::update(stats::formula(object), formula.)
    )
  }
  given <- match.call()
  if (!missing(formula.) && !is.null(object$frame[["panel"]])) {
    given$formula. <- with_single_lags(formula.)
  }
  given[[1]] <- stats::update.default
  given$object <- object
  eval(given, parent.frame())
}

# An endogenous regressor joins the formula by itself, so one that leaves it has to leave
# `endogenous` too. The estimator stays.
without_dropped_endogenous <- function(fit, formula) {
  call <- fit$call
  endogenous <- fit$frame[["endogenous_terms"]]
  kept <- term_keys(stats::terms(stats::reformulate(endogenous), keep.order = TRUE)) %in%
    term_keys(stats::terms(formula))
  if (all(kept)) return(call)
  call$endogenous <- if (any(kept)) stats::reformulate(endogenous[kept], env = environment(formula))
  if (!any(kept)) call$instruments <- NULL
  call$estimator <- fit$estimator
  call
}
