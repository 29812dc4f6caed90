# The estimators of penalised smooth terms: the restricted likelihood, and the shrinkage that
# follows any other estimator.

# As the core takes them, for `count` columns that end with the basis.
core_penalties <- function(frame, count) {
  design <- frame$design
  blocks <- do.call(c, lapply(unname(design$smooths), function(smooth) {
    lapply(design$splines[[smooth$spline]]$roots, function(root) {
      block <- matrix(0, nrow(root), count)
      block[, count - ncol(frame$basis) + smooth$columns] <- root[, smooth$kept]
      block[rowSums(block^2) > 1e-20 * sum(root^2), , drop = FALSE]
    })
  }))
  blocks <- Filter(function(block) nrow(block) > 0, blocks)
  owners <- rep(seq_along(blocks), vapply(blocks, nrow, integer(1)))
  list(
    roots = do.call(rbind, c(list(matrix(0, 0, count)), blocks)),
    owners = outer(owners, seq_along(blocks), "==") + 0
  )
}

# The spatial parameters and the smoothness together; equation (8.1).
#' @export
estimator_fit.reml <- function(model, problem) {
  result <- core(cpp_fit_penalised(problem, core_penalties(model$frame, ncol(problem$x))))
  with_smoothing(likelihood_fit(model, problem, result, result$smoothing$sigma), result$smoothing)
}

#' @export
estimator_fit.penalised_ols <- function(model, problem) {
  fit <- estimator_fit.reml(model, problem)
  replace(fit, "df.residual", residual_df(fit))
}

#' @export
part_facts.reml <- function(fit, role) {
  if (has_likelihood(fit)) list(method = "restricted maximum likelihood") else NextMethod()
}

#' @export
part_facts.penalised_ols <- function(fit, role) list(method = "penalised least squares")

#' @export
part_summary.reml <- function(fit, role) {
  summary <- NextMethod()
  replace(summary, "advice", list(c(summary$advice, pattern_advice(fit))))
}

# Adds each column's effective degrees of freedom. The tests of the terms take the smoothness as
# known, and count tr(2 F - F F) for the shrinkage matrix F. All else allows for its uncertainty.
with_smoothing <- function(fit, smoothing) {
  shrinkage <- smoothing$shrinkage
  positions <- block_positions(fit, "smooth")
  last <- utils::tail(seq_len(nrow(shrinkage)), length(positions))
  fit$parameters$df[positions] <- diag(shrinkage)[last]
  fit$smooth_tests <- list(
    df = (2 * diag(shrinkage) - rowSums(shrinkage * t(shrinkage)))[last],
    covariance = working_covariance(fit, positions)
  )
  covariance <- fit$smooth_tests$covariance + smoothing$spread[last, last]
  with_parameters(fit, covariance = covariance, positions = positions)
}

model_df <- function(fit) sum(parameters_of(fit)$df, fit[["effective_df"]])

residual_df <- function(fit) within_df(fit$frame) - model_df(fit)

# Any other estimator fits the whole basis with no penalty, so that smoothing cannot bias its
# spatial parameters. Given those, the penalties shrink the coefficients by a matrix, which carries
# their covariance along, and add the mean square of their bias to it; equation (8.3).
shrunk_fit <- function(fit) {
  frame <- fit$frame
  blup_shrinkage <- as.double(fit[["blup_shrinkage"]])
  is_random <- length(blup_shrinkage) > 0
  squares <- if (is_random) fit$sigma^2 * within_df(frame) else sum(standard_residuals(fit)^2)
  used <- frame$estimable & !(has_fixed_effects(frame) & colnames(frame$x) == "(Intercept)")
  positions <- c(column_positions(fit)[used], block_positions(fit, "smooth"))
  before <- c(column_coefficients(fit)[used], block_values(fit, "smooth"))
  result <- core(cpp_shrink(
    fitted_problem(fit), core_penalties(frame, length(positions)), before, squares, blup_shrinkage
  ))
  fit <- with_shrinkage(fit, positions, before, result$smoothing)
  fit <- effects_moved(with_smoothing(fit, result$smoothing), result$change)
  # Likelihood ratio tests stay those of the whole basis.
  loss <- within_df(frame) / 2 * log1p(fit$added_squares / squares)
  for (name in grep("log_likelihood", names(fit), value = TRUE)) {
    if (!is.null(fit[[name]])) fit[[name]] <- fit[[name]] - loss
  }
  fit$added_squares <- NULL
  if (!is_random) fit$sigma <- sqrt(sum(standard_residuals(fit)^2) / residual_df(fit))
  if (has_block(fit, "curve")) fit$partial_response <- frame$y - fit$mean
  fit
}

# The coefficients `before` are at these `positions`. An intercept without a position belongs to the
# curve, and moves all its B-splines alike.
with_shrinkage <- function(fit, positions, before, smoothing) {
  covariance <- working_covariance(fit)
  # HC3 counts a row's leverage twice, which for a whole basis would inflate every variance.
  if (fit$se == "robust" && !has_block(fit, "curve")) {
    covariance <- covariance * (1 - ncol(fit$frame$basis) / within_df(fit$frame))
  }
  reads <- outer(replace(positions, is.na(positions), 0), seq_len(nrow(covariance)), "==")
  moves <- t(reads)
  moves[block_positions(fit, "curve"), is.na(positions)] <- TRUE
  change <- smoothing$shrinkage - diag(length(positions))
  map <- diag(nrow(covariance)) + moves %*% change %*% reads
  covariance <- map %*% covariance %*% t(map) + moves %*% smoothing$bias %*% t(moves)
  fit$mean <- fit$mean - sum((change %*% before)[is.na(positions)])
  estimated <- fit$parameters$estimated
  with_parameters(
    fit, fit$parameters$values + moves %*% change %*% before, covariance[estimated, estimated]
  )
}
