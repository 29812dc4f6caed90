#' Compare candidates for W
#'
#' Refits a model with each of several weights, and shows their fit and their impacts side by side;
#' see `vignette("which-w")`. Durbin terms and errors follow the candidate, unless the fit has
#' `W_durbin` or `W_error`.
#'
#' `probability` is a candidate's posterior probability, if one of them is true and the errors have
#' one variance. It comes from equation (15.6) of the methods for one \eqn{\rho} and plain
#' regressors, and otherwise from the BIC.
#'
#' The encompassing test of a robust fit asks whether one candidate suffices in the model that holds
#' them all. All may be rejected.
#'
#' @param fit A fit.
#' @param candidates A named list of weights, each in any form that the model takes as `W`.
#' @param ... For `compare_weights()`, arguments of [impacts()], such as `variables`. For `plot()`,
#'   graphical parameters.
#' @return A data frame of class `semisar_comparison` with a row for each candidate: its name
#'   `weights`; `rho` and `lambda`; `logLik`, `AIC` and `probability`; the test's `statistic`, `df`
#'   and `p.value`; `direct.x`, `indirect.x` and `total.x` for each term; and the `reason` if it
#'   failed. The attribute `"impacts"` has the impacts in long form.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ RM, boston.c, boston.soi)
#' comparison <- compare_weights(fit, list(own = boston.soi, knn = weights_knn(boston.utm, 5)))
#' comparison
#' plot(comparison)
#' @export
compare_weights <- function(fit, candidates, ...) {
  fit <- check_fit(fit)
  candidates <- check_candidates(candidates)
  env <- parent.frame()
  results <- Map(function(W, name) {
    refit <- or_reason(name, refitted_with(fit, W, env))
    if (is.character(refit)) return(list(reason = refit))
    table <- or_reason(name, impacts(refit, ...))
    c(list(fit = refit), if (is.character(table)) list(reason = table) else list(impacts = table))
  }, candidates, names(candidates))
  fits <- Filter(length, lapply(results, `[[`, "fit"))
  reasons <- vapply(results, function(result) c(result$reason, NA_character_)[1], character(1))
  if (length(fits) == 0) abort("fit", "No candidate could be fitted. For the first: ", reasons[1])
  weighed <- weigh_fits(lapply(fits, likelihood_fit_of))
  tested <- if (!has_likelihood_ratio(fit)) {
    encompass_fits(fit, fits, candidates, env, is_needed = is.null(weighed$note))
  }
  columns <- data.frame(c(spatial_columns(fits), weighed$columns, tested$columns))
  long <- stacked_impacts(lapply(results, `[[`, "impacts"))
  table <- data.frame(
    weights = names(candidates), columns[match(names(candidates), names(fits)), ],
    wide_impacts(long, names(candidates)), reason = reasons, check.names = FALSE, row.names = NULL
  )
  structure(
    table, impacts = long, note = c(weighed$note, tested$note),
    class = c("semisar_comparison", class(table))
  )
}

check_candidates <- function(candidates) {
  if (is_weights_set(candidates)) candidates <- unclass(candidates)
  if (!is.list(candidates) || is.object(candidates) || length(candidates) == 0) {
    refuse_argument("candidates", "a list of weights, such as list(a = W1, b = W2)", candidates)
  }
  names <- rlang::names2(candidates)
  names[!nzchar(names)] <- paste0("W", which(!nzchar(names)))
  if (anyDuplicated(names)) {
    abort("argument", "Two `candidates` are named `", names[duplicated(names)][1], "`. Rename one.")
  }
  stats::setNames(candidates, names)
}

# The value, or as a string why there is none. The fit has already said what it dropped.
or_reason <- function(name, value) {
  about_weights(name, tryCatch(
    suppressMessages(value, c("semisar_message_dropped", "semisar_message_absorbed")),
    semisar_error = function(error) {
      if (inherits(error, "semisar_error_internal")) stop(error)
      conditionMessage(error)
    }
  ))
}

# The fit with other weights, from what it holds. Fits of earlier releases may name a setting, which
# is then looked up in `env`.
refitted_with <- function(fit, W, env) {
  frame <- fit$frame
  call <- fit$call
  objects <- c(fit[["objects"]], list(
    data = frame$data, W = in_fitted_order(W, frame),
    subset = sort(c(frame$rows, frame[["panel"]]$starts))
  ))
  if (!is.null(frame[["case_weights"]])) {
    known <- setdiff(seq_along(frame$y), frame[["gaps"]]$cells[["(weights)"]])
    objects$weights <-
      replace(rep(NA, nrow(frame$data)), frame$rows[known], frame$case_weights[known])
  }
  names <- paste0(".", names(objects))
  call[names(objects)] <- lapply(names, as.name)
  if (length(objects$subset) == nrow(frame$data)) call$subset <- NULL
  call[[1]] <- get(fit$choices$model, topenv())
  call$formula <- stats::formula(fit)
  environment(call$formula) <- environment(frame$design$formulas$all)
  if (is.null(call[["durbin"]]) && !is.null(frame$design$formulas[["durbin"]])) call$durbin <- TRUE
  call$na.action <- NULL
  call$id <- frame[["id"]]
  call$time <- frame[["panel"]]$time
  for (name in intersect(c("estimator", "se"), names(fit$choices))) {
    call[[name]] <- fit$choices[[name]]
  }
  held <- list2env(stats::setNames(objects, names), parent = env)
  suppressMessages(eval(call, held), "semisar_message_order")
}

# Without `id`, rows go by position. So a candidate with ids takes the order of the fit's weights.
in_fitted_order <- function(W, frame) {
  if (!is.null(frame[["id"]]) || !has_labels(frame$weights, frame$position)) return(W)
  set <- set_members(W)
  if (!is.null(set)) return(weights_set(lapply(set, in_fitted_order, frame)))
  W <- as_weights(W)
  if (!has_labels(W) || length(W$ids) < max(frame$position)) return(W)
  found <- locate_ids(
    frame$weights$ids, W$ids, "The fit", "Give both the same ids.", "the candidate"
  )
  order <- seq_along(W$ids)
  order[-frame$position] <- order[-found]
  select_units(W, replace(order, frame$position, found))
}

spatial_columns <- function(fits) {
  value <- function(fit, name) {
    if (name == "rho" && length(rho_names(fit)) > 0) return(feedback_lead(fit)$value)
    unname(block_values(fit, "spatial")[name])
  }
  names <- c("rho", intersect("lambda", spatial_names(fits[[1]])))
  data.frame(sapply(names, function(name) vapply(fits, value, numeric(1), name), simplify = FALSE))
}

# The `columns` that judge fits by their likelihoods, and a `note` on them if they all have one.
weigh_fits <- function(fits) {
  # Gaps can leave the candidates different numbers of equations.
  is_known <- all(vapply(fits, has_likelihood, NA))
  if (!is_known || length(unique(lapply(fits, function(fit) within_df(fit$frame)))) > 1) {
    return(list(columns = data.frame(logLik = NA_real_, AIC = NA_real_, probability = NA_real_)))
  }
  likelihoods <- lapply(fits, stats::logLik)
  sizes <- vapply(likelihoods, attr, numeric(1), "df")
  alike <- all(sizes == sizes[1], vapply(fits, has_one_rho, logical(1)))
  logs <- if (alike) vapply(fits, log_marginal_likelihood, numeric(1))
  is_exact <- alike && all(is.finite(logs))
  if (!is_exact) logs <- -vapply(likelihoods, stats::BIC, numeric(1)) / 2
  odds <- exp(logs - max(logs))
  list(
    columns = data.frame(
      logLik = unlist(likelihoods), AIC = vapply(likelihoods, stats::AIC, numeric(1)),
      probability = odds / sum(odds)
    ),
    note = paste0(
      "Probabilities come from ", if (is_exact) "the likelihood integrated over rho" else "the BIC",
      ". They assume that one candidate is true, and that the errors have equal variances."
    )
  )
}

has_one_rho <- function(fit) {
  identical(unname(fit$parts[c("mean", "feedback", "estimator")]), c("columns", "linear", "ml")) &&
    identical(spatial_names(fit), "rho") && is_estimated(fit, "rho") && !has_gaps(fit$frame)
}

# Equation (15.6). An admissible interval without an end has no flat prior, and gives -Inf.
log_marginal_likelihood <- function(fit) {
  w <- parameter_matrix(fit$frame, "rho")
  rho <- spatial_parameter(fit, "rho")
  reach <- 10 * rho_error(spatial_error(fit, "rho")^2, w)
  core(cpp_integrated_likelihood(fitted_problem(fit, character()), rho, reach)) -
    log(diff(admissible_interval(w, rho)))
}

# The same by the test of each fit within the model that holds them all. Where there is no such
# model, the result is NULL unless it `is_needed`.
encompass_fits <- function(fit, fits, candidates, env, is_needed) {
  members <- do.call(c, lapply(candidates[names(fits)], function(W) {
    set_or_one(set_members(W, !is.null(fit$frame[["panel"]])), W)
  }))
  matrices <- do.call(c, lapply(fits, function(one) feedback_matrices(frame_matrices(one$frame))))
  members <- members[are_distinct_weights(matrices)]
  whole <- if (length(members) < 2) {
    "It needs two different candidates."
  } else if ("lambda" %in% term_names(fit) && is.null(fit$frame$error_weights)) {
    "The errors follow each candidate, so no model holds them all. Give `W_error`."
  } else {
    names(members) <- make.unique(names(members))
    members <- lapply(members, in_fitted_order, fit$frame)
    or_reason("all candidates", refitted_with(fit, weights_set(members), env))
  }
  if (is.character(whole) && !is_needed) return(NULL)
  tests <- lapply(fits, function(one) {
    if (is.character(whole)) no_test(NULL) else pair_test(list(one, whole))
  })
  list(
    columns = stats::setNames(test_columns(tests)[c(2, 1, 3)], c("statistic", "df", "p.value")),
    note = if (is.character(whole)) {
      paste("There is no likelihood, and no encompassing test.", whole)
    } else {
      "Each test is that the candidate alone suffices, in the model that holds them all."
    }
  )
}
