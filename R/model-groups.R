#' @rdname sar_nonlinear
#' @export
sar_nonlinear_by <- function(formula, data, W, by, ...) {
  check_one_sided(by, "~ state")
  weights <- as_weights(W)
  plain <- plain_data(data, length(weights$ids))
  groups <- evaluate_variables(terms_of(by, plain, "by"), plain)
  if (ncol(groups) != 1) refuse_argument("by", "a formula with one variable", by)
  variable <- used_in(attr(groups, "terms"))[[1]]
  whole_call <- call <- with_settings(match.call(), environment())

  call[[1]] <- quote(sar_nonlinear)
  call$by <- NULL
  given <- rlang::enquos0(...)[["subset"]]
  chosen <- subset_rows(list(subset = given, formula = formula), plain, nrow(groups))
  # The user's own subset is taken out of the dots unevaluated.
  fit_rows <- function(.rows, ..., subset) {
    sar_nonlinear(formula, data, weights, ..., subset = .rows)
  }
  fit_group <- function(level) {
    rows <- intersect(chosen, which(as.character(groups[[1]]) == level))
    call$subset <- if (is.null(given)) bquote(as.character(.(variable)) == .(level)) else rows
    fit <- within_group(level, fit_rows(rows, ...))
    if (inherits(fit, "error")) return(fit)
    # The fit's own call has the values of the settings among the dots.
    settings <- Filter(
      function(value) !is.language(value) || rlang::is_formula(value), as.list(fit$call)
    )
    for (name in intersect(names(settings), setdiff(names(call), "subset"))) {
      whole_call[name] <<- call[name] <- list(settings[[name]])
    }
    replace(fit, "call", list(call))
  }
  fits <- sapply(levels(factor(groups[[1]][chosen])), fit_group, simplify = FALSE)
  failed <- vapply(fits, inherits, logical(1), "error")
  if (all(failed) && length(fits) > 0) stop(fits[[1]])
  if (any(failed)) {
    warn(
      "groups", "Skipped ", counted(sum(failed), "group"), ": ", listing(names(fits)[failed]),
      ". For the first: ", conditionMessage(fits[failed][[1]])
    )
  }
  structure(
    fits[!failed], call = whole_call, skipped = names(fits)[failed], class = "semisar_groups"
  )
}

# Names the group in warnings, and returns the error if the group's own data are at fault.
within_group <- function(level, fit) {
  withCallingHandlers(
    tryCatch(
      fit,
      semisar_error_data = identity, semisar_error_fit = identity, semisar_error_weights = identity
    ),
    semisar_message_dropped = function(message) invokeRestart("muffleMessage"),
    semisar_warning = function(condition) {
      condition$message <- paste0("Group ", level, ": ", condition$message)
      warning(condition)
      invokeRestart("muffleWarning")
    }
  )
}
