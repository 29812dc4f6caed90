# The mean X b + Z a(u) beside effects or in a panel, with each a(u) a cubic regression spline. The
# splines' columns stand in the frame's `basis`, so every estimator takes them as regressors.

basis_sizes <- c(4, 5, 6, 8, 10, 13, 17, 22)

# The splines that the `bandwidth` of sar_varying() asks for. A frame that has some keeps its knots.
#' @export
mean_setup.basis <- function(model) {
  frame <- model$frame
  if (is.numeric(model$bandwidth) && !is.null(frame[["splines"]])) {
    return(replace(model, "frame", list(with_basis(frame, frame$splines$breaks))))
  }
  check_identified(replace(frame, "basis", NULL), !"rho" %in% model$choices$options)
  model$frame <- choose_basis(frame, model$bandwidth, bandwidth_rule(model$bandwidth))
  model$kernel <- NULL
  replace(model, "bandwidth", mean(diff(model$frame$splines$breaks)))
}

choose_basis <- function(frame, bandwidth, rule) {
  if (rule == "given") {
    spans <- min(max(1, round(diff(range(frame$index)) / bandwidth)), 200)
    with_splines <- with_basis(
      frame, seq(min(frame$index), max(frame$index), length.out = spans + 1)
    )
    if (!is.null(with_splines)) return(with_splines)
    if (spans > 1) {
      abort("bandwidth", "`bandwidth` leaves too few rows between the knots. Raise it.")
    }
  }
  with_splines <- if (rule == "cv") best_basis(frame) else if (rule == "rule") rule_basis(frame)
  if (!is.null(with_splines)) return(with_splines)
  abort(
    "data", "Beside the effects, `", index_name(frame$design), "` has too few distinct values for ",
    "a curve. Use an interaction in sar() instead."
  )
}

with_basis_of_size <- function(frame, size) {
  if (size > 4 && 5 * size * ncol(frame$z) > within_df(frame)) return(NULL)
  positions <- seq(0, 1, length.out = size - 2)
  with_basis(frame, unique(stats::quantile(frame$index, positions, names = FALSE)))
}

rule_basis <- function(frame) {
  for (size in max(4, round(1.5 * length(frame$y)^0.2)):4) {
    with_splines <- with_basis_of_size(frame, size)
    if (!is.null(with_splines)) return(with_splines)
  }
}

# The next size after the best by BIC, so that its bias is small beside its noise. W y is a
# regressor here, since its coefficient hardly bears on which size is best.
best_basis <- function(frame) {
  lagged <- lag_by(frame$weights$matrix, frame$y)
  count <- within_df(frame)
  chosen <- NULL
  best <- Inf
  misses <- 0
  for (size in basis_sizes) {
    candidate <- if (misses < 2) with_basis_of_size(frame, size)
    if (is.null(candidate)) break
    problem <- core_problem(candidate, x = cbind(model_columns(candidate), lagged))
    maximum <- core(cpp_fit_likelihood(problem, "none"))$log_likelihood
    score <- log(count) * ncol(problem$x) - 2 * maximum
    if (misses == 0 || score < best) chosen <- candidate
    misses <- if (score < best) 0 else misses + 1
    best <- min(best, score)
  }
  chosen
}

# A function is its mean over the data plus a centred spline. The effects may take the first or
# both; if they take only a part of the spline, the result is NULL.
with_basis <- function(frame, breaks) {
  frame$basis <- NULL
  if (is.null(frame[["z"]])) return(frame)
  splines <- curve_basis(breaks, frame$index)
  frame$splines <- list(breaks = breaks, means = Matrix::rowMeans(splines)[-1])
  columns <- basis_columns(frame$splines, frame$z, frame$index)
  if (ncol(columns) + ncol(frame$x) + 2 > within_df(frame)) return(NULL)
  kept <- independent_within(frame, cbind(columns, frame$x))
  by_term <- matrix(kept[seq_len(ncol(columns))], ncol = ncol(frame$z))
  if (!all(colMeans(by_term[-1, , drop = FALSE]) %in% 0:1)) return(NULL)
  frame$splines$kept <- by_term
  frame$basis <- columns[, by_term, drop = FALSE]
  frame$estimable <- utils::tail(as.vector(kept), ncol(frame$x))
  frame$design$regressors$varying[frame$design$regressors$varying %in% which(!by_term[1, ])] <- NA
  frame
}

spline_rows <- function(splines, at) {
  values <- as.matrix(Matrix::t(curve_basis(splines$breaks, at)))[, -1, drop = FALSE]
  cbind(1, values - rep(splines$means, each = length(at)))
}

basis_columns <- function(splines, z, index) {
  rows <- spline_rows(splines, index)
  do.call(cbind, lapply(seq_len(ncol(z)), function(term) z[, term] * rows))
}

# The gradient of one function at some rows of spline_rows(), in the coefficients of the basis.
function_gradient <- function(splines, term, rows) {
  gradient <- matrix(0, nrow(rows), sum(splines$kept))
  gradient[, col(splines$kept)[splines$kept] == term] <- rows[, splines$kept[, term]]
  gradient
}

basis_functions <- function(fit, at) {
  splines <- fit$frame$splines
  spline_rows(splines, at) %*% replace(0 * splines$kept, splines$kept, block_values(fit, "smooth"))
}

#' @export
part_trend.basis <- function(fit, role, units) {
  warn_outside(part_smooth(fit, "mean")[[1]], units$index)
  NextMethod() + rowSums(units$z * basis_functions(fit, units$index))
}

#' @export
mean_basis.basis <- function(fit, units) {
  basis_columns(fit$frame$splines, units$z, units$index)[, fit$frame$splines$kept, drop = FALSE]
}

#' @export
mean_slopes.basis <- function(fit, regressors) {
  with_varying_slopes(NextMethod(), regressors, basis_functions(fit, fit$frame$index))
}

#' @export
mean_impacts.basis <- function(fit, regressors, multipliers, layout, level) {
  tables <- NextMethod()
  varying <- which(!is.na(regressors$varying))
  if (length(varying) == 0) return(tables)
  weights <- feedback_weights(fit, layout, FALSE)
  functions <- basis_functions(fit, fit$frame$index)
  sums <- crossprod(weights$values$own, spline_rows(fit$frame$splines, fit$frame$index))
  replace(tables, varying, lapply(varying, function(row) {
    term <- regressors$varying[row]
    durbin <- impact_terms(fit, regressors[row, ], multipliers)
    gradient <- durbin$gradient + feedback_gradient(fit, weights, functions[, term])
    in_basis <- function_gradient(fit$frame$splines, term, sums)
    gradient[, block_positions(fit, "smooth")] <- in_basis
    impact_columns(
      fit, durbin$estimate + drop(in_basis %*% block_values(fit, "smooth")), gradient, level
    )
  }))
}

#' @export
part_facts.basis <- function(fit, role) {
  size <- nrow(fit$frame$splines$kept)
  rules <- c(cv = "chosen by BIC", rule = "rule of thumb", given = "given")
  varying_facts(fit$frame, terms = paste(size, "splines"), sprintf(
    "Smoother: cubic splines of %d df (%s), knots %.4g apart", size, rules[[fit$bandwidth_rule]],
    fit$bandwidth
  ))
}

#' @export
part_summary.basis <- function(fit, role) {
  kept <- fit$frame$splines$kept
  named <- function(what, terms) if (any(terms)) paste(what, listing(colnames(fit$frame$z)[terms]))
  list(data = c(
    named("Centred, as the effects take its level: the function of", !kept[1, ] & kept[2, ]),
    named("Absorbed by the effects: the function of", !kept[2, ])
  ))
}

#' @export
part_smooth.basis <- function(fit, role) {
  splines <- fit$frame$splines
  varying_smooth(fit$frame, function(at) {
    do.call(rbind, lapply(which(splines$kept[2, ]), function(term) {
      gradient <- function_gradient(splines, term, spline_rows(splines, at))
      cbind(term = colnames(fit$frame$z)[term], linear_curve(
        at, gradient %*% block_values(fit, "smooth"), gradient,
        working_covariance(fit, block_positions(fit, "smooth")), reference_df(fit)
      ))
    }))
  })
}
