#' @rdname sar_nonlinear
#' @export
sar_nonlinear_by <- function(formula, data, W, by, ...) {
  check_one_sided(by, "~ state")
  weights <- as_weights(W)
  plain <- plain_data(data, length(weights$ids))
  groups <- evaluate_variables(terms_of(by, plain, "by"), plain)
  if (ncol(groups) != 1) refuse_argument("by", "a formula with one variable", by)
  variable <- used_in(attr(groups, "terms"))[[1]]
  call <- match.call()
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
    if (!inherits(fit, "error")) fit$call <- call
    fit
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
  structure(fits[!failed], class = "semisar_groups")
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

#' @export
`[.semisar_groups` <- function(x, i) structure(NextMethod(), class = class(x))

#' @export
print.semisar_groups <- function(x, digits = 4, ...) {
  print_lines(paste("Nonlinear SAR in", counted(length(x), "group")), "")
  terms <- unique(unlist(lapply(x, function(fit) names(stats::coef(fit)))))
  rows <- lapply(x, function(fit) {
    c(
      n = stats::nobs(fit), stats::setNames(stats::coef(fit)[terms], terms),
      "df of f" = fit$curve$effective_df
    )
  })
  print(do.call(rbind, rows), digits = digits)
  invisible(x)
}
