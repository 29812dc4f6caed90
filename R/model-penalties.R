#' Smooth terms
#'
#' The formula of [sar()], [sdm()], [sar_error()], [sarar()], [slx()] or [sar_nonlinear()] may have
#' the smooth terms of mgcv, which need not be attached. `vignette("smooths")` has an example, and
#' measures the coverage on real maps.
#'
#' | Term | Gives |
#' |---|---|
#' | `s(x)` | A curve, centred over the data |
#' | `s(u, by = z)` | A coefficient of z that varies with u. For a factor, a curve a level. |
#' | `s(long, lat)` | A surface, in two variables on one scale |
#' | `s(long, lat, by = z)` | A coefficient that varies over the map |
#' | `te(x, z)`, `ti(x, z)` | A surface in two variables on any scales, or only their interaction |
#'
#' `k`, `bs`, `m`, `fx` and `pc` are as in [mgcv::s()], for numeric variables, and the models take
#' `knots` as [mgcv::gam()] does. So `s(month, bs = "cc")` with `knots = list(month = c(0.5, 12.5))`
#' joins December to January. `t2()` and the bases for groups, such as `"re"`, are not offered.
#'
#' A smooth holds its straight line, so do not also add that as a term. `durbin` lags a smooth as
#' \eqn{W f(x)}, with a function of its own.
#'
#' [smooth_terms()] and [plot()][plot.semisar_fit] show the functions, and
#' `impacts(fit, variables = )` their effects with the spillover.
#'
#' @section Estimation:
#' Each term gets its own smoothness by restricted maximum likelihood (REML). The default estimator
#' maximises that together with \eqn{\rho} and \eqn{\lambda}; with `rho = 0` it is
#' `mgcv::gam(method = "REML")`. `logLik()` is the ordinary likelihood at the estimates, and counts
#' a term by its effective degrees of freedom.
#'
#' A smooth of the coordinates competes with \eqn{\rho} for the same pattern, and biases that
#' estimate down. Use `estimator = "robust"`. It finds \eqn{\rho} with no penalty on the basis, and
#' then smooths. So do the dynamic, random-effects and nonlinear models. The moment estimators take
#' no smooth terms.
#'
#' Beyond 20,000 rows, a basis of one or two variables is built from 500 points a variable, or
#' more for a large `k`, and interpolated from a fine grid.
#'
#' @section Bands and tests:
#' Bands come from the Bayesian covariance, which allows for the bias of smoothing. They cover at
#' their level on average over the data, not at each point. They add the uncertainty in the spatial
#' parameters and in the smoothness, and so are wider than mgcv's default, most for a curve that is
#' nearly straight.
#'
#' `summary()` tests that each term is zero, as in Wood (2013) with the degrees of freedom rounded
#' up. It says when a term has used over 85% of its penalised columns, and so may need a larger `k`.
#'
#' @references
#' Wood, S. N. (2013). On p-values for smooth components of an extended generalized additive model.
#' *Biometrika* 100, 221-228.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ s(LSTAT) + s(RM) + CRIM, boston.c, boston.soi, estimator = "robust")
#' summary(fit)
#' plot(fit)
#' impacts(fit, variables = c("LSTAT", "RM"))
#' @name semisar_smooths
NULL

# Refuses the combinations of a frame_request() that smooth terms have no method for.
check_smooth_request <- function(request) {
  if (request$estimator == "differencing") {
    abort("argument", "Differencing cannot take smooth terms. Use `estimator = \"ml\"`.")
  }
  if (request$estimator %in% c("2sls", "gmm")) {
    abort("argument", "The moment estimators take no smooth terms. Use `estimator = \"robust\"`.")
  }
  restricted <- request$estimator == "ml" && is.null(request$method) && !request$random
  if (restricted && request$se != "expected") {
    abort(
      "argument", "With smooth terms, the likelihood has no `se = \"", request$se, "\"`. Leave ",
      "`se` out, or use `estimator = \"robust\"`", if (request$clustered) " with it", "."
    )
  }
}

# As the core takes them, for `count` columns that end with the basis.
core_penalties <- function(frame, count) {
  design <- frame$design
  blocks <- do.call(c, lapply(unname(design$smooths), function(smooth) {
    lapply(design$splines[[smooth$spline]]$roots, function(root) {
      block <- matrix(0, nrow(root), count)
      block[, count - ncol(frame$basis) + smooth$columns] <- root[, smooth$kept]
      block[rowSums(block^2) > 1e-20 * sum(root^2), , drop = FALSE]
    })
  }))
  blocks <- Filter(function(block) nrow(block) > 0, blocks)
  owners <- rep(seq_along(blocks), vapply(blocks, nrow, integer(1)))
  list(
    roots = do.call(rbind, c(list(matrix(0, 0, count)), blocks)),
    owners = outer(owners, seq_along(blocks), "==") + 0
  )
}

# The spatial parameters and the smoothness together, by the restricted likelihood.
restricted_fit <- function(model, problem) {
  result <- core(cpp_fit_penalised(problem, core_penalties(model$frame, ncol(problem$x))))
  fit <- likelihood_fit(model, problem, result, result$smoothing$sigma)
  fit <- with_smoothing(fit, result$smoothing)
  if (model$estimator == "ols") fit$df.residual <- residual_df(fit)
  fit
}

# Adds each column's effective degrees of freedom. Tests take the smoothness as known, with degrees
# of freedom of their own, and all else allows for its uncertainty.
with_smoothing <- function(fit, smoothing) {
  shrinkage <- smoothing$shrinkage
  own <- utils::tail(seq_len(nrow(shrinkage)), length(fit$basis$coefficients))
  fit$basis$df <- diag(shrinkage)[own]
  fit$basis$test_df <- (2 * diag(shrinkage) - rowSums(shrinkage * t(shrinkage)))[own]
  places <- sum(fit$free) + seq_along(own)
  known <- fit$basis$joint_covariance[places, places, drop = FALSE]
  fit$basis$test_covariance <- known
  fit$basis$joint_covariance[places, places] <- known + smoothing$spread[own, own]
  fit
}

residual_df <- function(fit) {
  contrast_count(fit$frame) - sum(fit$free, fit[["effective_df"]], fit$basis$df)
}

# Any other estimator fits the whole basis with no penalty, so that smoothing cannot bias its
# spatial parameters. Given those, the penalties shrink the coefficients by a matrix, which carries
# their covariance along, and add the mean square of their bias to it.
shrunk_fit <- function(fit) {
  frame <- fit$frame
  # Random effects have taken this share of each unit's mean.
  reliability <- as.double(fit[["reliability"]])
  squares <- sum(standard_residuals(fit)^2)
  if (length(reliability) > 0) squares <- fit$sigma^2 * contrast_count(frame)
  problem <- fitted_problem(fit)
  own <- frame$estimable & !(has_fixed_effects(frame) & colnames(frame$x) == "(Intercept)")
  places <- c(fit$places[own], basis_places(fit))
  before <- c(column_coefficients(fit)[own], fit$basis$coefficients)
  result <- core(cpp_shrink(
    problem, core_penalties(frame, length(places)), before, squares, reliability
  ))
  after <- drop(result$smoothing$shrinkage %*% before)
  fit <- with_parameters(fit, places, after, shrunk_covariance(fit, places, result$smoothing))
  fit <- effects_moved(with_smoothing(fit, result$smoothing), result$change)
  # Likelihood ratio tests stay those of the whole basis.
  loss <- contrast_count(frame) / 2 * log1p(fit$added_squares / squares)
  for (name in grep("log_likelihood", names(fit), value = TRUE)) {
    if (!is.null(fit[[name]])) fit[[name]] <- fit[[name]] - loss
  }
  fit$added_squares <- NULL
  if (length(reliability) == 0) fit$sigma <- sqrt(sum(standard_residuals(fit)^2) / residual_df(fit))
  feedback_shifted(fit, sum(after[is.na(places)]))
}

# An intercept without a place belongs to the feedback, and moves all its parameters alike.
shrunk_covariance <- function(fit, places, smoothing) {
  covariance <- joint_errors(fit)$covariance
  # HC3 counts a row's leverage twice, which for a whole basis would inflate every variance.
  if (fit$se == "robust" && is.null(feedback_errors(fit))) {
    covariance <- covariance * (1 - ncol(fit$frame$basis) / contrast_count(fit$frame))
  }
  parameters <- seq_len(nrow(covariance))
  reads <- outer(replace(places, is.na(places), 0), parameters, "==")
  moves <- t(reads)
  moves[parameters > max(basis_places(fit)), is.na(places)] <- TRUE
  map <- diag(nrow(covariance)) + moves %*% (smoothing$shrinkage - diag(length(places))) %*% reads
  map %*% covariance %*% t(map) + moves %*% smoothing$bias %*% t(moves)
}

# The fit with new `values` at some `places` of joint_errors(), and a new covariance of that form.
with_parameters <- function(fit, places, values, covariance) {
  known <- !is.na(places)
  all <- replace(c(fit$coefficients, fit$basis$coefficients), places[known], values[known])
  fit$coefficients[] <- all[seq_along(fit$free)]
  fit$basis$coefficients <- unname(all[basis_places(fit)])
  free <- which(fit$free)
  fit$covariance[free, free] <- covariance[free, free]
  estimated <- setdiff(seq_len(nrow(covariance)), which(!fit$free))
  fit$basis$joint_covariance <- covariance[estimated, estimated, drop = FALSE]
  fit
}
