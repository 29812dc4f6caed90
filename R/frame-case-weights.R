# Case weights, to which the variance of each row's error is inversely proportional.

# For all rows of the data, or NULL.
case_weights <- function(source, data, formula) {
  weights <- if (!is.null(source)) evaluate_argument(source, data, formula, "weights")
  if (is.null(weights)) return(NULL)
  if (is.list(weights) || length(dim(weights)) > 1) {
    abort(
      "argument", "`weights` takes case weights, one number for each row, not ", described(weights),
      ". Spatial weights go in `W`."
    )
  }
  weights <- plain_numbers(weights)
  if (!is.numeric(weights) || length(weights) != nrow(data)) {
    refuse_argument("weights", paste("a number for each of the", nrow(data), "rows"), weights)
  }
  as.double(weights)
}

# A weight of zero would leave the unit in its neighbours' lags, with an error of infinite variance.
check_case_weights <- function(weights, names) {
  wrong <- which(!(is.finite(weights) & weights > 0))
  if (length(wrong) == 0) return(weights)
  abort(
    "data", "`weights` must be positive and finite, but are ", listing(weights[wrong]), " in rows ",
    listing(names[wrong]), ". Mend them, or leave those rows out with `subset`."
  )
}

# With S the roots of the case weights, S y follows the unweighted model in S X and S W S^-1. These
# take columns there and back.
standardised <- function(frame, x) {
  if (is.null(frame[["case_weights"]])) x else x * sqrt(frame$case_weights)
}

unstandardised <- function(frame, x) {
  if (is.null(frame[["case_weights"]])) x else x / sqrt(frame$case_weights)
}

standardised_matrix <- function(frame, w) {
  if (is.null(frame[["case_weights"]]) || is.null(w)) return(w)
  roots <- sqrt(frame$case_weights)
  w@x <- w@x * roots[w@i + 1L] / rep.int(roots, diff(w@p))
  w
}

# The residuals that have one variance under the model.
standard_residuals <- function(fit) standardised(fit$frame, fit$residuals)

# The case weight of each of the `units` of prediction_frame(): that in `newdata` or in the fit.
unit_case_weights <- function(fit, units, newdata) {
  frame <- fit$frame
  if (is.null(frame[["case_weights"]])) return(rep(1, nrow(units$x)))
  weights <- rep(NA_real_, nrow(units$x))
  seen <- !is.na(units$observed)
  weights[units$observed[seen]] <- frame$case_weights[seen]
  if (!anyNA(weights)) return(weights)
  newdata <- plain_data(newdata)
  needed <- all.vars(frame$weights_source)
  if (!any(needed %in% names(newdata))) {
    abort(
      "data", "This prediction needs the case weight of each new row. Add ", listing(needed, "`"),
      " to `newdata`."
    )
  }
  source <- rlang::new_quosure(frame$weights_source, environment(frame$design$formulas$main))
  given <- case_weights(source, newdata, frame$design$formulas$main)[units$rows]
  replace(weights, seq_along(given), check_case_weights(given, rownames(newdata)[units$rows]))
}
