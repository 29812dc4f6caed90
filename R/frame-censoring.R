# The limits of `censor`. An outcome keeps them as `limits`: a lower and an upper one, or a matrix
# of those with a row for each of the frame's. A formula that gave them is its `limits_formula`.

# The limits at the frame's rows. `known` says which of those have a response.
censor_limits <- function(frame, request, known) {
  given <- request[["censor"]]
  if (is.null(given)) return(c(0, Inf))
  if (is.numeric(given) && is.null(dim(given)) && length(given) == 2) {
    if (isTRUE(given[1] < given[2])) return(as.double(given))
  }
  index <- if (!is.null(request$time)) c(request$id, request$time)
  limits <- limits_by_row(given, request$table, index)
  limits <- limits[frame$rows, , drop = FALSE]
  wrong <- !(limits[, 1] < limits[, 2]) %in% TRUE
  if (any(wrong & known)) {
    abort(
      "data", "`censor` needs a lower limit that is below the upper one, and has none in rows ",
      listing(rownames(frame$model)[wrong & known]), ". Use -Inf or Inf where there is no limit."
    )
  }
  limits[wrong, ] <- rep(limits[which(!wrong)[1], ], each = sum(wrong))
  if (all(t(limits) == limits[1, ])) limits[1, ] else limits
}

limits_by_row <- function(given, data, index = NULL, name = "data") {
  limits <- given
  if (inherits(given, "formula") && length(given) == 2) {
    variables <- evaluate_variables(terms_of(given, data, "censor"), data, name, index)
    if (length(variables) == 1) limits <- variables[[1]]
  }
  if (is.data.frame(limits)) limits <- as.matrix(limits)
  if (!is.numeric(limits) || !identical(dim(limits), c(nrow(data), 2L))) {
    refuse_argument(
      "censor", paste(
        "a lower and an upper limit, such as c(0, Inf), or those of each row, such as",
        "~ cbind(0, ceiling)"
      ), given
    )
  }
  unname(limits) + 0
}

# The lower (1) or the upper (2) limit, as one number or one for each row.
limit_at <- function(limits, end) if (is.matrix(limits)) limits[, end] else limits[end]

censored <- function(x, limits) pmin(pmax(x, limit_at(limits, 1)), limit_at(limits, 2))

limit_columns <- function(limits, rows) {
  cbind(rep_len(limit_at(limits, 1), rows), rep_len(limit_at(limits, 2), rows))
}

# Which responses are at the lower and which at the upper limit, in two columns.
are_at_limits <- function(y, limits) y == limit_columns(limits, length(y)) & !is.na(y)

describe_censor <- function(limits) {
  if (is.matrix(limits)) "`censor`" else paste0("`censor = ", deparse1(signif(limits, 10)), "`")
}

# Stata keeps most numbers in four bytes.
as_float <- function(x) readBin(writeBin(x, raw(), size = 4), "double", length(x), size = 4)

# A value within rounding of a limit is at it.
read_censored <- function(frame, request) {
  y <- numeric_response(frame$model)
  limits <- censor_limits(frame, request, !is.na(y))
  for (limit in asplit(limit_columns(limits, length(y)), 2)) {
    is_near <- abs(y - limit) <= 1e-12 * abs(limit) | y == as_float(c(limit))
    rows <- which(is_near & is.finite(limit))
    y[rows] <- limit[rows]
  }
  check_censored(y, limits, frame$model, y, "leave out `family`")
  list(y = y, limits = limits)
}

# The responses that are `checked` have to be within the limits, and some but not all at one.
check_censored <- function(y, limits, model, checked, otherwise) {
  check_responses(
    checked != censored(checked, limits), y, model, paste("within", describe_censor(limits)),
    "Give the limits on the scale of the response, and record a censored value as its limit."
  )
  is_censored <- rowSums(are_at_limits(y, limits))[!is.na(y)] > 0
  if (any(is_censored) && !all(is_censored)) return(invisible())
  abort(
    "data", if (any(is_censored)) "Every" else "No", " value of `", names(model)[1], "` is at a ",
    "limit of ", describe_censor(limits), ". Give the limits at which it is censored, and record ",
    "a censored value as its limit. Or ",
    if (any(is_censored)) "use `family = \"probit\"`" else otherwise, "."
  )
}

# Counts that are suppressed up to a lower limit, or from an upper one. Where the data have zeros
# below the limit, those are published, and so a suppressed count is at least the `least` of one.
suppressed_counts <- function(y, frame, request) {
  limits <- censor_limits(frame, request, !is.na(y))
  if (any(limits != round(limits))) refuse_argument("censor", "whole numbers", request$censor)
  at_limit <- sum(are_at_limits(y, limits)[, 1])
  missing <- sum(is.na(y) & !is.na(frame$rows))
  if (missing > at_limit && is.null(request[["missing_response"]])) {
    abort(
      "data", "`", names(frame$model)[1], "` is missing in ", counted(missing, "row"), ", and at ",
      "the lower limit in ", at_limit, ". Record a suppressed count as the largest that is ",
      "suppressed, and give that in `censor`. If these are missing for another reason, add ",
      "`missing_response = \"keep\"`."
    )
  }
  check_censored(y, limits, frame$model, replace(y, y %in% 0, NA), "leave out `censor`")
  list(limits = limits, least = as.double(any(y == 0 & limit_at(limits, 1) > 0, na.rm = TRUE)))
}

# The least and the greatest count that each row may have, or NULL if none is suppressed.
count_ranges <- function(frame) {
  if (is.null(frame$outcome[["limits"]])) return(NULL)
  y <- frame$y
  at <- are_at_limits(y, frame$outcome$limits)
  cbind(ifelse(at[, 1], pmin(frame$outcome$least, y), y), ifelse(at[, 2], Inf, y))
}

# The outcome with any limits by row at the `units` of prediction_frame().
outcome_at <- function(frame, units, newdata) {
  outcome <- frame$outcome
  if (!is.matrix(outcome[["limits"]]) || outcome$kind != "tobit") return(outcome)
  limits <- outcome$limits[match(seq_len(nrow(units$w)), units$observed), , drop = FALSE]
  if (!is.null(newdata) && !is.null(outcome[["limits_formula"]])) {
    new <- limits_by_row(
      outcome$limits_formula, plain_data(newdata), index_names(frame), "newdata"
    )
    limits[stats::na.omit(units$wanted), ] <- new[!is.na(units$wanted), ]
  }
  if (!anyNA(limits)) return(replace(outcome, "limits", list(limits)))
  abort(
    "data", "The limits of some new rows are not known. Fit with a formula such as `censor = ~ ",
    "cbind(0, ceiling)`, and give its variables in `newdata`."
  )
}
