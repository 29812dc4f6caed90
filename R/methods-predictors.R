# The predictions for each column of `trend`, which covers the `units` of prediction_frame(), and if
# asked their error variances for sigma = 1. The responses `y` of the fit were observed under
# `old_trend`, whatever new values the regressors have since taken.
predictor <- function(fit, units, type, trend, old_trend = observed_trend(fit, units),
                      y = fit$frame$y, with_variance = FALSE) {
  trend <- as.matrix(trend)
  if (type == "trend") return(list(values = trend, variance = 1 / units$precision))
  w <- feedback_matrix(fit, units)
  reduced <- feedback_reduced(fit, w, trend)
  if (type == "reduced" && !with_variance) return(list(values = reduced))
  root <- scale_rows(whitening_matrix(fit, w, units$m, reduced), sqrt(units$precision))
  if (type == "reduced") {
    system <- feedback_system(fit, w, reduced)
    return(list(values = reduced, variance = reduced_variances(fit, units, system, root)))
  }
  seen <- check_some_seen(which(!is.na(units$observed) & !is.na(y)))
  old <- units$observed[seen]
  deviations <- y[seen] - feedback_reduced(fit, w, as.matrix(old_trend))[old, , drop = FALSE]
  expected <- expected_deviations(root, old, deviations, with_variance)
  list(values = reduced + expected$values, variance = expected$variance)
}

check_some_seen <- function(seen) {
  if (length(seen) > 0) return(seen)
  abort(
    "argument", "No unit of the fit is in `W`, so no observed response can inform the ",
    "prediction. Use `type = \"reduced\"`, or a `W` over the old and the new units."
  )
}

observed_trend <- function(fit, units) {
  if (is.null(units$as_observed)) {
    fit$mean
  } else {
    suppressWarnings(whole_trend(fit, units$as_observed))
  }
}

# R such that R (y - its mean) are the innovations.
whitening_matrix <- function(fit, w, m, reduced) {
  system <- feedback_system(fit, w, reduced)
  root <- diagonal_matrix(nrow(w)) - system$rho * system$w
  lambda <- spatial_parameter(fit, "lambda")
  if (lambda == 0) root else root - lambda * m %*% root
}

# The values of unobserved units that make the innovations least, given what the others add to them.
unseen_units <- function(columns, right, with_variance, most_flops = Inf) {
  transposed <- Matrix::t(columns)
  core(cpp_sparse_least_squares(transposed, as.matrix(right) + 0, with_variance, most_flops))
}

# The conditional mean and variance of every unit's deviation: of a new unit given those of the
# `old` ones, and of an old unit given those of the other old ones.
expected_deviations <- function(root, old, deviations, with_variance) {
  all <- matrix(0, nrow(root), ncol(deviations))
  all[old, ] <- deviations
  variance <- 1 / Matrix::colSums(root^2)
  new <- setdiff(seq_len(nrow(root)), old)
  if (length(new) > 0) {
    unseen <- unseen_units(root[, new, drop = FALSE], -(root %*% all), with_variance)
    all[new, ] <- unseen$solution
    variance[old] <- 1 / marginal_precisions(root, old, new)
    if (with_variance) variance[new] <- unseen$variances
  }
  # The product with the precision matrix is zero at the new units, which keep their values.
  list(
    values = all - variance * as.matrix(Matrix::crossprod(root, root %*% all)), variance = variance
  )
}

# The diagonal of the precision matrix of the old units alone. Only those near new units lose any.
marginal_precisions <- function(root, old, new) {
  precisions <- Matrix::colSums(root^2)[old]
  unseen <- root[, new, drop = FALSE]
  shared <- Matrix::crossprod(unseen, root[, old, drop = FALSE])
  cholesky <- Matrix::Cholesky(Matrix::crossprod(unseen), LDL = FALSE)
  half <- Matrix::solve(cholesky, Matrix::solve(cholesky, shared, system = "P"), system = "L")
  precisions - Matrix::colSums(half^2)
}
