# The two estimators with random effects: the likelihood, and the recentred score.

#' @export
estimator_fit.random_ml <- function(model, problem) {
  result <- core(cpp_fit_random(problem, sub("classical", "expected", model$se)))
  random_fit(likelihood_fit, model, problem, result)
}

# Given the robust spatial parameters, the likelihood gives the slopes, the variances and the
# effects.
#' @export
estimator_fit.random_robust <- function(model, problem) {
  robust <- core(cpp_fit_robust_random(problem))
  held <- problem
  for (name in names(held$terms)) held$terms[[name]]$fixed <- robust$terms[[name]]$value
  result <- core(cpp_fit_random(held, "none"))
  taken <- c("terms", "covariance", "se_error", "test_df", "score_paths")
  result[taken] <- robust[taken]
  result$multipliers <- robust[["multipliers"]]
  random_fit(spatial_fit, model, problem, result, maximum = kept_maximum(model, robust))
}

random_fit <- function(make_fit, model, problem, result, ...) {
  make_fit(
    model, problem, result, result$sigma, ...,
    unit_sigma = result$unit_sigma, unit_effects = result$unit_effects,
    blup_shrinkage = result$blup_shrinkage, effective_df = 1
  )
}

#' @export
part_facts.random_ml <- function(fit, role) {
  list(method = "maximum likelihood", source = "Kapoor, Kelejian and Prucha (2007) for the model")
}

#' @export
part_facts.random_robust <- function(fit, role) robust_facts

#' @export
part_summary.random_ml <- function(fit, role) likelihood_summary(fit)

#' @export
part_summary.random_robust <- function(fit, role) part_summary.robust(fit, role)

# Each spatial parameter that the model lacks is added, and the fit's own test of it given. A lag
# has the fit's own weights.
#' @export
estimator_tests.random_ml <- function(fit, tested, classical) {
  frame <- fit$frame
  if (!"lambda" %in% term_names(fit)) frame$error_weights <- tested
  if (length(rho_names(fit)) == 0) {
    frame[c("weights", "error_weights")] <- list(tested, term_weights(frame, "lambda"))
  }
  lacking <- c(setdiff("lambda", term_names(fit)), if (length(rho_names(fit)) == 0) "rho")
  held <- fixed_values(fit)
  refit <- function(added, information) {
    names <- intersect(c("rho", rho_names(fit), "lambda"), c(term_names(fit), added))
    problem <- spatial_problem(frame, names, held)
    if (has_fixed_effects(frame) && !panel_effects(frame, names)$only_periods) return(NULL)
    tryCatch(core(cpp_fit_random(problem, information)), semisar_error_fit = function(error) NULL)
  }
  own <- refit(NULL, "expected")
  rows <- lapply(c(as.list(lacking), if (length(lacking) == 2) list(lacking)), function(added) {
    wider <- refit(added, if (is_clustered(fit)) "cluster" else "expected")
    if (is.null(wider)) return(NULL)
    name <- paste(
      c(rho = "lag", lambda = "error")[sort(added, decreasing = TRUE)], collapse = " and "
    )
    if (!is_clustered(fit)) {
      gain <- 2 * (wider$log_likelihood - own$log_likelihood)
      return(chi_squared_row(paste0("LR ", name, ", given random effects"), gain, length(added)))
    }
    at <- match(added, setdiff(names(wider$terms), names(held)))
    statistic <- wald_form(
      gather(wider$terms[added], "value"), wider$covariance[at, at, drop = FALSE]
    )
    wald_test_row(fit, paste0("Wald ", name, ", given random effects"), statistic, length(added))
  })
  do.call(test_table, rows)
}
