# Predictions of a limited outcome.

#' @export
outcome_predict.limited <- function(fit, newdata, weights, type, interval, level) {
  if (type == "trend") {
    return(outcome_predict.continuous(fit, newdata, weights, type, interval, level))
  }
  if (!is.null(weights[["W_error"]])) {
    abort("argument", "This model has no weights of its own for the errors. Leave out `W_error`.")
  }
  type <- sub("response", "reduced", type)
  check_limited_interval(fit, type, interval)
  units <- prediction_frame(fit, newdata, weights[["W"]], NULL, TRUE, weights[["W_durbin"]])
  if (!is.null(newdata)) units$wanted <- estimable_rows(fit$frame, units, TRUE)
  family <- family_of(fit)
  outcome <- outcome_at(fit$frame, units, newdata)
  table <- trend_columns(fit, units)
  if (type == "reduced") part_trend(fit, "mean", units)
  at_units <- function(get) {
    latent_quantities(fit, units, table, function(state) {
      get(state$normal(shifted_means(state, list(added = seq_along(table$kind)))))
    })
  }
  if (interval == "confidence") {
    index <- differenced(fit, at_units(function(z) {
      if (type == "link") z$mean else family$index(z, outcome)
    }))
    bands <- interval_columns(fit, index, level)
    values <- cbind(fit = bands$estimate, lwr = bands$conf.low, upr = bands$conf.high)
    if (type != "link") values[] <- family$from_index(values, outcome)
  } else if (type == "link") {
    values <- latent_means(fit, units, units) + exposure_of(fit, units$offset)
  } else if (type == "blup") {
    values <- do.call(cbind, family$expected(conditional_normal(fit, units), outcome))
  } else {
    expected <- at_units(function(z) do.call(rbind, family$expected(z, outcome)))
    values <- matrix(expected(cbind(fit$parameters$values)), nrow(units$w))
  }
  values <- cbind(values)[units$wanted, , drop = FALSE]
  if (ncol(values) == 1) return(stats::setNames(values[, 1], units$names))
  if (interval == "none") colnames(values) <- as.character(outcome$values)
  `rownames<-`(values, units$names)
}

check_limited_interval <- function(fit, type, interval) {
  if (interval == "prediction") {
    abort(
      "argument", "A limited outcome has no prediction interval. Use `interval = \"confidence\"`, ",
      "or simulate() for its distribution."
    )
  }
  has_index <- type == "link" || (type == "reduced" && !is.null(family_of(fit)$index))
  if (interval == "confidence" && !has_index) {
    abort(
      "argument", "These predictions have no confidence interval. Use `type = \"link\"`",
      if (!is.null(family_of(fit)$index)) " or \"reduced\"", "."
    )
  }
}

# The latent trend of some `columns`, without any exposure, and the means that it has at the
# `units`.
latent_trend <- function(fit, columns) whole_trend(fit, columns) - exposure_of(fit, columns$offset)

latent_means <- function(fit, units, columns) {
  drop(feedback_solve(fit, feedback_matrix(fit, units), latent_trend(fit, columns)))
}

# Each unit's latent value given the responses of the fit's other units. Those were observed under
# the old regressors, so new ones only move the mean.
conditional_normal <- function(fit, units) {
  frame <- fit$frame
  old <- if (is.null(units$as_observed)) fitted_units(frame) else units$as_observed
  conditional <- fit$conditional
  if (!is.null(units$as_observed)) {
    rows <- match(seq_len(nrow(units$w)), units$observed)
    frame[c("y", "offset")] <- list(frame$y[rows], old$offset)
    frame$outcome$trials <- frame$outcome[["trials"]][rows]
    if (is.matrix(frame$outcome[["limits"]])) frame$outcome$limits <- frame$outcome$limits[rows, ]
    check_some_seen(which(!is.na(frame$y)))
    outcome <- core_outcome(frame)
    conditional <- core(cpp_latent_conditionals(
      latent_matrices(fit, units), !"lambda" %in% term_names(fit), latent_trend(fit, old),
      outcome$y, outcome,
      list(
        rho = unname(block_values(fit, "spatial")), sigma = fit$sigma,
        cuts = unname(block_values(fit, "cuts"))
      )
    ))
  }
  moved <- latent_means(fit, units, units) - latent_means(fit, units, old)
  latent_normal(
    fit, conditional$means + moved + exposure_of(fit, units$offset), conditional$variances
  )
}
