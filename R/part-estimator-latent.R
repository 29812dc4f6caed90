# The likelihood of a response that is limited or partly missing, by expectation propagation.

is_latent <- function(fit) identical(fit[["parts"]][["estimator"]], "latent")

# The response that the feedback acts on: y, or where that is latent, its mean given the data.
feedback_response <- function(fit) if (is_latent(fit)) fit$latent else filled_response(fit$frame)

# The outcome as the bindings take it, with the response `y` in their terms.
core_outcome <- function(frame) {
  if (!is.null(frame[["outcome"]])) return(outcome_table[[frame$outcome$kind]]$core(frame))
  limits <- limit_columns(c(-Inf, Inf), length(frame$y))
  list(kind = "censored", y = standardised(frame, frame$y), values = limits)
}

# The part of an offset that is outside the feedback.
exposure_of <- function(fit, offset) {
  if (is_limited(fit) && isTRUE(family_of(fit)$outside)) offset else 0 * offset
}

# The result of the core, with the `plan` of latent_effects_plan() and the columns `x` that it has
# fitted: the regressors, the plan's and any basis. `...` join the request.
latent_result <- function(model, problem, ...) {
  frame <- model$frame
  outcome <- core_outcome(frame)
  problem$y <- outcome$y
  problem$offset <- problem$offset - exposure_of(model, problem$offset)
  plan <- list(columns = problem$x[, 0])
  if (is_limited(model)) {
    plan <- latent_effects_plan(model, problem$x)
    problem$effects <- list()
  }
  in_basis <- seq_len(ncol(problem$x)) > ncol(problem$x) - sum(ncol(frame[["basis"]]))
  if (ncol(plan$columns) > 0) {
    problem$x <- cbind(
      problem$x[, !in_basis, drop = FALSE], plan$columns, problem$x[, in_basis, drop = FALSE]
    )
  }
  # The sweeps factorise a larger matrix anyway.
  if (length(problem$terms) > 1 && problem$logdet == "auto") problem$logdet <- "sparse"
  shift <- if (outcome$kind == "censored") origin_shift(model, problem, sum(in_basis))
  if (!is.null(shift)) {
    problem$y <- outcome$y <- outcome$y - shift$origin * shift$ones
    outcome$values <- outcome$values - shift$origin
  }
  result <- core(cpp_fit_latent(problem, outcome, list(
    ..., is_corrected = takes_path("pair_correction", TRUE), is_robust = model$se != "observed",
    factors = plan[["factors"]],
    penalties = if (has_smooths(frame)) core_penalties(frame, ncol(problem$x))
  )))
  if (!is.null(result[["separated"]])) {
    refuse_separation(problem$x, result$separated, frame$design[["row_sums"]])
  }
  c(if (is.null(shift)) result else shifted_back(result, shift), list(plan = plan))
}

# The curvature comes from differences, which a response far from zero would drown in rounding. So
# it is fitted from its mean, the `origin`. The `ones` and their lags then have to be combinations
# of the absorbed effects and of the regressors before the last `in_basis`, with these
# `coefficients`. Otherwise the result is NULL.
origin_shift <- function(model, problem, in_basis) {
  frame <- model$frame
  ones <- standardised(frame, rep(1, length(frame$y)))
  lagged <- vapply(problem$terms, FUN.VALUE = ones, function(term) {
    (term$role == "lag") * lag_by(term$weights, ones)
  })
  shifts <- seq_len(1 + ncol(lagged))
  all <- cbind(ones, lagged, problem$x[, seq_len(ncol(problem$x) - in_basis), drop = FALSE])
  size <- max(abs(all[, shifts]))
  if (!is_limited(model)) {
    all <- standardised(frame, without_effects(frame, unstandardised(frame, all)))
  }
  design <- qr(all[, -shifts, drop = FALSE], tol = 0)
  if (max(abs(qr.resid(design, all[, shifts]))) > 1e-9 * size) return(NULL)
  list(
    origin = mean(frame$y, na.rm = TRUE), ones = ones, lagged = lagged, coefficients = rbind(
      qr.coef(design, all[, shifts, drop = FALSE]), matrix(0, in_basis, length(shifts))
    )
  )
}

# The result for the response itself. Its trend gains the origin times A 1.
shifted_back <- function(result, shift) {
  rho <- as.double(gather(result$terms, "value"))
  moves <- shift$origin * shift$coefficients
  result$coefficients <- result$coefficients + drop(moves %*% c(1, -rho))
  change <- 0 * diag(nrow(result$covariance))
  change[length(rho) + seq_len(nrow(moves)), seq_along(rho)] <- -moves[, -1]
  map <- diag(nrow(change)) + change
  result$covariance <- map %*% result$covariance %*% t(map)
  if (length(result$effects) > 0) {
    result$effect_slopes <- result$effect_slopes - result$effect_slopes %*% change
  }
  result$mean <- result$mean + shift$origin * drop(shift$ones - shift$lagged %*% rho)
  for (name in c("latent", "means")[lengths(result[c("latent", "means")]) > 0]) {
    result[[name]] <- result[[name]] + shift$origin * shift$ones
  }
  result
}

refuse_separation <- function(x, direction, row_sums) {
  sizes <- abs(direction) * spread_of(x)
  names <- unique(colnames(x)[order(-sizes)][seq_len(max(1, sum(sizes > 0.2 * max(sizes))))])
  abort(
    "fit", "The regressors separate the responses: ", listing(names, "`"), " can predict some of ",
    "them perfectly, so the likelihood has no maximum. ",
    if (any(names %in% row_sums)) {
      "That column holds the row sums of W. Give any islands neighbours with join_islands()."
    } else {
      "Remove that term, or merge its levels."
    }
  )
}

#' @export
estimator_fit.latent <- function(model, problem) {
  check_cuts_have_intercept(model$frame)
  result <- latent_result(model, problem, needs_conditionals = is_limited(model))
  if (result$sigma_vanishes && "lambda" %in% names(problem$terms)) problem$terms$lambda$fixed <- 0
  has_sigma <- is_limited(model) && family_of(model)$has_sigma
  blocks <- latent_blocks(model, problem, result, has_sigma)
  of_coefficients <- blocks[length(result$terms) + seq_along(result$coefficients)]
  nuisance <- c(result$coefficients[of_coefficients == "effects"], result$prior)
  others <- list(
    cuts = stats::setNames(result$cuts, cut_names(model$frame)),
    sigma = if (has_sigma) c(sigma = result$sigma),
    effects = stats::setNames(nuisance, sprintf("effects.%d", seq_along(nuisance)))
  )
  kept <- order(match(blocks, c("spatial", "linear", names(others))), na.last = NA)
  own <- of_coefficients == "linear"
  result$coefficients <- result$coefficients[own]
  result$covariance <- result$covariance[kept, kept, drop = FALSE]
  result$test_df <- if (length(result$test_df) > 0 && model$frame$small_sample) result$test_df[kept]
  if (length(result$effects) > 0) result$effect_slopes <- result$effect_slopes[, kept, drop = FALSE]
  fit <- likelihood_fit(
    model, problem, result, result$sigma, others = others, near = 0.97,
    latent = unstandardised(model$frame, result$latent),
    innovations = unstandardised(model$frame, result$innovations),
    pair_correction = result$pair_correction, sigma_vanishes = result$sigma_vanishes
  )
  if (has_smooths(fit$frame)) {
    smoothing <- lapply(result$smoothing[c("shrinkage", "spread")], function(m) m[own, own])
    smoothing$drift <- result$smoothing$drift[own, , drop = FALSE]
    fit <- with_smoothing(fit, smoothing)
  }
  if (is_limited(fit)) {
    fit <- with_latent_effects(fit, result$plan, result, which(fit$parameters$estimated))
    return(with_limited_residuals(fit, result[c("means", "variances")]))
  }
  missing <- is.na(fit$frame$y)
  fit$expected <- fit$latent - fit$residuals * !missing
  fit$residuals[missing] <- NA
  fit
}

# The block of each row of the core's covariance, or NA where that is not estimated. The basis
# counts as "linear".
latent_blocks <- function(model, problem, result, has_sigma) {
  in_basis <- sum(ncol(model$frame[["basis"]]))
  counts <- c(ncol(problem$x) - in_basis, ncol(result$plan$columns), in_basis)
  c(
    ifelse(names(problem$terms) %in% fixed_names(problem), NA, "spatial"),
    rep(c("linear", "effects", "linear"), counts), if (has_sigma) "sigma" else NA,
    rep(c("cuts", "effects"), lengths(result[c("cuts", "prior")]))
  )
}

check_cuts_have_intercept <- function(frame) {
  is_ordered <- identical(frame[["outcome"]]$kind, "ordered")
  if (!is_ordered || has_fixed_effects(frame)) return(invisible())
  ones <- matrix(1, length(frame$y))
  if (!utils::tail(independent_columns(estimable_columns(frame), ones), 1)) return(invisible())
  abort("argument", "The first cut is zero, so an ordered model needs its intercept. Put it back.")
}

# The cuts after the first, each named by the classes that it parts.
cut_names <- function(frame) {
  if (!identical(frame[["outcome"]]$kind, "ordered")) return(character())
  classes <- as.character(frame$outcome$values)
  paste(classes[-length(classes)], classes[-1], sep = "|")[-1]
}

#' @export
part_facts.latent <- function(fit, role) {
  list(
    method = if (has_smooths(fit$frame)) "penalised likelihood" else "maximum likelihood",
    source = if (is_limited(fit)) "Minka (2001) for expectation propagation"
  )
}

#' @export
part_summary.latent <- function(fit, role) {
  if (length(term_names(fit)) > 0) c(likelihood_summary(fit), list(advice = dummy_advice(fit)))
}

# The likelihood counts the dimensions that dummies have used up, which matters if their groups are
# compact on the map.
dummy_advice <- function(fit) {
  frame <- fit$frame
  sizes <- lengths(frame$design$levels)
  factors <- names(sizes)[sizes >= 10 & names(sizes) %in% vapply(
    labels(frame$design$formulas$main), function(label) deparse1(str2lang(label)), character(1)
  )]
  term <- if (length(factors) > 0) leading_term(fit)
  if (is.null(term)) return(NULL)
  problem <- core_problem(
    list(y = feedback_response(fit), offset = frame$offset), list(rho = term$w),
    c(rho = term$value), x = frame$x[, 0]
  )
  problem$effects <- lapply(unname(frame$model[factors]), function(x) list(codes = as.integer(x)))
  bias <- core(cpp_score_bias(problem)) * term$error
  if (!isTRUE(abs(bias) > 0.25)) return(NULL)
  paste0("Dummies for compact groups bias ", term$name, ". Move them to `effects`.")
}

#' @export
estimator_tests.latent <- function(fit, tested, classical) {
  if (is_limited(fit)) return(latent_residual_tests(fit, tested$matrix))
  if (has_gaps(fit$frame)) {
    return(estimator_tests(refitted_by(fit, "ml", "expected"), tested, classical))
  }
  abort("argument", "Score tests need a fit that has absorbed its gaps. Use update(fit) first.")
}

#' @export
kind_traits.latent <- function(fit, role) {
  list(infers_responses = TRUE, robust_errors = "robust to unequal variances")
}
