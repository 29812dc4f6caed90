# What marginaleffects asks of a fit. Its parameters are the estimated coefficients, those of the
# basis, and with fixed effects their mean.

# nolint start: object_name_linter. The generics have names of their own.

#' @rawNamespace S3method(marginaleffects::get_coef, semisar_fit)
get_coef.semisar_fit <- function(model, ...) {
  model <- upgraded(check_not_resampled(model))
  c(model$parameters$values[model$parameters$estimated], "(Mean effect)" = mean_effect(model))
}

#' @rawNamespace S3method(marginaleffects::set_coef, semisar_fit)
set_coef.semisar_fit <- function(model, coefs, ...) {
  if (has_fixed_effects(model$frame)) model$mean_effect <- coefs[[length(coefs)]]
  model <- upgraded(model)
  estimated <- which(model$parameters$estimated)
  with_parameters(model, replace(model$parameters$values, estimated, coefs[seq_along(estimated)]))
}

#' @rawNamespace S3method(marginaleffects::get_vcov, semisar_fit)
get_vcov.semisar_fit <- function(model, vcov = NULL, ...) {
  if (isFALSE(vcov)) return(NULL)
  if (reference_df(model) < 30) {
    inform(
      "reference", "This fit has ", counted(reference_df(model), "degree"), " of freedom. ",
      "marginaleffects uses them only if it is given `df = df.residual(fit)`."
    )
  }
  names <- names(get_coef.semisar_fit(model))
  if (is.matrix(vcov) && nrow(vcov) == length(names)) return(vcov)
  model <- with_whole_covariance(model, if (!isTRUE(vcov)) vcov)
  positions <- which(model$parameters$estimated)
  covariance <- working_covariance(model, positions)
  if (has_fixed_effects(model$frame)) covariance <- with_mean_effect(model, covariance, positions)
  structure(covariance, dimnames = list(names, names))
}

#' @rawNamespace S3method(marginaleffects::get_predict, semisar_fit)
get_predict.semisar_fit <- function(model, newdata = NULL, type = "response", ...) {
  spillover <- check_choice(type, c("response", "spillover", "trend")) != "trend"
  if (is.null(newdata)) newdata <- get_data.semisar_fit(model)
  model <- check_row_model(model)
  rows <- row_columns(model, newdata, spillover)
  multipliers <- row_multipliers(model, spillover)[1, ]
  values <- parameters_of(model)$values[rows$positions]
  estimate <- drop(rows$columns %*% (values * multipliers[rows$multiplier])) +
    (rows$offset + sum(mean_effect(model))) * multipliers[1]
  estimate[unknown_rows(model$frame, rows, newdata[["term"]])] <- NA
  rowid <- if (is.null(newdata[["rowid"]])) seq_along(estimate) else newdata$rowid
  data.frame(rowid, estimate)
}

# nolint end

mean_effect <- function(fit) {
  if (!has_fixed_effects(fit$frame) || !is.null(fit[["mean_effect"]])) return(fit[["mean_effect"]])
  mean(part_trend(fit, "effects", fitted_units(fit$frame)))
}

# The mean effect is a weighted mean of y - rho W y - X b, less that of the disturbances. So it
# moves against the coefficients, and has the noise of that mean.
with_mean_effect <- function(fit, covariance, positions) {
  frame <- fit$frame
  weights <- standardised(frame, rep(1, length(frame$y)))^2
  shares <- weights * effects_part(frame, 1 / weights) / length(weights)
  means <- numeric(length(fit$parameters$values))
  means[c(column_positions(fit), block_positions(fit, "smooth"))] <-
    shares %*% cbind(frame$x, frame[["basis"]])
  means[rho_positions(fit)] <- shares %*% response_lags(fit)
  map <- rbind(diag(length(positions)), -means[positions])
  lambda <- spatial_parameter(fit, "lambda")
  loadings <- solve_lag(error_matrix(frame), lambda, shares, TRUE, "lambda")
  noise <- c(numeric(length(positions)), fit$sigma^2 * sum(loadings^2 / weights))
  map %*% covariance %*% t(map) + diag(noise, length(noise))
}

# Rows of an empty cell, and those by which marginaleffects moves a `term` that the effects absorb.
unknown_rows <- function(frame, rows, term) {
  unknown <- unknown_directions(frame)
  if (length(unknown$vectors) == 0) return(FALSE)
  absorbed <- rowSums(unknown$vectors[, unknown$by_effects, drop = FALSE] != 0) > 0
  labels <- frame$design$labels[utils::tail(absorbed, ncol(frame$x))]
  repeated <- unknown$vectors[, !unknown$by_effects, drop = FALSE]
  levels <- spanning_columns(frame)[rep(1, nrow(rows$spanning)), , drop = FALSE] %*% repeated
  moved <- unlist(lapply(labels, function(label) all.vars(str2lang(label))))
  is_moved(rows$spanning, repeated, levels) | seq_len(nrow(levels)) %in% which(term %in% moved)
}
