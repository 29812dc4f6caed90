# The steps of the central differences that give each row's slope in a variable.

# Half the step for each of the `values`. It starts small beside their spread, and beside the value
# itself for the sake of logs. A term may bend on a much smaller scale, as log1p() does near zero.
# So a row's step is cut tenfold until its slopes settle. Where they never do, the term jumps or has
# no slope, and the first step is kept, which shows that.
half_steps <- function(frame, variable, values, held = NULL) {
  spread <- stats::sd(as.double(variable$values[frame$rows]))
  sizes <- abs(as.double(values))
  first <- 1e-5 * replace(pmin(pmax(sizes, 1e-3 * spread), spread), which(sizes == 0), spread)
  columns <- Filter(function(name) is.numeric(frame$model[[name]]), variable$columns)
  columns <- setdiff(columns, variable$name)
  if (length(columns) == 0) return(first)
  # For each of the columns, the slopes as `values` and what rounding may leave in them.
  slopes_at <- function(half) {
    moved <- list(values - half, values + half)
    ends <- lapply(moved, function(one) lapply(variable$model(one, held)[columns], unclass))
    step <- as.double(moved[[2]] - moved[[1]])[frame$rows]
    Map(function(low, high) {
      sizes <- abs(cbind(high))
      sizes[!is.finite(sizes)] <- 0
      levels <- vapply(seq_len(ncol(sizes)), function(j) max(sizes[, j]), numeric(1))
      list(values = (high - low) / step, noise = rep(1e-14 * levels, each = length(step)) / step)
    }, ends[[1]], ends[[2]])
  }
  agree <- function(fine, coarse) {
    is_near <- abs(fine$values - coarse$values) <= 1e-7 * abs(fine$values) + fine$noise
    rowSums(cbind(!(is_near & is.finite(fine$values)))) %in% 0
  }
  half <- first
  open <- rep(TRUE, length(frame$rows))
  coarse <- slopes_at(first)
  for (cuts in 1:14) {
    fine <- slopes_at(first / 10^cuts)
    settled <- open & Reduce(`&`, Map(agree, fine, coarse))
    if (cuts > 1) half[frame$rows[settled]] <- first[frame$rows[settled]] / 10^(cuts - 1)
    open <- open & !settled
    # Below this, a step is lost in the rounding of the value.
    if (any(open)) open <- open & (first / 10^cuts > 1e-12 * sizes)[frame$rows]
    if (!any(open)) break
    coarse <- fine
  }
  half
}
