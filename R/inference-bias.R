# Warnings at the fit, where the estimate itself is badly off and not only its standard error. The
# estimates stay as they are.

warn_if_biased <- function(fit) {
  warn_response_terms(fit)
  for (problem in c(island_bias(fit), dropped_bias(fit, "missing"))) warn("biased", problem)
}

# The parts of an expression that are variables. `d$y` and `m[, 1]` each count as one.
variables_in <- function(expression) {
  if (is.name(expression)) return(as.character(expression))
  if (!is.call(expression)) return(character())
  if (deparse1(expression[[1]]) %in% c("$", "@", "[", "[[")) return(deparse1(expression))
  unique(unlist(lapply(as.list(expression)[-1], variables_in)))
}

# Which columns of x are made from the response, such as its lag by any weights.
response_columns <- function(frame) {
  response <- variables_in(frame$design$formulas$main[[2]])
  labels <- setdiff(frame$design$labels, "(Intercept)")
  holds <- function(label) all(response %in% variables_in(str2lang(label)))
  made <- frame$design$labels %in% Filter(holds, labels) & length(response) > 0
  made & frame$estimable
}

# A lag that was computed beforehand shows only by its numbers, and so only for the fit's weights.
response_lag_columns <- function(frame) {
  lagged <- lag_by(frame$weights$matrix, filled_response(frame))
  row <- which.max(abs(lagged))
  near <- abs(frame$x[row, ] - lagged[row]) < 1e-6 * abs(lagged[row])
  near[near] <- vapply(which(near), function(j) is_same(frame$x[, j], lagged), logical(1))
  near
}

# W y itself is looked for only where no estimator of rho or of f has already refused it.
warn_response_terms <- function(fit) {
  frame <- fit$frame
  made <- response_columns(frame)
  if (!is_estimated(fit, "rho") && !has_block(fit, "curve")) {
    made <- made | response_lag_columns(frame)
  }
  if (!is.null(frame[["endogenous"]])) made <- made & !frame$endogenous
  if (!any(made)) return(invisible())
  warn(
    "endogenous", listing(colnames(frame$x)[made], "`"), " is made from the response, so it is ",
    "endogenous and the estimates are biased. For a lag of the response, give its weights to ",
    "sar() as `W`. For several, use `W = weights_set(a = W1, b = W2)`."
  )
}

# In row-standardised weights an island has a lag of zero. If y is far from zero, that one point has
# the leverage to set rho. A fit by the likelihood with an intercept for islands shows by how much.
island_bias <- function(fit) {
  frame <- fit$frame
  names <- intersect(rho_names(fit), free_spatial_names(fit))
  if (length(frame$islands) == 0 || length(names) == 0) return(NULL)
  set <- set_or_one(frame[["further"]]$set, frame$weights)
  matters <- mapply(function(weights, name) {
    weights$style == "row" && islands_may_matter(fit, island_rows(weights$matrix), name)
  }, set, names)
  if (!any(matters)) return(NULL)
  sums <-
    if (has_several(fit)) several_row_sums(frame) else cbind(Matrix::rowSums(frame$weights$matrix))
  if (!depends_on_origin(frame, sums)) return(NULL)
  problem <- fitted_problem(fit, held = setdiff(spatial_names(fit), names))
  problem$x <- with_time_lag(frame, problem$x)
  added <- adds_to_span(frame, model_columns(frame), sums)
  estimates <- function(result) gather(result$terms[names], "value")
  refit <- function(problem, se) {
    if (is_latent(fit)) latent_result(fit, problem) else core(cpp_fit_likelihood(problem, se))
  }
  both <- tryCatch(semisar_error_fit = function(error) NULL, list(
    refit(problem, "none"),
    refit(
      replace(problem, "x", list(cbind(problem$x, standardised(frame, sums[, added])))), "expected"
    )
  ))
  if (is.null(both)) return(NULL)
  changes <- estimates(both[[2]]) - estimates(both[[1]])
  excess <- abs(changes) / pmax(0.1, 2 * sqrt(core_variance(both[[2]], names)))
  if (!isTRUE(max(excess) >= 1)) return(NULL)
  name <- names[which.max(excess)]
  sprintf(
    paste(
      "%s is biased by %s (%s), whose lag is zero whatever the origin of the response. With",
      "`row_sums = TRUE`, it is about %.2f and not %.2f. Add that, or use join_islands()."
    ),
    name, counted(length(frame$islands), "island"), listing(frame$islands),
    spatial_parameter(fit, name) + changes[which.max(excess)], spatial_parameter(fit, name)
  )
}

# The islands' lags are below the others' by about the mean of y. That gives their leverage on rho,
# and the one-step change in rho from leaving them out, at no cost. It errs on the side of yes.
islands_may_matter <- function(fit, islands, name) {
  gaps <- standardised(fit$frame, rep(mean(feedback_response(fit)), length(fit$frame$y)))[islands]
  scale <- (spatial_error(fit, name) / fit$sigma)^2
  change <- scale * sum(gaps * standard_innovations(fit)[islands])
  !isTRUE(scale * sum(gaps^2) < 0.25 && abs(change) < 0.02)
}

# The share of the weights of the `kept` units that points to units which are `lost`.
lost_share <- function(w, kept, lost) {
  if (length(lost) == 0) return(0)
  marks <- cbind(replace(numeric(nrow(w)), lost, 1), 1)
  sums <- colSums(lag_by(abs(w), marks)[kept, , drop = FALSE])
  if (sums[2] > 0) sums[1] / sums[2] else 0
}

# A lag over the neighbours that are left is the true lag with an error, which pulls its coefficient
# r towards zero. With a share m of the links lost at random, row-standardised weights give about
# r (1 - m (1 - r^3)). That is a fit to simulations, which vignette("estimators") checks. Other
# weights give an error of about r m / 2, in either direction. A Durbin coefficient loses up to
# the share m of its size.
dropped_bias <- function(fit, cause) {
  share <- fit$frame[["lost_links"]][[cause]]
  lag <- if (isTRUE(share > 0)) leading_lag(fit)
  if (is.null(lag)) return(NULL)
  standardised <- fit$frame$weights$style == "row"
  seen <- min(abs(lag$value), 1)
  gap <- function(r) r * (1 - share * (1 - r^3)) - seen
  bias <- if (standardised) stats::uniroot(gap, c(0, 1.01))$root - seen else seen * share / 2
  if (lag$is_durbin) bias <- abs(lag$value) * share / (1 - share) * (share > 0.1)
  if (!isTRUE(bias > max(lag$error, if (!lag$is_durbin) 0.02))) return(NULL)
  sprintf(
    paste(
      "%.0f%% of the links lead to units %s, so the lags are wrong and %s is biased%s. Fill those",
      "units in, or keep a compact region that has them all.%s"
    ),
    100 * share, if (cause == "subset") "outside `subset`" else "without complete data", lag$name,
    if (standardised) paste(" towards zero, by roughly", signif(bias, 2)) else "",
    keeping_advice(fit, cause)
  )
}

keeping_advice <- function(fit, cause) {
  if (cause == "missing" && !isTRUE(fit$frame[["lost_responses"]] > 0)) return("")
  suggestions(fit, list(missing_response = "keep"), first = if (cause == "subset") {
    "for a training set, make the other responses NA and "
  } else {
    "for those that lack only the response, "
  })
}

# The `value` and the standard `error` of rho, of lambda or of the median slope of f, on the scale
# of rows that sum to one. A model with none of them has its most significant Durbin term.
leading_lag <- function(fit) {
  values <- fit$parameters$values
  errors <- standard_errors(fit$parameters$covariance)
  term <- leading_term(fit)
  reach <- max(
    Matrix::rowSums(abs(if (is.null(term)) parameter_matrix(fit$frame, "rho") else term$w))
  )
  scaled <- function(name, value, error, is_durbin = FALSE) {
    scale <- if (is_durbin) 1 else reach
    list(name = name, value = scale * value, error = scale * error, is_durbin = is_durbin)
  }
  if (!is.null(term)) return(scaled(term$name, term$value, term$error))
  if (has_block(fit, "curve")) {
    slope <- curve_terms(fit, stats::median(fit$lagged_response), derivative = TRUE)
    return(scaled("the slope of f", slope$estimate, sqrt(slope$variance)))
  }
  positions <- intersect(which(parameter_lags(fit) > 0), free_positions(fit))
  position <- positions[which.max(abs(values / errors)[positions])]
  if (length(position) == 0) return(NULL)
  scaled(names(values)[position], values[[position]], errors[[position]], TRUE)
}

warn_instrumented_response <- function(frame) {
  if (is.null(frame[["endogenous"]]) || !any(response_columns(frame))) return(invisible())
  warn(
    "endogenous", "These impacts leave out the feedback through ",
    listing(colnames(frame$x)[response_columns(frame)], "`"), ", a second lag of the response, ",
    "which they hold fixed. Use weights_set() for several lags."
  )
}
