# The latent values of a limited outcome given the regressors alone, at any values of the
# parameters; equation (16.7).

# A table of `columns`, of which sums with the parameters as weights make up the latent trend or a
# change in it. Each has the `position` of its parameter, which is 0 for an offset, and a `kind`:
# "own", "lag" where W has yet to multiply it, or "outside" where it takes no part in the feedback.
trend_columns <- function(fit, units, is_lagged = TRUE) {
  shown <- which(estimated_columns(fit))
  positions <- column_positions(fit)[shown]
  kinds <- c("own", "lag")[1 + (!is_lagged & parameter_lags(fit)[positions] > 0)]
  list(
    columns = unname(cbind(units$x[, shown, drop = FALSE], units$offset)),
    position = c(positions, 0),
    kind = c(kinds, if (isTRUE(family_of(fit)$outside)) "outside" else "own")
  )
}

some_columns <- function(table, which) {
  list(
    columns = table$columns[, which, drop = FALSE], position = table$position[which],
    kind = table$kind[which]
  )
}

bound_columns <- function(tables) {
  list(
    columns = gather(tables, "columns", cbind), position = gather(tables, "position"),
    kind = gather(tables, "kind")
  )
}

# For each of the `rhos`, what each column adds to the latent means `everywhere`, and what it adds
# to a unit's own mean if it is there `alone`, with the latent `variances` for sigma = 1.
latent_margins <- function(fit, w, table, rhos) {
  is_lag <- "rho" %in% spatial_names(fit)
  lagged <- table$kind == "lag"
  first <- table$columns
  first[, lagged] <- lag_by(w, first[, lagged, drop = FALSE])
  inside <- is_lag & table$kind != "outside" & colSums(first != 0) > 0
  margins <- core(cpp_latent_margins(w, rhos, first[, inside, drop = FALSE]))
  Map(function(at, rho) {
    first[, inside] <- at$solved
    diagonal <- if (is_lag) at$lag_diagonal else Matrix::diag(w)
    scales <- cbind(own = 1 + is_lag * rho * diagonal, lag = diagonal, outside = 1)
    list(
      everywhere = first, variances = at$variances,
      alone = function(which) table$columns[, which, drop = FALSE] * scales[, table$kind[which]]
    )
  }, margins, rhos)
}

# The `quantities` of differenced() from `use(state)`. The state has the latent_margins(), and for
# some points with one rho, the `weights` of the columns and a function that makes the `normal`
# latent values from a matrix of their means.
latent_quantities <- function(fit, w, table, use) {
  function(points) {
    rhos <- points[spatial_positions(fit, term_names(fit)), ]
    results <- vector("list", ncol(points))
    for (batch in in_batches(unique(rhos), 3e7 / length(table$columns))) {
      margins <- latent_margins(fit, w, table, batch)
      for (j in seq_along(batch)) {
        for (some in in_batches(which(rhos == batch[j]), 3e6 / nrow(w))) {
          values <- use(latent_state(fit, table, margins[[j]], points[, some, drop = FALSE]))
          results[some] <- asplit(values, 2)
        }
      }
    }
    do.call(cbind, results)
  }
}

latent_state <- function(fit, table, margins, points) {
  rows <- length(margins$variances)
  sigma <- if (has_block(fit, "sigma")) points[block_positions(fit, "sigma"), ] else 1
  sd <- outer(sqrt(margins$variances), rep_len(abs(sigma), ncol(points)))
  cuts <- lapply(block_positions(fit, "cuts"), function(cut) rep(points[cut, ], each = rows))
  c(margins, list(
    weights = rbind(1, unname(points))[1 + table$position, , drop = FALSE],
    normal = function(mean) list(mean = mean, sd = sd, cuts = cuts)
  ))
}

# What a `shift` adds to the latent means: the sum of its `added` columns, less its `removed` ones.
shifted_means <- function(state, shift, alone = FALSE) {
  which <- c(shift$added, shift$removed)
  if (length(which) == 0) return(0)
  signs <- rep(c(1, -1), c(length(shift$added), length(shift$removed)))
  columns <- if (alone) state$alone(which) else state$everywhere[, which, drop = FALSE]
  columns %*% (signs * state$weights[which, , drop = FALSE])
}

# The margins of such quantities. They are sampled if `se` says so, or by default where the delta
# method would be too rough.
latent_errors <- function(fit, quantities, se = NULL, draws = 2000) {
  margins <- differenced(fit, quantities)
  if (is.null(se)) se <- if (takes_path("linear_limits", is_nearly_linear(fit))) "delta"
  if (identical(se, "delta") || anyNA(margins$root)) return(margins)
  sampled_margins(fit, margins, quantities, draws, is_costly = TRUE)
}

# Impacts grow as 1 / (1 - rho), so their skewness is set by the standard error of rho over its
# distance from the bound. At 0.05 it moves the limits by a fifth of a standard error.
is_nearly_linear <- function(fit) {
  name <- term_names(fit)
  room <- min(abs(fit$logdet[[name]]$interval - spatial_parameter(fit, name)))
  length(fit$frame$y) > 2500 && !isTRUE(spatial_error(fit, name) > 0.05 * room)
}
