# The Wald test of a restriction_of() one model on another.

# The restriction as rows `map` on the parameters, and the `gaps` by which the
# estimates miss it. With the small model's columns S = L A in the large model's L, the restriction
# is that b lies in the span of A. The common factor has A - rho A2 instead, where W S = L A2.
linear_restriction <- function(fit, restriction, span = model_span(fit)) {
  frame <- if (!inherits(fit, "lm")) fit$frame
  values <- if (is.null(frame)) stats::coef(fit) else fit$parameters$values
  free <- cbind(matrix(0, length(span$y), 0), span$free)
  independent <- adds_to_span(frame, free, restriction$columns)
  given <- lapply(restriction[c("columns", "lagged")], function(x) x[, independent, drop = FALSE])
  coordinates <- coordinates_in(
    frame, free, span$columns, c(given, list(shift = restriction$shift))
  )
  b <- values[span$positions] * coordinates$sizes - drop(coordinates$shift)
  rho <- if (is.null(given$lagged)) 0 else spatial_parameter(fit, "rho")
  spanning <- if (rho == 0) coordinates$columns else coordinates$columns - rho * coordinates$lagged
  others <- diag(length(b))
  if (any(independent)) {
    others <-
      qr.Q(qr(spanning, tol = 0), complete = TRUE)[, -seq_len(sum(independent)), drop = FALSE]
  }
  if (is_whole_basis(fit) && is.null(given$lagged)) {
    others <- smoothest_contrasts(frame, coordinates, spanning)
  }
  map <- matrix(0, ncol(others), length(values))
  map[, span$positions] <- t(others * coordinates$sizes)
  if (!is.null(given$lagged) && any(independent)) {
    slopes <- qr.coef(qr(coordinates$columns, tol = 0), b)
    map[, spatial_positions(fit, "rho")] <- crossprod(others, coordinates$lagged %*% slopes)
  }
  held <- if (is.null(frame)) integer() else spatial_positions(fit, names(restriction$held))
  lags <- restriction[["lags"]]
  of_lags <- if (length(lags$values) > 0) whole_gradient(fit, lags$rows, rho_positions(fit))
  list(
    map = rbind(diag(length(values))[held, , drop = FALSE], of_lags, map),
    gaps = c(
      values[held] - restriction$held,
      if (!is.null(of_lags)) lags$rows %*% rho_values(fit) - lags$values,
      crossprod(others, b)
    ),
    touches_basis = any(abs(others[!span$positions %in% seq_along(stats::coef(fit)), ]) > 1e-6)
  )
}

# The coefficients of each of the `targets` on the `columns`, beside the effects and the `free`
# ones. The columns are scaled to length one by their `sizes`, and `root` is their triangular
# factor.
coordinates_in <- function(frame, free, columns, targets) {
  targets <- lapply(Filter(Negate(is.null), targets), as.matrix)
  all <- without_effects(frame, do.call(cbind, c(list(free, columns), targets)))
  small <- core(cpp_condensed(all))
  free <- which(independent_within(frame, free))
  first <- ncol(all) - sum(vapply(targets, ncol, integer(1)))
  of_columns <- first - ncol(columns) + seq_len(ncol(columns))
  sizes <- sqrt(colSums(small[, of_columns, drop = FALSE]^2))
  design <- qr(small[, c(free, of_columns), drop = FALSE], tol = 0)
  ends <- first + cumsum(vapply(targets, ncol, integer(1)))
  own <- length(free) + seq_along(of_columns)
  root <- sweep(qr.R(design)[own, own, drop = FALSE], 2, sizes, "/")
  c(list(sizes = sizes, root = root), Map(function(target, end) {
    right <- small[, end - ncol(target) + seq_len(ncol(target)), drop = FALSE]
    qr.coef(design, right)[own, , drop = FALSE] * sizes
  }, targets, ends))
}

# The Wald statistic of a linear_restriction(), with the fit's own covariance.
restriction_statistic <- function(fit, linear) {
  if (length(linear$gaps) == 1 && has_own_references(fit)) {
    margins <- linear_margins(fit, unname(linear$gaps), linear$map)
    statistic <- margin_columns(margins, 0.95, reference_df(fit))$statistic
    return(structure(statistic^2, df = known_df(margins, reference_df(fit))))
  }
  covariance <- if (inherits(fit, "lm")) stats::vcov(fit) else working_covariance(fit)
  used <- which(colSums(linear$map != 0) > 0)
  map <- linear$map[, used, drop = FALSE]
  wald_form(linear$gaps, map %*% covariance[used, used, drop = FALSE] %*% t(map))
}

is_whole_basis <- function(fit) {
  !inherits(fit, "lm") && has_smooths(fit$frame) && is.null(fit[["smooth_tests"]])
}

# The roughest functions of a basis each rest on a few rows, whose residuals say little about their
# variance. A robust test of them all would reject too often, and have less power. So the test takes
# what the linear columns and the smoothest functions of each term add to the `spanning` ones.
smoothest_contrasts <- function(frame, coordinates, spanning) {
  columns <- sweep(coordinates$root, 2, coordinates$sizes, "*")
  penalty <- core_penalties(frame, ncol(columns))$roots
  linear <- ncol(columns) - ncol(frame$basis)
  smoothest <- lapply(frame$design$smooths, function(smooth) {
    own <- linear + smooth$columns
    basis <- qr(columns[, own, drop = FALSE], tol = 0)
    whitened <- penalty[, own, drop = FALSE] %*% solve(qr.R(basis))
    roughness <- eigen(crossprod(whitened), symmetric = TRUE)
    unpenalised <- sum(roughness$values <= 1e-10 * roughness$values[1])
    count <- unpenalised + ceiling(max(length(own) / 3, (length(frame$y) / 20)^(1 / 3)))
    qr.Q(basis) %*% roughness$vectors[, utils::tail(seq_along(own), count), drop = FALSE]
  })
  kept <- qr(tol = 1e-5, do.call(cbind, c(
    list(coordinates$root %*% spanning, columns[, seq_len(linear), drop = FALSE]), smoothest
  )))
  added <- setdiff(seq_len(kept$rank), seq_len(ncol(spanning)))
  crossprod(coordinates$root, qr.Q(kept)[, added, drop = FALSE])
}
