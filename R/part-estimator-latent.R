# The likelihood of a response that is limited or partly missing, by expectation propagation.

is_latent <- function(fit) identical(fit[["parts"]][["estimator"]], "latent")

# The response that the feedback acts on: y, or where that is latent, its mean given the data.
feedback_response <- function(fit) if (is_latent(fit)) fit$latent else filled_response(fit$frame)

# The outcome as the bindings take it, with the response `y` in their terms.
core_outcome <- function(frame) {
  if (!is.null(frame[["outcome"]])) return(outcome_table[[frame$outcome$kind]]$core(frame))
  list(kind = "censored", y = standardised(frame, frame$y), values = c(-Inf, Inf))
}

# The part of an offset that is outside the feedback.
exposure_of <- function(fit, offset) {
  if (is_limited(fit) && isTRUE(family_of(fit)$outside)) offset else 0 * offset
}

latent_result <- function(model, problem, needs_conditionals = FALSE) {
  outcome <- core_outcome(model$frame)
  problem$y <- outcome$y
  problem$offset <- problem$offset - exposure_of(model, problem$offset)
  shift <- if (outcome$kind == "censored") origin_shift(model$frame, problem)
  if (!is.null(shift)) {
    problem$y <- outcome$y <- outcome$y - shift$origin * shift$ones
    outcome$values <- outcome$values - shift$origin
  }
  result <- core(
    cpp_fit_latent(problem, outcome, takes_path("pair_correction", TRUE), needs_conditionals)
  )
  if (!is.null(result[["separated"]])) {
    refuse_separation(problem$x, result$separated, model$frame$design[["row_sums"]])
  }
  if (is.null(shift)) result else shifted_back(result, shift)
}

# The curvature comes from differences, which a response far from zero would drown in rounding. So
# it is fitted from its mean, the `origin`. The `ones` and their lag then have to be combinations of
# the regressors and the effects, with these `coefficients`. Otherwise the result is NULL.
origin_shift <- function(frame, problem) {
  ones <- standardised(frame, rep(1, length(frame$y)))
  term <- problem$terms[[1]]
  both <- cbind(ones, if (term$role == "lag") lag_by(term$weights, ones) else 0)
  all <- standardised(frame, without_effects(frame, unstandardised(frame, cbind(both, problem$x))))
  design <- qr(all[, -(1:2), drop = FALSE], tol = 0)
  if (max(abs(qr.resid(design, all[, 1:2]))) > 1e-9 * max(abs(both))) return(NULL)
  list(
    origin = mean(frame$y, na.rm = TRUE), ones = ones, lagged = both[, 2],
    coefficients = qr.coef(design, all[, 1:2])
  )
}

# The result for the response itself. Its trend gains the origin times (I - rho W) 1.
shifted_back <- function(result, shift) {
  rho <- result$terms[[1]]$value
  moves <- shift$origin * shift$coefficients
  result$coefficients <- result$coefficients + moves[, 1] - rho * moves[, 2]
  map <- diag(nrow(result$covariance))
  map[1 + seq_len(nrow(moves)), 1] <- -moves[, 2]
  result$covariance <- map %*% result$covariance %*% t(map)
  result$mean <- result$mean + shift$origin * (shift$ones - rho * shift$lagged)
  for (name in c("latent", "means")[lengths(result[c("latent", "means")]) > 0]) {
    result[[name]] <- result[[name]] + shift$origin * shift$ones
  }
  result
}

refuse_separation <- function(x, direction, row_sums) {
  sizes <- abs(direction) * spread_of(x)
  names <- colnames(x)[order(-sizes)][seq_len(max(1, sum(sizes > 0.2 * max(sizes))))]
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
  result <- latent_result(model, problem, is_limited(model))
  name <- names(problem$terms)
  if (result$sigma_vanishes && name == "lambda") problem$terms$lambda$fixed <- 0
  has_sigma <- is_limited(model) && family_of(model)$has_sigma
  others <- list(
    cuts = stats::setNames(result$cuts, cut_names(model$frame)),
    sigma = if (has_sigma) c(sigma = result$sigma)
  )
  kept <- c(
    length(fixed_names(problem)) == 0, rep(TRUE, ncol(problem$x) + length(result$cuts)), has_sigma
  )
  result$covariance <- result$covariance[kept, kept, drop = FALSE]
  fit <- likelihood_fit(
    model, problem, result, result$sigma, others = others, near = 0.97,
    latent = unstandardised(model$frame, result$latent),
    innovations = unstandardised(model$frame, result$innovations),
    pair_correction = result$pair_correction, sigma_vanishes = result$sigma_vanishes
  )
  if (is_limited(fit)) return(with_limited_residuals(fit, result[c("means", "variances")]))
  missing <- is.na(fit$frame$y)
  fit$expected <- fit$latent - fit$residuals * !missing
  fit$residuals[missing] <- NA
  fit
}

check_cuts_have_intercept <- function(frame) {
  if (!identical(frame[["outcome"]]$kind, "ordered")) return(invisible())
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
    method = "maximum likelihood",
    source = if (is_limited(fit)) "Minka (2001) for expectation propagation"
  )
}

#' @export
part_summary.latent <- function(fit, role) {
  c(likelihood_summary(fit), list(advice = dummy_advice(fit)))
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
  paste0("Dummies for compact groups bias ", term$name, ". Use fewer and larger groups.")
}

#' @export
estimator_tests.latent <- function(fit, tested, classical) {
  if (!is_limited(fit) && has_gaps(fit$frame)) {
    return(estimator_tests(refitted_by(fit, "ml", "expected"), tested, classical))
  }
  abort(
    "argument", "Score tests need every value of a continuous response. Compare fits with ",
    "anova() or AIC(), or pass a fit by glm() or lm() to ask whether a spatial model is needed."
  )
}

#' @export
kind_traits.latent <- function(fit, role) list(infers_responses = TRUE)
