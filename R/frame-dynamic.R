# The lags in time of a dynamic panel. Its frame has the rows after the first period, and
#   time_lag        a column for tau or eta or both: the response of the period before, and the
#                   spatial lag that it had then
#   last_response   the first of those, in a model without tau
#   initial         the responses `y` of the first period and its weights `w`; for each row the
#                   `earlier` one, counted from the start of that period, or NA; and whether the
#                   model `is_stacked`

# The `rows` of panel_rows() with `initial`. `used` are those of the `whole` index, and `y` has the
# response for all of that.
with_initial_period <- function(rows, whole, used, y, request) {
  check_consecutive(whole, request$time)
  period <- min(whole$period[used]) - 1
  first <- which(whole$period == period & (request$keeps == "all" | !is.na(y)))
  first <- first[order(whole$unit[first])]
  if (length(rows$panel$periods) < 2 || length(first) == 0) {
    abort("data", "`dynamic` needs three periods or more. Add some, or use `dynamic = FALSE`.")
  }
  source <- rows$panel$source
  if (is_period_list(source)) {
    named <- match_ids(whole$periods[period + 0:1], names(source))
    source <- source[[named[!is.na(named)][1]]]
  }
  rows$initial <- list(
    y = y[first], w = period_block(source, whole$ids[whole$unit[first]], request$id, "`W`")$matrix,
    earlier = match(earlier_rows(whole, used), c(first, used))
  )
  rows$panel$starts <- whole$rows[first][!is.na(whole$rows[first])]
  rows
}

# The frame with its time lags. A row with none before it has the mean of the others'.
with_time_lags <- function(frame, names) {
  if (length(names) == 0) return(frame)
  initial <- frame$initial
  w <- frame$weights$matrix
  start <- with_neighbours_means(initial$y, initial$w)
  y <- with_neighbours_means(frame$y, w)
  lags <- cbind(tau = c(start, y), eta = c(lag_by(initial$w, start), lag_by(w, y)))
  lags <- lags[initial$earlier, , drop = FALSE]
  entrants <- which(is.na(initial$earlier))
  lags[entrants, ] <- rep(colMeans(lags, na.rm = TRUE), each = length(entrants))
  frame$time_lag <- lags[, names, drop = FALSE]
  if (!"tau" %in% names) frame$last_response <- lags[, "tau"]
  frame
}

time_lag_columns <- function(values, w, names) {
  cbind(tau = values, eta = lag_by(w, values))[, names, drop = FALSE]
}

last_response <- function(frame) {
  if (is.null(frame[["last_response"]])) frame$time_lag[, "tau"] else frame$last_response
}

# Whether the periods are not all alike, so that no sum over the eigenvalues of one W gives the
# score.
has_unlike_periods <- function(frame, resolved) {
  period <- frame$weights[["period"]]$matrix
  if (has_gaps(frame) || resolved$W_error || !is_same(period, frame$initial$w)) return(TRUE)
  weights <- frame[["case_weights"]]
  units <- frame$panel$unit
  if (resolved$weights && !is_same(weights, weights[match(units, units)])) return(TRUE)
  if (!resolved$effects) return(FALSE)
  facts <- panel_effects(frame, union(resolved$terms, "rho"))
  !facts$only_units_and_periods ||
    !(if (resolved$weights) facts$is_invariant else facts$error_is_invariant)
}

# The panel as one system, whose lags in time are matrices `in_time` beside W; equation (17.7). The
# rows of the first period come first, and have no equation.
stacked_periods <- function(frame) {
  initial <- frame$initial
  count <- length(initial$y)
  n <- count + length(frame$y)
  padding <- c(rep(1L, count), seq_along(frame$y))
  padded <- function(weights, name, corner = Matrix::drop0(0 * initial$w)) {
    if (!is.null(weights)) list(matrix = Matrix::bdiag(corner, weights$matrix))
  }
  whole <- frame[intersect(c("design", "estimable"), names(frame))]
  for (name in intersect(c("x", "basis", "groups", "group_slopes"), names(frame))) {
    whole[[name]] <- frame[[name]][padding, , drop = FALSE]
  }
  later <- which(!is.na(initial$earlier))
  lag <- Matrix::sparseMatrix(count + later, initial$earlier[later], x = 1, dims = c(n, n))
  gaps <- frame[["gaps"]]
  c(whole, Filter(Negate(is.null), list(
    y = c(initial$y, frame$y), offset = frame$offset[padding],
    case_weights = frame[["case_weights"]][padding], clusters = frame$panel$unit[padding],
    weights = padded(frame$weights), error_weights = padded(frame[["error_weights"]]),
    further = map_further(frame[["further"]], padded),
    in_time = list(tau = lag, eta = lag %*% padded(frame$weights, corner = initial$w)$matrix),
    gaps = list(
      response = c(which(is.na(initial$y)), count + gaps$response),
      own = c(seq_len(count), count + gaps$own), lagged = count + gaps$lagged,
      filled = c(with_neighbours_means(initial$y, initial$w), filled_response(frame)),
      method = c(gaps$method, "span")[1]
    )
  )))
}
