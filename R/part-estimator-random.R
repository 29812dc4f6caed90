# The likelihood with random effects.

#' @export
estimator_fit.random_ml <- function(model, problem) {
  result <- core(cpp_fit_random(problem, if (model$se == "cluster") "cluster" else "expected"))
  likelihood_fit(
    model, problem, result, result$sigma,
    unit_sigma = result$unit_sigma, unit_effects = result$unit_effects,
    blup_shrinkage = result$blup_shrinkage, effective_df = 1
  )
}

#' @export
part_facts.random_ml <- function(fit, role) list(method = "maximum likelihood")

#' @export
part_summary.random_ml <- function(fit, role) {
  c(likelihood_summary(fit), list(advice = variance_advice(fit, se = "cluster")))
}

# Each spatial parameter that the model lacks is added, and the fit's own test of it given. A lag
# has the fit's own weights.
#' @export
estimator_tests.random_ml <- function(fit, tested) {
  frame <- fit$frame
  if (!"lambda" %in% term_names(fit)) frame$error_weights <- tested
  if (!"rho" %in% term_names(fit)) {
    frame[c("weights", "error_weights")] <- list(tested, term_weights(frame, "lambda"))
  }
  lacking <- setdiff(c("lambda", "rho"), term_names(fit))
  held <- fixed_values(fit)
  refit <- function(added, information) {
    names <- intersect(c("rho", "lambda"), c(term_names(fit), added))
    problem <- spatial_problem(frame, names, held)
    if (has_fixed_effects(frame) && !core(cpp_panel_effects(problem))$only_periods) return(NULL)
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
  structure(test_table(), later = do.call(rbind, rows))
}
