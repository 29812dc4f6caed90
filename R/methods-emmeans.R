# What emmeans asks of a fit.

# nolint start: object_name_linter. The generics have names of their own.

#' @rawNamespace S3method(emmeans::recover_data, semisar_fit)
recover_data.semisar_fit <- function(object, data = NULL, ...) {
  object <- check_row_model(object)
  frame <- object$frame
  uses_fit <- is.null(data)
  rows <- frame$rows[has_equation(frame)]
  if (uses_fit) data <- variable_data(frame, model_variables(frame))[rows, , drop = FALSE]
  terms <- row_terms(object)
  call <- object$call
  call$formula <- stats::formula(object)
  call$weights <- call$subset <- NULL
  parameters <- setdiff(all.vars(terms), model_variables(frame))
  recovered <- emmeans::recover_data(call, terms, NULL, data = data, params = c("pi", parameters))
  if (uses_fit && is.data.frame(recovered)) {
    recovered[["(weights)"]] <- frame[["case_weights"]][has_equation(frame)]
  }
  recovered
}

#' @rawNamespace S3method(emmeans::emm_basis, semisar_fit)
emm_basis.semisar_fit <- function(object, trms, xlev, grid, spillover = TRUE, vcov. = NULL, ...) {
  check_method_dots(...)
  object <- with_whole_covariance(object, vcov.)
  rows <- row_columns(object, grid, spillover)
  if (spillover && length(rho_positions(object)) > 0 && any(object$frame$offset != 0)) {
    abort(
      "argument", "The spillover multiplies the offset, which emmeans cannot allow for. Use ",
      "`spillover = FALSE`, or counterfactual()."
    )
  }
  multipliers <- row_multipliers(object, spillover)[, rows$multiplier, drop = FALSE]
  covariance <- working_covariance(object)
  values <- parameters_of(object)$values[rows$positions]
  gradient <- multipliers[1, ] * outer(rows$positions, seq_len(nrow(covariance)), "==")
  gradient[, rho_positions(object)] <- t(multipliers[-1, , drop = FALSE]) * values
  unknown <- unknown_grid_columns(object$frame, rows, grid)
  list(
    X = cbind(rows$columns, unknown),
    bhat = unname(c(multipliers[1, ] * values, rep(NA, ncol(unknown)))),
    nbasis = if (ncol(unknown) == 0) {
      matrix(NA)
    } else {
      rbind(matrix(0, ncol(rows$columns), ncol(unknown)), diag(ncol(unknown)))
    },
    V = gradient %*% covariance %*% t(gradient), dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = reference_df(object)),
    misc = list(initMesg = if (spillover) {
      "Spillover included: every unit is given these values"
    } else {
      "Spillover left out: these are means of the trend"
    })
  )
}

# nolint end

# Columns of the grid whose coefficients are unknown, so that a mean or a contrast is estimable only
# if it has no part in them. They stand for unknown_directions(), and for the fixed effects.
# emmeans judges that part against the length of the whole row, so they are scaled to that.
unknown_grid_columns <- function(frame, rows, grid) {
  columns <- matrix(0, nrow(grid), 0)
  vectors <- unknown_directions(frame)$vectors
  if (length(vectors) > 0) {
    sizes <- drop(apply(abs(spanning_columns(frame)), 2, max) %*% abs(vectors))
    columns <- rows$spanning %*% vectors / rep(ifelse(sizes > 0, sizes, 1), each = nrow(grid))
    columns[abs(columns) < 1e-7] <- 0
  }
  if (has_fixed_effects(frame)) {
    cells <- do.call(paste, c(list(character(nrow(grid))), grid[absorbed_factors(frame, grid)]))
    columns <- cbind(columns, outer(cells, unique(cells), "=="))
  }
  columns * max(abs(rows$columns), 1)
}

# The variables of the grid whose levels differ in their fixed effects.
absorbed_factors <- function(frame, grid) {
  data <- variable_data(frame, names(grid))[frame$rows, , drop = FALSE]
  Filter(function(name) {
    if (name %in% all.vars(frame$design$formulas$effects)) return(TRUE)
    !is.numeric(data[[name]]) && absorbs_levels(frame, distinct_values(data[[name]])$codes)
  }, names(data))
}
