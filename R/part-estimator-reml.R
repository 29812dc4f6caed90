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
  fit <- likelihood_fit(model, problem, result, result$smoothing$sigma)
  # The slopes keep the covariance that mgcv gives them.
  slopes <- seq_len(sum(penalised_columns(model$frame)))
  kept <- diag(ncol(result$smoothing$spread))
  kept[, slopes] <- kept[, slopes] - centred_moves(model$frame)
  result$smoothing$spread <- kept %*% result$smoothing$spread %*% t(kept)
  with_smoothing(fit, result$smoothing)
}

#' @export
estimator_fit.penalised_ols <- function(model, problem) {
  fit <- estimator_fit.reml(model, problem)
  replace(fit, "df.residual", residual_df(fit))
}

#' @export
part_facts.reml <- function(fit, role) {
  if (!has_likelihood(fit)) return(NextMethod())
  list(method = "restricted maximum likelihood", source = "Wood (2011) for the smooths")
}

#' @export
part_facts.penalised_ols <- function(fit, role) list(method = "penalised least squares")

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
  fit$smooth_tests$drift <- smoothing$drift[last, , drop = FALSE]
  with_added_covariance(fit, smoothing$spread)
}

# The positions of the coefficients that the core's penalties cover: those of x, and the basis. An
# intercept that belongs to the curve has none.
penalised_positions <- function(fit) {
  c(column_positions(fit)[penalised_columns(fit$frame)], block_positions(fit, "smooth"))
}

penalised_columns <- function(frame) {
  frame$estimable & !(has_fixed_effects(frame) & colnames(frame$x) == "(Intercept)")
}

# What a change in each slope does to those coefficients, if the mean over the rows stays the same.
# Where a coefficient function holds the intercept, its level makes up for the slopes. A change made
# so to their covariance does not depend on the origin of a regressor, or on a base level.
centred_moves <- function(frame) {
  x <- frame$x[, penalised_columns(frame), drop = FALSE]
  moves <- rbind(diag(ncol(x)), matrix(0, ncol(frame$basis), ncol(x)))
  is_level <- function(smooth) smooth$coefficient_of == "(Intercept)" && 1 %in% smooth$kept
  level <- Find(is_level, coefficient_smooths(frame$design))$columns[1]
  if (!is.null(level)) moves[ncol(x) + level, ] <- -colMeans(x) / frame$basis[1, level]
  moves
}

# The matrix that carries a change in those coefficients to the parameters. The curve's intercept
# moves all its B-splines alike.
penalised_moves <- function(fit) {
  positions <- penalised_positions(fit)
  moves <- outer(seq_along(fit$parameters$values), replace(positions, is.na(positions), 0), "==")
  moves[block_positions(fit, "curve"), is.na(positions)] <- TRUE
  moves
}

with_added_covariance <- function(fit, added, covariance = working_covariance(fit)) {
  moves <- penalised_moves(fit)
  estimated <- fit$parameters$estimated
  with_parameters(
    fit, covariance = (covariance + moves %*% added %*% t(moves))[estimated, estimated]
  )
}

model_df <- function(fit) sum(parameters_of(fit)$df, fit[["effective_df"]])

residual_df <- function(fit) within_df(fit$frame) - model_df(fit)

# Any other estimator fits the whole basis with no penalty, so that smoothing cannot bias its
# spatial parameters. Given those, the penalties shrink the coefficients by a matrix, which carries
# their covariance along, and add the mean square of their bias to it; equation (8.3).
shrunk_fit <- function(fit) {
  frame <- fit$frame
  if (!has_smooths(frame) || !is.null(fit[["smooth_tests"]])) return(fit)
  blup_shrinkage <- as.double(fit[["blup_shrinkage"]])
  is_random <- length(blup_shrinkage) > 0
  squares <- if (is_random) fit$sigma^2 * within_df(frame) else sum(standard_residuals(fit)^2)
  before <- c(column_coefficients(fit)[penalised_columns(frame)], block_values(fit, "smooth"))
  # Only the entries of the basis are read, and an intercept that the curve holds has none.
  positions <- penalised_positions(fit)
  covariance <- working_covariance(fit, replace(positions, is.na(positions), 1))
  is_classical <- fit$se %in% c("expected", "observed", "qml", "classical", "corrected")
  result <- core(cpp_shrink(
    fitted_problem(fit), core_penalties(frame, length(before)), before, squares, blup_shrinkage,
    if (is_classical || anyNA(covariance)) matrix(0, 0, 0) else covariance
  ))
  shrunk <- with_smoothing(with_shrinkage(fit, before, result$smoothing), result$smoothing)
  if (length(coefficient_smooths(frame$design)) > 0) shrunk <- with_whole_slope_errors(shrunk, fit)
  fit <- effects_moved(shrunk, result$change)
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

# `before` are the coefficients at penalised_positions().
with_shrinkage <- function(fit, before, smoothing) {
  moves <- penalised_moves(fit)
  of_curve <- is.na(penalised_positions(fit))
  change <- smoothing$shrinkage - diag(length(before))
  map <- diag(nrow(moves)) + moves %*% change %*% (t(moves) & !of_curve)
  fit$mean <- fit$mean - sum((change %*% before)[of_curve])
  fit <- with_parameters(fit, fit$parameters$values + moves %*% change %*% before)
  with_added_covariance(fit, smoothing$bias, map %*% working_covariance(fit) %*% t(map))
}

# If a curve is oversmoothed, regressors correlated with the index absorb the omitted part, which
# biases their slopes. That can cost a slope all the precision that the penalty gained. So no
# combination of the slopes is given a smaller variance than in the `whole` fit.
with_whole_slope_errors <- function(fit, whole) {
  # The variance of the row sums' coefficient depends on the origin of y.
  sums <- column_positions(fit)[colnames(fit$frame$x) %in% fit$frame$design[["row_sums"]]]
  slopes <- setdiff(free_positions(fit, "linear"), sums)
  root <- tryCatch(chol(working_covariance(whole, slopes)), error = function(error) NULL)
  if (is.null(root)) return(fit)
  inverse <- backsolve(root, diag(length(slopes)))
  ratios <- eigen(crossprod(inverse, working_covariance(fit, slopes) %*% inverse), TRUE)
  added <- crossprod(sqrt(pmax(1 - ratios$values, 0)) * crossprod(ratios$vectors, root))
  moves <- centred_moves(fit$frame)
  positions <- penalised_positions(fit)[seq_len(ncol(moves))]
  # The row sums make up for the slopes as the level does, so that no base level matters.
  x <- scale(fit$frame$x[, penalised_columns(fit$frame), drop = FALSE], scale = FALSE)
  taken <- qr.coef(
    qr(x[, positions %in% sums, drop = FALSE]), x[, positions %in% slopes, drop = FALSE]
  )
  moves <- moves[, positions %in% slopes, drop = FALSE] -
    moves[, positions %in% sums, drop = FALSE] %*% replace(taken, is.na(taken), 0)
  with_added_covariance(fit, moves %*% added %*% t(moves))
}
