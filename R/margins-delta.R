# Margins are functions of the parameters: impacts, predictions and counterfactuals. Whatever finds
# them returns one list, and margin_columns() is the delta method for all; equation (11.3).
#   estimate    their values
#   root        their derivatives along parameter_root(), in a row for each, and then along any
#               other source of error. Its cross products are their covariance.
#   variances   any further variance, which has no such columns
#   bias        any bias whose square the root includes
#   ratio       for ratios, the `covariance` of each with the log of its divisor, and the `variance`
#               of that log
#   quantiles   from sampled_margins() or along_path(), where the delta method is too rough
#   df          the degrees of freedom of each, where they are not the fit's reference_df()

# The margins that have this gradient in all the parameters. `divisors` are impact_divisors().
# The root of a nearly singular covariance loses digits, so the lengths of the rows are not from it.
gradient_margins <- function(fit, estimate, gradient, root = parameter_root(fit), divisors = NULL) {
  root <- gradient %*% root
  variances <- pmax(delta_variances(gradient, working_covariance(fit)), 0)
  list(
    estimate = estimate, root = root * sqrt(variances / pmax(rowSums(root^2), 1e-300)),
    bias = drop(gradient %*% fit$parameters$bias), df = margin_df(fit, gradient),
    ratio = if (!is.null(divisors)) {
      cbind(covariance = rowSums(gradient * divisors$covariances), variance = divisors$variances)
    }
  )
}

# The same for linear functions of the parameters, with their quantiles.
linear_margins <- function(fit, estimate, gradient) {
  margins <- gradient_margins(fit, estimate, gradient)
  c(margins, list(quantiles = linear_quantiles(fit, estimate, gradient)))
}

# The wald_columns() of some margins.
margin_columns <- function(margins, level, df) {
  limits_at(margins, margin_errors(margins), level, known_df(margins, df))
}

margin_errors <- function(margins) {
  errors <- rowSums(margins$root^2) + or_zero(margins[["variances"]])
  sqrt(errors + if (is.null(margins[["noise"]])) 0 else colSums(margins$noise^2))
}

known_df <- function(margins, df) {
  own <- c(margins[["df"]], rep(NA, length(margins$estimate)))[seq_along(margins$estimate)]
  as.double(ifelse(is.na(own), df, own))
}

# The same from their standard errors. What does not apply to a row is NA there.
limits_at <- function(margins, errors, level, df) {
  table <- wald_columns(margins$estimate, errors, level, df, or_zero(margins[["bias"]]))
  df <- rep_len(df, nrow(table))
  for (name in c("ratio", "quantiles")) {
    rows <- which(!is.na(margins[[name]][, 1]))
    if (length(rows) == 0) next
    replaced <- if (name == "ratio") fieller_columns else percentile_columns
    table[rows, ] <- replaced(table[rows, ], margins[[name]][rows, , drop = FALSE], level, df[rows])
  }
  table
}

# Some `rows` of the margins.
margin_rows <- function(margins, rows) {
  lapply(margins, function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows])
}

# The `fields` of a list of margins, one below another. The columns that one lacks are zeros in a
# root, and otherwise NA.
bound_margins <- function(parts,
                          fields = c("estimate", "root", "bias", "ratio", "quantiles", "df")) {
  sapply(fields, simplify = FALSE, function(name) {
    values <- lapply(parts, `[[`, name)
    if (all(vapply(values, is.null, NA))) return(NULL)
    is_wide <- any(vapply(values, is.matrix, NA))
    width <- max(vapply(values, NCOL, 1L))
    bound <- do.call(rbind, Map(function(x, part) {
      whole <- matrix(if (name == "root") 0 else NA, length(part$estimate), width)
      replace(whole, seq_along(x), x)
    }, values, parts))
    if (is_wide) bound else bound[, 1]
  })
}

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

# The margins by differences. `quantities` takes a matrix with the whole table of parameters in each
# column, and gives a matrix with the values of the margins in each column.
differenced <- function(fit, quantities) {
  root <- parameter_root(fit)
  step <- 1e-4
  values <- quantities(fit$parameters$values + cbind(0, if (!anyNA(root)) step * root))
  slopes <- (values[, -1, drop = FALSE] - values[, 1]) / step
  list(estimate = values[, 1], root = if (anyNA(root)) matrix(NA_real_, nrow(values)) else slopes)
}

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
