# A constant added to a variable adds a multiple of the row sums of W to its lag. Where those sums
# differ, as with islands or binary weights, no intercept can take that up, and the estimates would
# depend on the variable's origin. So the row sums become regressors, the last columns of x. A
# design then has
#   row_sums      the names of those columns
#   summed        which of the row_sum_candidates() they are
#   sum_origins   what is subtracted from each
#   curve_origin  in the nonlinear model with islands; see with_curve_origin()

# The row sums of each matrix that lags the response, and then of each one of `W_durbin`.
weights_row_sums <- function(units) {
  sums <- function(matrices) do.call(cbind, lapply(unname(matrices), Matrix::rowSums))
  list(feedback = sums(feedback_matrices(units)), durbin = sums(units[["further"]]$durbin))
}

# Those `sums` as columns. A rho that varies has one for each of its `rho_columns`.
row_sum_candidates <- function(sums, rho_columns) {
  unname(cbind(
    if (is.null(rho_columns)) sums$feedback else drop(sums$feedback) * rho_columns, sums$durbin
  ))
}

row_sum_columns <- function(design, sums, rho_columns) {
  columns <- row_sum_candidates(sums, rho_columns)[, design$summed, drop = FALSE]
  `colnames<-`(columns - rep(design$sum_origins, each = nrow(columns)), design$row_sums)
}

row_sum_names <- function(frame) {
  further <- frame[["further"]]
  suffixes <- c(names(further$set), colnames(frame[["rho_columns"]]))
  of_feedback <- if (is.null(further)) "lag.(Intercept)" else "row_sums"
  c(
    if (is.null(suffixes)) of_feedback else paste0("row_sums.", suffixes),
    if (!is.null(further$durbin)) paste0(lag_prefixes(frame$design), "(Intercept)")
  )
}

are_unequal <- function(sums) {
  ends <- c(min(sums), max(sums))
  ends[2] - ends[1] > 1e-6 * max(abs(ends))
}

# Which columns of `sums` the mean lacks, so that a result would depend on an origin. A mean without
# an intercept depends on the origin by the user's choice, and lacks none.
lacking_sums <- function(frame, sums) {
  differ <- vapply(seq_len(ncol(sums)), function(j) are_unequal(sums[, j]), NA)
  if (!any(differ)) return(differ)
  kept <- adds_to_span(frame, cbind(frame[["z"]], frame$x), cbind(1, sums[, differ, drop = FALSE]))
  replace(differ, differ, kept[-1] & !kept[1])
}

# The frame with the row sums that it needs, or that `request$row_sums` asks for.
with_row_sums <- function(frame, request, resolved) {
  if (isFALSE(request$row_sums)) return(c(frame, omits_row_sums = TRUE))
  sums <- weights_row_sums(frame_matrices(frame))
  if (resolved$feedback == "curve") frame <- with_curve_origin(frame, sums$feedback, request)
  candidates <- row_sum_candidates(sums, frame[["rho_columns"]])
  names <- row_sum_names(frame)
  of_feedback <- seq_along(names) <= length(names) - sum(ncol(sums$durbin))
  of_durbin <- !of_feedback | is.null(sums$durbin)
  used <- (of_feedback & lags_a_measure(frame, request, resolved)) |
    (of_durbin & lags_regressors(frame$design))
  used[used] <- lacking_sums(frame, candidates[, used, drop = FALSE])
  # A rho that varies needs all of its columns, collinear or not, to show what is not estimable.
  if (!is.null(frame[["rho_columns"]]) && any(used & of_feedback)) used <- used | of_feedback
  if (isTRUE(request$row_sums)) used <- used | (of_feedback & !names %in% colnames(frame$x))
  if (!any(used)) return(frame)
  # A curve that holds the intercept is that of a unit with the usual row sum.
  has_curves <- resolved$feedback == "curve" || !is.null(frame[["z"]])
  origins <- apply(candidates[, used, drop = FALSE], 2, stats::median) * has_curves
  design <- frame$design
  design[c("row_sums", "summed", "sum_origins")] <- list(names[used], which(used), origins)
  design$labels <- c(design$labels, rep("(Intercept)", sum(used)))
  frame$x <- cbind(frame$x, row_sum_columns(design, sums, frame[["rho_columns"]]))
  replace(frame, "design", list(design))
}

# Whether the model lags a response that has an origin, which a binary one has not.
lags_a_measure <- function(frame, request, resolved) {
  has_rho <- "rho" %in% resolved$terms && (is.null(request[["rho"]]) || any(request$rho != 0))
  is_binary <- isTRUE(frame[["outcome"]]$kind %in% c("probit", "binomial"))
  (has_rho || "eta" %in% request$time_lags) && !is_binary
}

# As has_durbin(), before the smooth terms are built.
lags_regressors <- function(design) {
  has_durbin(design) || any(gather(design$formulas[["smooths"]], "lagged"))
}

# Inside f, a shift by unequal row sums is beyond any regressor. Islands are the exception: they
# have an intercept of their own, so their lag may be any number. It is taken to be the usual one,
# and not zero, which keeps them from pulling the knots. `curve_origin` has that `lag`, and the mean
# `y`.
with_curve_origin <- function(frame, sums, request) {
  linked <- sums[sums != 0]
  if (length(linked) == 0) return(frame)
  if (are_unequal(linked)) {
    if (isTRUE(request$row_sums)) return(frame)
    abort(
      "weights", "The rows of `W` have sums from ", signif(min(linked), 3), " to ",
      signif(max(linked), 3), ", so f(Wy) would change with the origin of the response, and with ",
      "the unit of a logged one. For a function of the neighbours' mean, use as_weights(W, ",
      "\"row\"). If you mean one of their sum, and the zero of the response is not arbitrary, add ",
      "`row_sums = FALSE`."
    )
  }
  if (length(linked) == length(sums)) return(frame)
  y <- mean(frame$y, na.rm = TRUE)
  frame$design$curve_origin <- c(y = y, lag = y * linked[1])
  frame
}

describe_row_sums <- function(frame) {
  names <- frame$design[["row_sums"]]
  if (is.null(names)) return(NULL)
  paste0(
    "The row sums of W are a regressor (", listing(names), "), so that no result depends on the ",
    "origin of a variable. Other software leaves them out, as `row_sums = FALSE` does."
  )
}
