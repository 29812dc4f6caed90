# The one reference distribution of a fit. Every test and interval, ours or another package's, takes
# it from here.

clustered_kinds <- c("cluster", "jackknife")

is_clustered <- function(fit) fit$se %in% clustered_kinds

allows_correlation <- function(fit) is_clustered(fit) || fit$se %in% c("hac", "driscoll_kraay")

cluster_of_rows <- function(frame) {
  if (is.null(frame[["clusters"]])) frame$panel$unit else frame$clusters
}

# The clusters that have a score. One whose rows are all fitted exactly, as a group of one row is by
# its effect, has none. Of two ways, the one with fewer counts.
count_clusters <- function(fit) {
  frame <- fit$frame
  clusters <- cluster_of_rows(frame)
  residuals <- abs(standard_residuals(fit))
  free <- residuals > 1e-8 * mean(residuals)
  for (term in core_effects(frame)) free <- free & tabulate(term$codes)[term$codes] > 1
  ways <- Filter(Negate(is.null), list(clusters, frame[["second_clusters"]]))
  min(vapply(ways, function(codes) sum(tabulate(codes[free]) > 0), integer(1)))
}

# The degrees of freedom of Student's t: n - k for least squares, one less than the clusters, those
# of a kernel, and otherwise infinite.
reference_df <- function(fit) {
  min(fit[["df.residual"]], upgraded(fit)[["cluster_count"]] - 1, fit[["kernel_df"]], Inf)
}

# The letter in the headings of a table whose statistics have these degrees of freedom.
statistic_letter <- function(df) if (any(is.finite(df))) "t" else "z"

# The p-value of a Wald statistic on q restrictions. It is chi-squared where `df` is infinite, and
# else q F(q, df). A covariance from G = df + 1 clusters is so noisy in several dimensions that the
# statistic is Hotelling's T^2: (G - q) / (q (G - 1)) times it is F(q, G - q).
wald_p_value <- function(fit, statistic, q, df = reference_df(fit)) {
  if (!is_clustered(fit)) return(stats::pf(statistic / q, q, df, lower.tail = FALSE))
  left <- ifelse(q > df, NA, df - q + 1)
  stats::pf(statistic * left / (q * df), q, left, lower.tail = FALSE)
}

# Whether a ratio of likelihoods has its usual distribution under the fit's assumptions.
has_likelihood_ratio <- function(fit) {
  assumes_equal <- fit$se %in% c("expected", "observed", "qml", "classical")
  has_likelihood(fit) && (assumes_equal || isTRUE(part_traits(fit, "estimator")$has_valid_ratio))
}

# A line for a table whose p-values are not those of the chi-squared distribution.
describe_reference <- function(fit) {
  df <- reference_df(fit)
  if (!is.finite(df)) return(NULL)
  if (is_clustered(fit)) {
    return(
      sprintf("P-values are from Hotelling's distribution for %d clusters.", fit$cluster_count)
    )
  }
  sprintf("P-values are from the F distribution with %.4g residual degrees of freedom.", df)
}

# Why a Wald test on q restrictions has no statistic.
describe_singular <- function(fit, q) {
  if (is_clustered(fit) && q > reference_df(fit)) {
    return(paste(counted(fit$cluster_count, "cluster"), "cannot test", q, "restrictions"))
  }
  "the covariance of the coefficients is singular"
}

# A new fit with its count of clusters, or the degrees of freedom of its error_dependence(), and
# with that in any `df.residual`.
with_reference_df <- function(fit, dependence) {
  fit$hac_lags <- dependence[["lags"]]
  fit$kernel_df <- dependence[["df"]]
  if (!is.null(fit[["df.residual"]])) fit$df.residual <- reference_df(fit)
  if (!is_clustered(fit)) return(fit)
  fit$cluster_count <- count_clusters(fit)
  if (fit$cluster_count < 2) {
    abort(
      "data",
      "The model fits all clusters but one exactly, as effects do clusters of a single row. ",
      "Use finer clusters, or fewer `effects`."
    )
  }
  if (!is.null(fit[["df.residual"]])) fit$df.residual <- reference_df(fit)
  fit
}

cluster_advice <- function(fit) {
  if (!is_clustered(fit) || fit$cluster_count >= 20) return(NULL)
  paste0(
    "With only ", fit$cluster_count, " clusters, the intervals may be too short.",
    if (!is.null(fit$frame[["clusters"]])) " Use finer ones if the errors allow it.",
    if (fit$se == "cluster") suggestions(fit, list(se = "jackknife"))
  )
}
