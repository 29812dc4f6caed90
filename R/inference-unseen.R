# A robust covariance takes the variance of each row's error from its residual, or of each cluster's
# from its sum. A dummy for one row or one cluster, such as the row sums with one island, or
# factor(unit) in a panel, makes that zero whatever the error was. The dummy's coefficient would
# then have a tiny standard error.

# The fit in which such errors have the variance sigma^2; equation (5.4). No slope is affected. The
# likelihood and `estimator = "ols"` keep the textbook's sandwich. The rule for few clusters has
# its own allowance.
with_unseen_variances <- function(fit) {
  frame <- fit$frame
  is_textbook <- fit$estimator == "ml" || identical(fit$choices$estimator, "ols")
  has_rule <- !is.null(fit$parameters[["test_df"]])
  if (is_textbook || has_rule || !fit$se %in% c("robust", "hc", "cluster")) return(fit)
  e <- standard_residuals(fit)
  scales <- standardised(frame, rep(1, length(e)))
  groups <- if (is_clustered(fit)) cluster_of_rows(frame)
  summed <- function(x) if (is.null(groups)) as.matrix(x) else rowsum(x, groups)
  sizes <- drop(summed(scales^2))
  unseen <- abs(drop(summed(scales * e))) < 1e-9 * fit$sigma * sqrt(sizes)
  if (!any(unseen) || (is_clustered(fit) && all(unseen) && absorbs_clusters(frame))) return(fit)
  x <- standardised(frame, without_effects(frame, filtered_by_error(fit, model_columns(frame))))
  if (ncol(x) == 0) return(fit)
  root <- qr.R(qr(core(cpp_condensed(x)), tol = 0))
  means <- summed(scales * x)[unseen, , drop = FALSE] / sqrt(sizes[unseen])
  moves <- backsolve(root, backsolve(root, t(means), transpose = TRUE))
  with_added_covariance(fit, fit$sigma^2 * tcrossprod(moves))
}

absorbs_clusters <- function(frame) {
  has_fixed_effects(frame) && absorbs_levels(frame, cluster_of_rows(frame))
}
