# Intervals that follow the integrated score of a spatial parameter; section 18 of
# vignette("methods"). A path is a matrix of rising values of the parameter, each with its signed
# root of the deviance. That root is infinite at an end of the admissible interval.

# The fit with the core's `paths` of its spatial parameters. Those stop just short of a bound.
with_paths <- function(fit, paths) {
  if (length(paths) == 0) return(fit)
  fit$score_paths <- Map(function(term, path) {
    for (end in which(is.infinite(path[, 2]))) {
      bound <- term$interval[1 + (path[end, 2] > 0)]
      if (isTRUE(abs(path[end, 1] / bound - 1) < 0.02)) path[end, 1] <- bound
    }
    path
  }, fit$logdet[free_spatial_names(fit)], paths)
  fit
}

# The core's roots refer to Student's t on the residual degrees of freedom. Where a fit's tests
# refer to the normal distribution, they are moved to that.
with_normal_paths <- function(fit) {
  if (is.null(fit[["score_paths"]]) || is.finite(reference_df(fit))) return(fit)
  fit$score_paths <- lapply(fit$score_paths, function(path) {
    tails <- stats::pt(-abs(path[, 2]), max(residual_df(fit), 1))
    cbind(path[, 1], -sign(path[, 2]) * stats::qnorm(tails))
  })
  fit
}

# Where the parameters are at each node of a path, as a column of `points`, and their `covariance`
# given its parameter. The others follow that by their regression on it. At an end, the parameter
# takes two more steps towards it, which show whether a margin has a pole there.
path_nodes <- function(fit, name) {
  path <- fit$score_paths[[name]]
  for (end in rev(which(is.infinite(path[, 2])))) {
    last <- path[end - sign(path[end, 2]), ]
    steps <- cbind(path[end, 1] + (last[1] - path[end, 1]) / c(4, 16), last[2])
    path <- rbind(path[-end, , drop = FALSE], steps)
  }
  path <- path[order(path[, 1]), , drop = FALSE]
  within <- range(which(abs(path[, 2]) < max(quantile_deviates)))
  path <- path[max(within[1] - 1, 1):min(within[2] + 1, nrow(path)), , drop = FALSE]
  position <- spatial_positions(fit, name)
  covariance <- working_covariance(fit)
  slopes <- covariance[, position] / covariance[position, position]
  covariance <- covariance - outer(slopes, covariance[position, ])
  covariance[position, ] <- covariance[, position] <- 0
  list(
    roots = path[, 2], covariance = covariance,
    points = fit$parameters$values + outer(slopes, path[, 1] - fit$parameters$values[[position]])
  )
}

# The quantiles of margins that have these `values` and these standard `errors` at the nodes, in a
# column for each. The limit at a deviate t is the extreme of value + error sqrt(t^2 - root^2).
path_quantiles <- function(roots, values, errors) {
  fine <- c(roots, seq(-2.8, 2.8, 0.05))
  weights <- apply(diag(length(roots)), 2, function(unit) {
    stats::approx(roots, unit, fine, rule = 2, ties = list("ordered", function(x) x[1]))$y
  })
  weights[seq_along(roots), ] <- diag(length(roots))
  fine <- clamped(fine, range(roots))
  values <- tcrossprod(values, weights)
  errors <- tcrossprod(errors, weights)
  ends <- list(3:1, length(roots) - 2:0)
  ends <- Filter(function(nodes) roots[nodes[1]] == roots[nodes[3]], ends)
  limits <- vapply(quantile_deviates, FUN.VALUE = values[, 1], function(deviate) {
    side <- if (deviate < 0) -1 else 1
    reach <- side * values + errors * rep(sqrt(pmax(deviate^2 - fine^2, 0)), each = nrow(values))
    inside <- which(abs(fine) < abs(deviate) + 1e-9)
    best <- inside[max.col(reach[, inside, drop = FALSE], "first")]
    limit <- reach[cbind(seq_along(best), best)]
    for (nodes in Filter(function(nodes) nodes[3] %in% inside, ends)) {
      rises <- reach[, nodes[-1], drop = FALSE] - reach[, nodes[-3], drop = FALSE]
      limit[which(rises[, 2] > 2 * abs(rises[, 1]) + 1e-6 * abs(limit))] <- Inf
    }
    side * limit
  })
  matrix(limits, ncol = length(quantile_deviates))
}

# The quantiles of linear functions of the parameters, or NULL for a fit without paths. A function
# of one spatial parameter alone follows its own path, and any other that of the first.
linear_quantiles <- function(fit, estimate, gradient) {
  names <- names(fit[["score_paths"]])
  if (length(names) == 0 || length(estimate) == 0) return(NULL)
  quantiles <- matrix(NA_real_, length(estimate), length(quantile_deviates))
  for (name in names) {
    others <- used_parameters(fit, gradient)[, -spatial_positions(fit, name), drop = FALSE]
    rows <- which(name == names[1] | rowSums(others) == 0)
    if (length(rows) == 0) next
    nodes <- path_nodes(fit, name)
    moves <- nodes$points - fit$parameters$values
    part <- gradient[rows, , drop = FALSE]
    values <- estimate[rows] + part %*% replace(moves, is.na(moves), 0)
    errors <- sqrt(pmax(delta_variances(part, nodes$covariance), 0))
    quantiles[rows, ] <- path_quantiles(nodes$roots, values, 0 * values + errors)
  }
  quantiles
}

# The list of margins that `evaluate` gives for a fit, each with its quantiles along the path of
# rho. Margins do not depend on lambda.
along_path <- function(fit, evaluate) {
  parts <- evaluate(fit)
  if (is.null(fit[["score_paths"]][["rho"]]) || length(parts) == 0) return(parts)
  nodes <- path_nodes(fit, "rho")
  held <- with_parameters(
    replace(fit, c("multipliers", "score_paths"), NULL),
    covariance = nodes$covariance, positions = TRUE
  )
  moved <- lapply(seq_along(nodes$roots), function(node) {
    suppressWarnings(suppressMessages(evaluate(with_parameters(held, nodes$points[, node]))))
  })
  for (k in seq_along(parts)) {
    across <- function(read) do.call(cbind, lapply(moved, function(all) read(all[[k]])))
    parts[[k]]$quantiles <- path_quantiles(
      nodes$roots, across(function(part) part$estimate), across(margin_errors)
    )
  }
  parts
}
