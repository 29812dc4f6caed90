# Standard errors of smooth functions of the parameters, by the delta method with differences.
# `quantities` takes a matrix with the whole table of parameters in each column, and gives a matrix
# with the values of those functions in each column.

# L with L L' the covariance. It is triangular where that is regular, so that only the first columns
# move the spatial parameters.
parameter_root <- function(fit) {
  covariance <- working_covariance(fit)
  free <- which(!diag(covariance) %in% 0)
  free <- free[order(parameters_of(fit)$block[free] != "spatial")]
  root <- matrix(0, nrow(covariance), length(free))
  errors <- standard_errors(covariance)[free]
  if (length(free) == 0 || anyNA(c(covariance, errors))) return(root * NA)
  correlation <- covariance[free, free, drop = FALSE] / outer(errors, errors)
  root[free, ] <- errors * tryCatch(t(chol(correlation)), error = function(error) {
    spectrum <- eigen(correlation, TRUE)
    spectrum$vectors %*% diag(sqrt(pmax(spectrum$values, 0)), length(free))
  })
  root
}

# The `estimate`, and its derivatives along parameter_root() as `root`, whose rows have the standard
# errors as their lengths.
differenced <- function(fit, quantities) {
  root <- parameter_root(fit)
  step <- 1e-4
  values <- quantities(fit$parameters$values + cbind(0, if (!anyNA(root)) step * root))
  slopes <- (values[, -1, drop = FALSE] - values[, 1]) / step
  list(estimate = values[, 1], root = if (anyNA(root)) matrix(NA_real_, nrow(values)) else slopes)
}

root_errors <- function(root) sqrt(rowSums(root^2))

# differenced() for `values`, a function of a list of fits that share their feedback, with a column
# for each. That feedback is in the `blocks` of the parameters. The `root` also has the noise of a
# mean that is profiled out, unless it `is_spared`.
differenced_fits <- function(fit, values, is_spared = FALSE, blocks = c("spatial", "curve")) {
  feedback <- block_positions(fit, blocks)
  linear <- differenced(fit, function(points) {
    is_moved <- colSums(points[feedback, , drop = FALSE] != points[feedback, 1]) > 0
    groups <- unname(split(seq_len(ncol(points)), is_moved * seq_len(ncol(points))))
    results <- lapply(groups, function(some) {
      values(lapply(some, function(j) with_parameters(fit, points[, j])))
    })
    do.call(cbind, results)[, order(unlist(groups)), drop = FALSE]
  })
  noisy <- if (!is_spared) mean_noise(fit)
  noise <- lapply(in_batches(noisy, 50), function(some) values(some) - linear$estimate)
  replace(linear, "root", list(do.call(cbind, c(list(linear$root), unname(noise)))))
}

in_batches <- function(values, size) {
  if (length(values) > 0) split(values, (seq_along(values) - 1) %/% max(2, floor(size)))
}
