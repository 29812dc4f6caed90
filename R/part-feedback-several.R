# The feedback V y with V = sum of rho_k W_k: for a set of weights, or for a rho that varies with
# some variables; equation (15.1). Its impacts are those of impacts-general.R.

#' @export
feedback_names.several <- function(model) {
  c(several_names(model$frame), setdiff(NextMethod(), "rho"))
}

#' @export
feedback_lags.several <- function(fit, units) several_matrices(units)

#' @export
feedback_matrix.several <- function(fit, units) combined_matrix(units, rho_values(fit))

combined_matrix <- function(units, rho) {
  z <- units[["rho_columns"]]
  if (is.null(z)) return(core(cpp_combination(unname(units$further$set), as.double(rho))))
  without_zeros(scale_rows(units$w, drop(z %*% rho)))
}

#' @export
feedback_lead.several <- function(fit) {
  term <- mean_feedback(fit)
  c(term, list(w = feedback_matrix(fit, frame_matrices(fit$frame)) / term$value))
}

#' @export
feedback_system.several <- function(fit, w, y = NULL) joint_feedback(w)

# feedback_system() for the matrix V.
joint_feedback <- function(w) {
  if (length(w@x) == 0) return(list(w = diagonal_matrix(nrow(w)), rho = 0))
  if (feedback_strength(w) >= 1) {
    abort(
      "range", "The rho are outside their admissible region, where I - sum(rho W) can be reached ",
      "from zero without being singular. The model has no stable solution there, and so no ",
      "impacts or reduced form. Use smaller values, or `estimator = \"ml\"` or \"robust\", which ",
      "stay inside."
    )
  }
  list(w = w, rho = 1)
}

#' @export
feedback_solve.several <- function(fit, w, shocks) {
  system <- feedback_system(fit, w)
  solve_lag(system$w, system$rho, shocks)
}

#' @export
feedback_derivatives.several <- function(fit, units) {
  if (!has_free_lags(fit)) return(list(matrices = list(), positions = integer()))
  map <- rho_conditioner(fit$frame)
  list(matrices = unname(several_matrices(units, map)), positions = rho_positions(fit), map = map)
}

# A bound on the largest real eigenvalue of V, which is sharp if it is near one. The rho are
# admissible if it is below one.
feedback_strength <- function(v) {
  norm <- row_norm(v)
  if (norm < 0.99) norm else 1 / core(cpp_admissible(v, 1))[2]
}

# The core has fitted the columns z times the rho_conditioner(). This is the fit in terms of z.
#' @export
feedback_finished.several <- function(fit) {
  map <- rho_conditioner(fit$frame)
  positions <- rho_positions(fit)
  whole <- diag(length(fit$parameters$values))
  whole[positions, positions] <- map
  estimated <- fit$parameters$estimated
  covariance <- whole %*% working_covariance(fit) %*% t(whole)
  fit <- with_parameters(
    fit, replace(fit$parameters$values, positions, map %*% rho_values(fit)),
    covariance[estimated, estimated]
  )
  errors <- abs(map) %*% c(gather(fit$logdet, "error"), numeric(nrow(map)))[seq_len(nrow(map))]
  for (k in intersect(seq_along(errors), seq_along(fit$logdet))) {
    fit$logdet[[k]]$error <- errors[[k]]
  }
  warn_near_edge(feedback_strength(feedback_matrix(fit, frame_matrices(fit$frame))))
  fit
}

warn_near_edge <- function(strength) {
  if (strength < 0.99) return(invisible())
  warn(
    "bound", "The rho are ", if (strength < 1) {
      "near the edge of their admissible region, where standard errors and impacts are fragile"
    } else {
      "outside their admissible region, so the model has no impacts or reduced form"
    }, ": the largest eigenvalue of sum(rho W) is ", signif(strength, 5),
    ", and has to be below 1. ",
    "Look for an omitted trend, or try other weights."
  )
}

# The mean row sum of V, which for a set of row-standardised weights is the sum of the rho: its
# `name`, `value` and standard `error`.
mean_feedback <- function(fit) {
  frame <- fit$frame
  set <- frame[["further"]]$set
  is_sum <- !is.null(set) && all(gather(set, "style") == "row")
  shares <- if (is.null(set)) {
    colMeans(frame$rho_columns)
  } else {
    vapply(
      set, function(weights) if (is_sum) 1 else mean(Matrix::rowSums(weights$matrix)), numeric(1)
    )
  }
  covariance <- working_covariance(fit, rho_positions(fit))
  of_set <- if (is_sum) "the sum of the rho" else "the mean row sum of sum(rho W)"
  list(
    name = if (is.null(set)) "the mean rho" else of_set,
    value = sum(shares * rho_values(fit)),
    error = sqrt(max(delta_variances(t(shares), covariance), 0))
  )
}

#' @export
part_facts.several <- function(fit, role) {
  formula <- fit$frame$design$formulas[["rho"]]
  if (is.null(formula)) {
    shares <- "lambda" %in% term_names(fit) && is.null(fit$frame$error_weights)
    return(
      if (shares) list(heading = paste0("Error weights: `", names(fit$frame$further$set)[1], "`"))
    )
  }
  list(
    heading = paste("rho varies with", listing(rho_variables(fit$frame))),
    panels = if (has_rho_curve(fit$frame)) c(smooth = rho_panel)
  )
}

#' @export
part_summary.several <- function(fit, role) {
  mean <- mean_feedback(fit)
  is_free <- has_free_lags(fit)
  note <- paste0(
    toupper(substring(mean$name, 1, 1)), substring(mean$name, 2), " is ", signif(mean$value, 4),
    if (is_free) paste(", with a standard error of", signif(mean$error, 3)),
    if (!is_free) "; the rho are fixed"
  )
  list(
    tests = constancy_row(fit),
    notes = c(note, if ("lambda" %in% term_names(fit)) describe_bounds("lambda", fit)),
    advice = if (is_free) likeness_advice(fit)
  )
}

# The test that one rho serves every unit.
constancy_row <- function(fit) {
  z <- fit$frame[["rho_columns"]]
  if (NCOL(z) < 2) return(NULL)
  inverse <- solve(rho_conditioner(fit$frame), tol = 0)
  constant <- constant_rho(z)
  if (is.null(constant)) return(NULL)
  contrasts <- t(qr.Q(qr(inverse %*% constant), complete = TRUE)[, -1]) %*% inverse
  covariance <- contrasts %*% working_covariance(fit, rho_positions(fit)) %*% t(contrasts)
  statistic <- wald_form(drop(contrasts %*% rho_values(fit)), covariance)
  wald_test_row(fit, "Wald test of a constant rho", statistic, nrow(contrasts))
}

# Two lags are too alike where one's variance is over five times what it would be if the others were
# known, and its interval is wide on the scale of rows that sum to one.
likeness_advice <- function(fit) {
  set <- fit$frame[["further"]]$set
  covariance <- working_covariance(fit, rho_positions(fit))
  if (is.null(set) || anyNA(covariance) || any(diag(covariance) <= 0)) return(NULL)
  inflation <- tryCatch(diag(solve(stats::cov2cor(covariance))), error = function(error) Inf)
  reach <- vapply(set, function(weights) mean(Matrix::rowSums(abs(weights$matrix))), numeric(1))
  alike <- inflation > 5 & sqrt(diag(covariance)) * reach > 0.1
  if (!any(alike)) return(NULL)
  paste0(
    "The matrices are too alike to tell apart: the others inflate the variance of ",
    listing(rho_names(fit)[alike]), " over fivefold. Trust ", mean_feedback(fit)$name,
    " and the total impacts, or use matrices that share no links, such as rings."
  )
}

# A rho that varies with one number is a curve.
has_rho_curve <- function(frame) {
  name <- rho_variables(frame)
  columns <- vapply(used_in(frame$design$formulas[["rho"]]), deparse1, character(1))
  length(name) == 1 && all(vapply(frame$model[columns], is.numeric, logical(1))) &&
    is.numeric(variable_data(frame, name)[[1]]) && NCOL(variable_data(frame, name)[[1]]) == 1 &&
    length(calls_to(frame$design$formulas$rho, panel_operators)) == 0 &&
    length(unique(frame$rho_columns[, ncol(frame$rho_columns)])) > 2
}

#' @export
part_smooth.several <- function(fit, role) {
  frame <- fit$frame
  if (is.null(frame[["rho_columns"]]) || !has_rho_curve(frame)) return(NULL)
  name <- rho_variables(frame)
  values <- as.double(variable_data(frame, name)[[1]][known_part(frame)$rows])
  label <- paste0("rho(", name, ")")
  evaluate <- function(at, derivative) {
    step <- 1e-6 * stats::sd(values)
    z <- if (derivative) {
      (rho_columns_at(frame, name, at + step) - rho_columns_at(frame, name, at - step)) / (2 * step)
    } else {
      rho_columns_at(frame, name, at)
    }
    cbind(term = if (derivative) paste("d rho / d", name) else label, linear_curve(
      at, z %*% rho_values(fit), z, working_covariance(fit, rho_positions(fit)), reference_df(fit)
    ))
  }
  list(list(label = label, name = name, values = values, evaluate = evaluate))
}

rho_columns_at <- function(frame, name, at) {
  columns <- vapply(used_in(frame$design$formulas$rho), deparse1, character(1))
  model <- frame$model[rep(1, length(at)), , drop = FALSE]
  env <- environment(frame$design$formulas$all)
  for (column in columns) {
    recipe <- with_constants(column_recipes(frame)[[column]], name, variable_data(frame, name), env)
    model[[column]] <- eval(recipe, stats::setNames(list(at), name), env)
  }
  rho_columns(frame$design, model)
}

rho_panel <- function(fit, level) {
  smooth <- part_smooth(fit, "feedback")[[1]]
  curve <- drawn_curves(smooth, level)[[1]]
  function(given) {
    canvas(
      curve$at, curve_limits(curve, smooth$values, 0), given, xlab = smooth$name, ylab = "rho",
      main = smooth$label
    )
    draw_zero()
    draw_band(curve)
    draw_data(smooth$values)
    graphics::abline(h = mean_feedback(fit)$value, col = ink[["second"]], lty = 2)
  }
}
