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

# A penalty that hardly binds shows that the data could use more.
size_advice <- function(fit, table) {
  design <- fit$frame$design
  free <- vapply(design$smooths, function(smooth) {
    sum(smooth$kept <= design$splines[[smooth$spline]]$unpenalised)
  }, integer(1))
  full <- table$size > free & table$edf - free > 0.85 * (table$size - free)
  if (!any(full)) return(NULL)
  paste0(
    "The basis may be too small for ", listing(table$term[full]), ". Double `k` there",
    if (any(vapply(design$smooths[full], is_coefficient, NA))) ", as s(u, by = z, k = ) in sar()",
    ", and see whether the curve changes."
  )
}
