# The latent values of a limited outcome given the regressors alone, at any values of the
# parameters; equation (16.7).

# A table of `columns`, of which sums with the parameters as weights make up the latent trend or a
# change in it. Each has the `position` of its parameter, which is 0 for an offset, and a `kind`:
# "own", one of the lag_kinds() where that matrix has yet to multiply it, "outside" where it takes
# no part in the feedback, or "error" where it is added to the innovations.
trend_columns <- function(fit, units, is_lagged = TRUE) {
  shown <- which(estimated_columns(fit))
  positions <- c(column_positions(fit)[shown], block_positions(fit, "smooth"))
  lags <- parameter_lags(fit)[positions] * !is_lagged
  list(
    columns = unname(cbind(units$x[, shown, drop = FALSE], units[["basis"]], units$offset)),
    position = c(positions, 0),
    kind = c(
      c("own", lag_kinds(fit$frame$design))[1 + lags],
      if (isTRUE(family_of(fit)$outside)) "outside" else "own"
    )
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

# The matrices of the spatial terms at some `units`.
latent_matrices <- function(fit, units) unname(feedback_matrices(units))[seq_along(term_names(fit))]

# The matrices of the Durbin terms, by the kinds of their columns.
lagging_matrices <- function(fit, units) {
  stats::setNames(durbin_matrices(units), lag_kinds(fit$frame$design))
}

# For each column of `rhos`, what each column of the table adds to the latent means `everywhere`,
# and what it adds to a unit's own mean if it is there `alone`, with the latent `variances` for a
# sigma of one.
latent_margins <- function(fit, units, table, rhos) {
  is_lag <- length(rho_names(fit)) > 0
  own <- latent_matrices(fit, units)
  durbin <- lagging_matrices(fit, units)
  durbin <- durbin[names(durbin) %in% table$kind]
  first <- table$columns
  for (kind in names(durbin)) {
    first[, table$kind == kind] <- lag_by(durbin[[kind]], first[, table$kind == kind, drop = FALSE])
  }
  inside <- (table$kind == "error" | is_lag & table$kind != "outside") & colSums(first != 0) > 0
  # The diagonals for `W_durbin` come with those of the feedback, as if it had a rho of zero.
  is_apart <- is_lag && !is.null(units[["further"]]$durbin)
  matrices <- c(own, if (is_apart) unname(durbin))
  places <- match(names(durbin), lag_kinds(fit$frame$design))
  if (is_apart) places <- length(own) + seq_along(durbin)
  margins <- core(cpp_latent_margins(
    matrices, rbind(rhos, matrix(0, length(matrices) - length(own), ncol(rhos))),
    first[, inside, drop = FALSE]
  ))
  lapply(seq_along(margins), function(j) {
    at <- margins[[j]]
    first[, inside] <- at$solved
    of_lags <- if (is_lag) at$lag_diagonals[, places] else unlist(lapply(durbin, Matrix::diag))
    feedback <- is_lag * at$lag_diagonals[, seq_along(own), drop = FALSE] %*% rhos[, j]
    scales <- cbind(1 + feedback, 1, matrix(as.double(of_lags), nrow(first)))
    colnames(scales) <- c("own", "outside", names(durbin))
    list(
      everywhere = first, variances = at$variances,
      alone = function(which) table$columns[, which, drop = FALSE] * scales[, table$kind[which]]
    )
  })
}

# The `quantities` of differenced() from `use(state)`. The state has the latent_margins(), and for
# some points with the same rho, the `weights` of the columns and a function that makes the `normal`
# latent values from a matrix of their means, to which it adds the effects. If the shift that gives
# the `observed` trend is named, counts have their rates given the data there.
latent_quantities <- function(fit, units, table, use, observed = NULL) {
  rates <- if (!is.null(observed)) fit[["rates"]]
  own <- length(table$kind)
  if (is.null(rates)) table <- bound_columns(c(list(table), effect_trend_columns(fit, units)))
  given <- list(
    ratios = effect_ratios(fit, units), rates = rates, observed = observed,
    effects = list(added = own + seq_len(length(table$kind) - own))
  )
  function(points) {
    rhos <- unname(points[spatial_positions(fit, term_names(fit)), , drop = FALSE])
    keys <- apply(rbind(0, rhos), 2, function(rho) paste(sprintf("%a", rho), collapse = " "))
    results <- vector("list", ncol(points))
    for (batch in in_batches(which(!duplicated(keys)), 3e7 / length(table$columns))) {
      margins <- latent_margins(fit, units, table, rhos[, batch, drop = FALSE])
      for (j in seq_along(batch)) {
        for (some in in_batches(which(keys == keys[batch[j]]), 3e6 / nrow(units$w))) {
          state <- latent_state(fit, table, margins[[j]], points[, some, drop = FALSE], given)
          results[some] <- asplit(use(state), 2)
        }
      }
    }
    do.call(cbind, results)
  }
}

latent_state <- function(fit, table, margins, points, given) {
  rows <- length(margins$variances)
  state <- c(margins, list(weights = rbind(1, unname(points))[1 + table$position, , drop = FALSE]))
  if (is.null(given$rates)) {
    sigma <- if (has_block(fit, "sigma")) points[block_positions(fit, "sigma"), ] else 1
    squares <- outer(rep_len(given$ratios, rows), rep_len(sigma^2, ncol(points)), "+")
    sd <- sqrt(margins$variances * squares)
    added <- shifted_means(state, given$effects)
  } else {
    sd <- 0
    added <- log(given$rates) - shifted_means(state, given$observed)
  }
  cuts <- lapply(block_positions(fit, "cuts"), function(cut) rep(points[cut, ], each = rows))
  c(state, normal = function(mean) list(mean = mean + added, sd = sd, cuts = cuts))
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
  margins$df <- differenced_df(fit, margins)
  if (is.null(se) && (has_several(fit) || takes_path("linear_limits", is_nearly_linear(fit)))) {
    se <- "delta"
  }
  if (!identical(se, "delta") && !anyNA(margins$root)) {
    margins <- sampled_margins(fit, margins, quantities, draws, is_costly = TRUE)
  }
  if (is.null(fit[["rates"]])) margins else with_rate_noise(fit, margins)
}

# Impacts grow as 1 / (1 - rho), so their skewness is set by the standard error of rho over its
# distance from the bound. At 0.05 it moves the limits by a fifth of a standard error.
is_nearly_linear <- function(fit) {
  name <- term_names(fit)
  room <- min(abs(gather(fit$logdet, "interval") - spatial_parameter(fit, c(name, "rho")[1])), Inf)
  length(fit$frame$y) > 2500 && !isTRUE(spatial_error(fit, name) > 0.05 * room)
}
