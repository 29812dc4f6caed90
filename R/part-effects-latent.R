# Effects beside a limited response, which cannot be absorbed; equation (16.10). The kind `learnt`
# stands for `effects`, and `latent_random` for `random = TRUE`. Their fits keep as `integrated`
#   fixed, random   the effects by level in a first column, and then their derivatives in the
#                   parameters at `positions`
#   ratios          what their errors add to each row's latent variance, over that for sigma = 1
#   deviations      the standard deviation of each factor's prior, under its term's name
#   shocks          that of the shocks which the rows of a cluster share in a period

# The `factors` whose effects the core integrates out, each with its `role` and its `term`, and the
# `columns` that join the regressors: the dummies of the other terms, and the mean of the priors.
latent_effects_plan <- function(model, x) {
  frame <- model$frame
  rows <- length(frame$y)
  factor_of <- function(role, term, codes, multipliers = 1) {
    list(
      role = role, term = term, codes = as.integer(codes), is_learnt = role == "fixed",
      multipliers = rep_len(as.double(multipliers), rows)
    )
  }
  terms <- stats::setNames(core_effects(frame), colnames(frame[["groups"]]))
  few <- vapply(terms, stays_dummies, NA, frame$y)
  learnt <- do.call(c, unname(Map(function(term, name) {
    lapply(asplit(cbind(rep(1, rows), term$slopes), 2), function(multipliers) {
      factor_of("fixed", name, term$codes, multipliers)
    })
  }, terms[!few], names(terms)[!few])))
  shocks <- shock_codes(model)
  factors <- c(
    learnt,
    if (isTRUE(frame[["panel"]]$random)) list(factor_of("random", frame$id, frame$panel$unit)),
    if (!is.null(shocks)) list(factor_of("shocks", "cluster", shocks))
  )
  if (length(terms) == 0) return(list(factors = factors, columns = x[, 0]))
  columns <- cbind(
    if (any(few)) as.matrix(effect_columns(with_effect_terms(frame, which(few)))),
    do.call(cbind, lapply(learnt, prior_means, frame))
  )
  columns <- columns[, utils::tail(independent_columns(x, columns), ncol(columns)), drop = FALSE]
  list(factors = factors, columns = `colnames<-`(columns, rep("effects", ncol(columns))))
}

# Dummies bias the slopes by about levels / rows, which up to this count is a small part of their
# standard errors. They also have to fit into memory. A level whose responses are all at one extreme
# would have an infinite dummy.
stays_dummies <- function(term, y) {
  levels <- max(term$codes)
  is_inner <- function(end) all(tabulate(term$codes[which(y != end)], levels) > 0)
  levels * (1 + sum(ncol(term$slopes))) <= min(sqrt(sum(!is.na(y))) / 2, 3e7 / length(y)) &&
    all(vapply(range(y, na.rm = TRUE), is_inner, NA))
}

# The columns on which the prior mean of a factor's effects depends: each level's means of the
# regressors (Mundlak 1978), and their lags if there are levels enough. A smooth term gives its
# unpenalised part. The row sums keep the fit from depending on the origin of z.
prior_means <- function(factor, frame) {
  # A column that a slope does not show, such as a constant, leaves only rounding.
  by_level <- function(x) {
    sums <- rowsum(factor$multipliers * cbind(factor$multipliers, x), factor$codes)
    slopes <- sums[, -1, drop = FALSE] / pmax(sums[, 1], 1e-300)
    slopes[, colSums(sums[, 1] * slopes^2) < 1e-22 * colSums(x^2)] <- 0
    factor$multipliers * slopes[factor$codes, , drop = FALSE]
  }
is_free <- if (has_smooths(frame)) colSums(core_penalties(frame, ncol(frame$basis))$roots^2) == 0
  units <- frame_matrices(frame)
  sums <- cbind(1, do.call(cbind, weights_row_sums(units)))
  means <- by_level(cbind(frame$x, frame[["basis"]][, is_free, drop = FALSE]))
  constants <- cbind(factor$multipliers, by_level(sums))
  means <- means[, independent_columns(constants, means)[-seq_len(ncol(constants))], drop = FALSE]
  lags <- do.call(cbind, lapply(unname(feedback_matrices(units)), lag_by, means))
  has_room <- ncol(means) + ncol(lags) <= max(factor$codes) / 4
  cbind(constants, means, if (has_room) by_level(lags))
}

# A shock that neighbours share within a cluster would pass for feedback. So where a spatial
# parameter is estimated, each cluster has a random effect in each period. These are their codes.
shock_codes <- function(model) {
  frame <- model$frame
  has_free <- length(feedback_names(model)) > 0 && !"rho" %in% model$choices$options
  if (is.null(frame[["clusters"]]) || !has_free) return(NULL)
  keys <- frame$clusters + max(frame$clusters) * or_zero(frame[["panel"]]$period)
  codes <- match(keys, sort(unique(keys)))
  are_linked <- vapply(feedback_matrices(frame_matrices(frame)), function(w) {
    any(codes[w@i + 1] == rep(codes, diff(w@p)))
  }, NA)
  is_absorbed <- has_fixed_effects(frame) && absorbs_levels(frame, codes)
  if (any(are_linked) && !is_absorbed) codes
}

# The fit with the effects of a `plan`, from the `result` of the core. Its `effect_slopes` have a
# column for each parameter at `positions`. The plan's columns come first in the block "effects".
with_latent_effects <- function(fit, plan, result, positions) {
  if (length(plan$factors) + ncol(plan$columns) == 0) return(fit)
  frame <- fit$frame
  own <- block_positions(fit, "effects")[seq_len(ncol(plan$columns))]
  columns <- matrix(0, length(frame$y), 1 + length(positions))
  columns[, 1 + match(own, positions)] <- plan$columns
  columns[, 1] <- plan$columns %*% fit$parameters$values[own]
  roles <- gather(plan$factors, "role")
  owners <- rep(seq_along(roles), vapply(plan$factors, function(one) max(one$codes), 1L))
  levels_of <- function(j) cbind(result$effects, result$effect_slopes)[owners == j, , drop = FALSE]
  for (j in which(roles == "fixed")) {
    columns <- columns + plan$factors[[j]]$multipliers * levels_of(j)[plan$factors[[j]]$codes, ]
  }
  deviations <- stats::setNames(result$deviations, gather(plan$factors, "term"))
  fit$integrated <- list(
    positions = positions, deviations = deviations[roles == "fixed"],
    fixed = if (has_fixed_effects(frame)) effect_levels(frame, columns),
    random = if ("random" %in% roles) levels_of(which(roles == "random")),
    shocks = if ("shocks" %in% roles) unname(deviations[roles == "shocks"])
  )
  if ("random" %in% roles) {
    fit$unit_effects <- fit$integrated$random[, 1]
    fit$unit_sigma <- unname(deviations[roles == "random"])
  }
  units <- fitted_units(frame)
  fit$mean <- part_trend(fit, "mean", units) - exposure_of(fit, frame$offset) + columns[, 1] +
    unit_effects_trend(fit, units)
  if (length(roles) == 0) return(fit)
  # The shocks count as errors, whose variance includes the square of their predictions.
  shocks <- plan$factors[[length(roles)]]$codes
  table <- list(columns = cbind(levels_of(length(roles))[shocks, 1]), kind = "error")
  at <- latent_margins(fit, units, table, cbind(block_values(fit, "spatial")))[[1]]
  fit$integrated$ratios <- result$effect_variances / at$variances +
    ("shocks" %in% roles) * mean(at$everywhere^2 / at$variances)
  fit
}

# What the effects add to the trend_columns() of some `units`. They move with the parameters, which
# is taken as linear.
effect_trend_columns <- function(fit, units) {
  kept <- fit[["integrated"]]
  table_of <- function(columns, kind) {
    columns[, 1] <- columns %*% c(1, -fit$parameters$values[kept$positions])
    table <- list(
      columns = unname(columns), position = c(0, kept$positions), kind = rep(kind, ncol(columns))
    )
    list(some_columns(table, colSums(columns != 0) > 0))
  }
  if (!is.null(kept$fixed) && !identical(units$groups, fit$frame$groups)) {
    check_levels(fit$frame, units)
  }
  random <- kept$random[units$unit, , drop = FALSE]
  c(
    if (!is.null(kept$fixed)) table_of(spread_levels(fit$frame, kept$fixed, units), "own"),
    if (!is.null(random)) table_of(known_or_zero(random), "error")
  )
}

# The `ratios` at some units. A new row has the mean of the fit's, and a new unit its whole random
# effect.
effect_ratios <- function(fit, units) {
  ratios <- fit[["integrated"]]$ratios
  if (is.null(ratios)) return(0)
  at_units <- ratios[match(seq_len(nrow(units$w)), units$observed)]
  at_units[is.na(at_units)] <- mean(ratios)
  if (is.null(fit[["unit_sigma"]])) return(at_units)
  replace(at_units, is.na(units$unit), fit$unit_sigma^2)
}

# Fresh shocks for `count` columns of simulated innovations.
shock_draws <- function(fit, count) {
  if (is.null(fit[["integrated"]]$shocks)) return(0)
  codes <- shock_codes(fit)
  normal_draws(max(codes), count, fit$integrated$shocks)[codes, , drop = FALSE]
}

#' @export
part_facts.learnt <- function(fit, role) {
  design <- fit$frame$design
  kinds <- ifelse(names(design$groups) %in% names(fit$integrated$deviations), "", ", as dummies")
  terms <- paste0(effect_labels(design), " (", with_commas(effect_sizes(design)), kinds, ")")
  list(heading = paste("Effects:", toString(terms)))
}

#' @export
part_summary.learnt <- function(fit, role) {
  deviations <- fit$integrated$deviations
  if (length(deviations) == 0) return(NULL)
  deviations <- deviations[!duplicated(names(deviations))]
  list(notes = paste0(
    "The effects of ", listing(names(deviations)), " are assumed to be normal around a linear ",
    "function of the regressors' means, and may cluster on the map; standard deviation ",
    toString(signif(deviations, 3))
  ))
}

#' @export
part_facts.latent_random <- function(fit, role) {
  list(heading = c(
    sprintf("Random effects: %s, standard deviation %.4g", fit$frame$id, fit$unit_sigma),
    if (has_fixed_effects(fit$frame)) part_facts.learnt(fit, role)$heading
  ))
}

#' @export
part_summary.latent_random <- function(fit, role) {
  mundlak <- latent_mundlak_row(fit)
  list(tests = mundlak, advice = mundlak_advice(fit, mundlak), notes = c(
    "The random effects are assumed to be normal, and independent of the regressors and each other",
    part_summary.learnt(fit, role)$notes
  ))
}
