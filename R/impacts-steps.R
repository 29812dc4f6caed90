# The steps of the central differences that give each row's slope in a variable.

# Half the step for each of the `values`. It starts small beside their spread, and beside the value
# itself for the sake of logs. A term may bend on a much smaller scale, as log1p() does near zero.
# So a row's step is cut tenfold until its slopes settle. Where they never do, the term jumps or has
# no slope, and the first step is kept, which shows that.
half_steps <- function(frame, variable, values, held = NULL) {
  spread <- stats::sd(as.double(variable$values[frame$rows]))
  sizes <- abs(as.double(values))
  first <- 1e-5 * ifelse(sizes > 0, pmin(pmax(sizes, 1e-3 * spread), spread), spread)
  columns <- Filter(function(name) is.numeric(frame$model[[name]]), variable$columns)
  if (all(columns == variable$name)) return(first)
  slopes_at <- function(half) {
    ends <- lapply(list(values - half, values + half), function(moved) {
      as.matrix(as.data.frame(lapply(variable$model(moved, held)[columns], unclass)))
    })
    step <- as.double((values + half) - (values - half))[frame$rows]
    levels <- apply(abs(ends[[2]]), 2, function(column) max(column[is.finite(column)], 0))
    list(values = (ends[[2]] - ends[[1]]) / step, noise = outer(1e-14 / step, levels))
  }
  half <- first
  open <- rep(TRUE, length(frame$rows))
  coarse <- slopes_at(first)
  for (cuts in 1:14) {
    fine <- slopes_at(first / 10^cuts)
    agree <- abs(fine$values - coarse$values) <= 1e-7 * abs(fine$values) + fine$noise
    settled <- frame$rows[open & rowSums(agree & is.finite(fine$values)) %in% ncol(agree)]
    half[settled] <- first[settled] / 10^(cuts - 1)
    open <- open & !frame$rows %in% settled
    # Below this, a step is lost in the rounding of the value.
    open <- open & (first / 10^cuts > 1e-12 * sizes)[frame$rows]
    if (!any(open)) break
    coarse <- fine
  }
  half
}
