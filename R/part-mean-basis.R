# The mean X b + Z a(u) beside effects or in a panel, with each a(u) a cubic regression spline. The
# splines' columns stand in the frame's `basis`, so every estimator takes them as regressors.

basis_sizes <- c(4, 5, 6, 8, 10, 13, 17, 22)

# The frame with the splines that a `bandwidth` of sar_varying() asks for.
choose_basis <- function(frame, bandwidth, rule) {
  if (rule == "given") {
    spans <- min(max(1, round(diff(range(frame$index)) / bandwidth)), 200)
    found <- with_basis(frame, seq(min(frame$index), max(frame$index), length.out = spans + 1))
    if (!is.null(found)) return(found)
    if (spans > 1) {
      abort("bandwidth", "`bandwidth` leaves too few rows between the knots. Raise it.")
    }
  }
  found <- if (rule == "cv") best_basis(frame) else if (rule == "rule") rule_basis(frame)
  if (!is.null(found)) return(found)
  abort(
    "data", "Beside the effects, `", index_name(frame$design), "` has too few distinct values for ",
    "a curve. Use an interaction in sar() instead."
  )
}

with_basis_of_size <- function(frame, size) {
  if (size > 4 && 5 * size * ncol(frame$z) > contrast_count(frame)) return(NULL)
  places <- seq(0, 1, length.out = size - 2)
  with_basis(frame, unique(stats::quantile(frame$index, places, names = FALSE)))
}

rule_basis <- function(frame) {
  for (size in max(4, round(1.5 * length(frame$y)^0.2)):4) {
    found <- with_basis_of_size(frame, size)
    if (!is.null(found)) return(found)
  }
}

# The next size after the best by BIC, so that its bias is small beside its noise. W y is a
# regressor here, since its coefficient hardly bears on which size is best.
best_basis <- function(frame) {
  lagged <- lag_by(frame$weights$matrix, frame$y)
  count <- contrast_count(frame)
  chosen <- NULL
  best <- Inf
  misses <- 0
  for (size in basis_sizes) {
    found <- if (misses < 2) with_basis_of_size(frame, size)
    if (is.null(found)) break
    problem <- core_problem(found, x = cbind(model_columns(found), lagged))
    maximum <- core(cpp_fit_likelihood(problem, "none"))$log_likelihood
    score <- log(count) * ncol(problem$x) - 2 * maximum
    if (misses == 0 || score < best) chosen <- found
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
  splines <- curve_basis(list(breaks = breaks), frame$index)
  frame$splines <- list(breaks = breaks, means = Matrix::rowMeans(splines)[-1])
  columns <- basis_columns(frame$splines, frame$z, frame$index)
  if (ncol(columns) + ncol(frame$x) + 2 > contrast_count(frame)) return(NULL)
  kept <- independent_within(frame, cbind(columns, frame$x))
  own <- matrix(kept[seq_len(ncol(columns))], ncol = ncol(frame$z))
  if (!all(colMeans(own[-1, , drop = FALSE]) %in% 0:1)) return(NULL)
  frame$splines$kept <- own
  frame$basis <- columns[, own, drop = FALSE]
  frame$estimable <- utils::tail(as.vector(kept), ncol(frame$x))
  frame$design$effects$varying[frame$design$effects$varying %in% which(!own[1, ])] <- NA
  frame
}

spline_rows <- function(splines, at) {
  values <- as.matrix(Matrix::t(curve_basis(splines, at)))[, -1, drop = FALSE]
  cbind(1, values - rep(splines$means, each = length(at)))
}

basis_columns <- function(splines, z, index) {
  rows <- spline_rows(splines, index)
  do.call(cbind, lapply(seq_len(ncol(z)), function(term) z[, term] * rows))
}

knot_spacing <- function(frame) mean(diff(frame$splines$breaks))

# The gradient of one function at some rows of spline_rows(), in the coefficients of the basis.
function_gradient <- function(splines, term, rows) {
  gradient <- matrix(0, nrow(rows), sum(splines$kept))
  gradient[, col(splines$kept)[splines$kept] == term] <- rows[, splines$kept[, term]]
  gradient
}

basis_functions <- function(fit, at) {
  splines <- fit$frame$splines
  spline_rows(splines, at) %*% replace(0 * splines$kept, splines$kept, fit$basis$coefficients)
}

#' @export
mean_trend.basis <- function(fit, units) {
  warn_outside(part_smooth(fit, "mean")[[1]], units$index)
  NextMethod() + rowSums(units$z * basis_functions(fit, units$index))
}

#' @export
mean_basis.basis <- function(fit, units) {
  basis_columns(fit$frame$splines, units$z, units$index)[, fit$frame$splines$kept, drop = FALSE]
}

#' @export
mean_slopes.basis <- function(fit, effects) {
  with_varying_slopes(NextMethod(), effects, basis_functions(fit, fit$frame$index))
}

#' @export
mean_impacts.basis <- function(fit, effects, multipliers, layout, level) {
  tables <- NextMethod()
  varying <- which(!is.na(effects$varying))
  if (length(varying) == 0) return(tables)
  weights <- feedback_weights(fit, layout, FALSE)
  functions <- basis_functions(fit, fit$frame$index)
  sums <- crossprod(weights$values$own, spline_rows(fit$frame$splines, fit$frame$index))
  replace(tables, varying, lapply(varying, function(row) {
    term <- effects$varying[row]
    durbin <- impact_terms(fit, effects[row, ], multipliers)
    through_rho <- crossprod(weights$changes[[1]]$own, functions[, term])
    durbin$gradient[, 1] <- durbin$gradient[, 1] + through_rho
    own <- function_gradient(fit$frame$splines, term, sums)
    gradient <- cbind(durbin$gradient[, fit$free, drop = FALSE], own)
    wald_columns(
      durbin$estimate + drop(own %*% fit$basis$coefficients),
      sqrt(pmax(delta_variances(gradient, fit$basis$joint_covariance), 0)), level,
      reference_df(fit)
    )
  }))
}

#' @export
mean_by_rule.basis <- function(fit) {
  fit$frame <- choose_basis(fit$frame, NULL, "rule")
  replace(fit, "bandwidth", knot_spacing(fit$frame))
}

#' @export
mean_of_frame.basis <- function(fit, frame) {
  replace(fit, "frame", list(with_basis(frame, frame$splines$breaks)))
}

#' @export
part_facts.basis <- function(fit, role) {
  kept <- fit$frame$splines$kept
  columns <- colnames(fit$frame$z)
  rules <- c(cv = "chosen by BIC", rule = "rule of thumb", given = "given")
  list(terms = c(columns, sprintf("%s(u)", columns), paste(nrow(kept), "splines")), heading = c(
    describe_varying(fit$frame),
    sprintf(
      "Smoother: cubic splines of %d df (%s), knots %.4g apart", nrow(kept),
      rules[[fit$bandwidth_rule]], fit$bandwidth
    )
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
part_panels.basis <- function(fit, role) c(smooth = coefficient_panels)

#' @export
part_smooth.basis <- function(fit, role) {
  splines <- fit$frame$splines
  varying_smooth(fit$frame, function(at) {
    do.call(rbind, lapply(which(splines$kept[2, ]), function(term) {
      own <- function_gradient(splines, term, spline_rows(splines, at))
      cbind(term = colnames(fit$frame$z)[term], linear_curve(
        at, own %*% fit$basis$coefficients, cbind(matrix(0, length(at), sum(fit$free)), own),
        fit$basis$joint_covariance, reference_df(fit)
      ))
    }))
  })
}
