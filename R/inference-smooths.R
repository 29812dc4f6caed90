# What a summary says about penalised smooth terms.

# A row for each term. Its test is that of Wood (2013) with a whole rank: the Wald test in those
# directions of the fitted curve that the penalty has left free.
smooth_tests <- function(fit) {
  smooths <- fit$frame$design$smooths
  ranks <- pmax(ceiling(smooth_df(fit, fit$smooth_tests$df) - 0.05), 1)
  statistics <- mapply(function(smooth, rank) {
    root <- core(cpp_condensed(fit$frame$basis[, smooth$columns, drop = FALSE]))
    spread <- root %*% fit$smooth_tests$covariance[smooth$columns, smooth$columns] %*% t(root)
    if (anyNA(spread)) return(NA_real_)
    spectrum <- eigen(spread, symmetric = TRUE)
    scores <- crossprod(spectrum$vectors, root %*% block_values(fit, "smooth")[smooth$columns])
    sum(utils::head(drop(scores)^2 / spectrum$values, rank))
  }, smooths, ranks)
  data.frame(
    term = names(smooths), edf = smooth_df(fit), size = lengths(lapply(smooths, `[[`, "columns")),
    statistic = statistics, df = ranks,
    p.value = wald_p_value(fit, statistics, ranks, min(residual_df(fit), reference_df(fit))),
    row.names = NULL
  )
}

print_smooth_tests <- function(table, digits) {
  shown <- as.matrix(table[c("edf", "size", "df", "statistic", "p.value")])
  dimnames(shown) <- list(table$term, c("Effective df", "Basis", "Test df", "Chisq", "Pr(>Chisq)"))
  shown[, 1] <- round(shown[, 1], 2)
  stats::printCoefmat(
    shown, digits, signif.legend = FALSE, cs.ind = NULL, tst.ind = 4, has.Pvalue = TRUE
  )
  cat("\n")
}

# A penalty that hardly binds shows that the data could use more than the user's `k`.
size_advice <- function(fit) {
  design <- fit$frame$design
  grows <- vapply(design$smooths, function(one) isTRUE(design$splines[[one$spline]]$grows), NA)
  full <- used_shares(fit) > 0.85 & !grows
  if (!any(full)) return(NULL)
  paste0(
    "The basis may be too small for ", listing(names(design$smooths)[full]), ". Double `k` there, ",
    "and see whether the curve changes."
  )
}

# For each coefficient of sar_varying(), the Wald test that it is constant. As in anova(), the test
# is of the smoothest functions in a robust fit of whole spline bases, whatever this fit has.
constancy_rows <- function(fit) {
  whole <- tryCatch(
    suppressWarnings(whole_spline_fit(fit), classes = "semisar_warning"),
    semisar_error_fit = function(error) NULL, semisar_error_data = function(error) NULL
  )
  if (is.null(whole)) return(NULL)
  frame <- whole$frame
  columns <- model_columns(frame)
  positions <- penalised_positions(whole)
  coordinates <- coordinates_in(frame, columns[, 0], columns, list())
  curved <- Filter(function(smooth) any(smooth$kept > 1), coefficient_smooths(frame$design))
  do.call(rbind, lapply(unname(curved), function(smooth) {
    bends <- ncol(columns) - ncol(frame$basis) + smooth$columns[smooth$kept > 1]
    contrasts <- smoothest_contrasts(
      frame, coordinates, diag(ncol(columns))[, -bends, drop = FALSE]
    )
    map <- whole_gradient(whole, t(contrasts * coordinates$sizes), positions)
    gaps <- drop(map[, positions, drop = FALSE] %*% whole$parameters$values[positions])
    name <- sub("^\\(Intercept\\)$", "the intercept", smooth$coefficient_of)
    wald_test_row(
      whole, paste("Wald test that", name, "is constant"),
      restriction_statistic(whole, list(map = map, gaps = gaps)), length(gaps)
    )
  }))
}

whole_spline_fit <- function(fit) {
  if (!has_smooths(fit$frame)) {
    fit$frame <- with_penalised_coefficients(replace(fit$frame, "basis", NULL))
    fit$parts[["mean"]] <- "spline"
    fit$choices <- changed(fit$choices, without("kernel", "bandwidth"))
  }
  refitted_by(fit, "robust", if (is_robust(fit)) fit$se, whole = TRUE)
}
