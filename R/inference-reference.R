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

# The degrees of freedom of functions of the parameters, or NULL where all have the reference_df().
# `gradient` has a row for each. A function of one regressor's coefficients has the
# least of theirs. Those of several columns depend on how these are coded, and so do not count.
margin_df <- function(fit, gradient, share = 1e-7) {
  table <- parameters_of(fit)
  if (is.null(table[["test_df"]])) return(NULL)
  lags <- replace(parameter_lags(fit), table$block == "spatial", NA)
  df <- replace(table$test_df, is.na(table$test_df), reference_df(fit))
  apply(used_parameters(fit, gradient, share), 1, function(used) {
    if (anyNA(used) || !any(used)) return(NA_real_)
    if (!anyDuplicated(stats::na.omit(lags[used]))) return(min(df[used]))
    min(df[used & table$block == "spatial"], reference_df(fit))
  })
}

# Which parameters add more than this `share` to the error of each row of the gradient.
used_parameters <- function(fit, gradient, share = 1e-7) {
  sizes <- abs(gradient) * rep(sqrt(abs(diag(working_covariance(fit)))), each = nrow(gradient))
  sizes > share * rowSums(sizes)
}

# Whether a test of one restriction has its own distribution, as its coefficient has in a table.
has_own_references <- function(fit) {
  !is.null(fit[["score_paths"]]) || !is.null(fit[["parameters"]][["test_df"]])
}

# margin_df() for margins from differenced(), whose root shows which parameters they use.
differenced_df <- function(fit, margins) {
  root <- if (!is.null(fit$parameters[["test_df"]])) parameter_root(fit)
  if (is.null(root) || anyNA(margins$root)) return(NULL)
  errors <- pmax(sqrt(rowSums(root^2)), 1e-300)
  shares <- qr.coef(qr(t(root / errors)), t(margins$root[, seq_len(ncol(root)), drop = FALSE]))
  margin_df(fit, t(replace(shares, is.na(shares), 0) / errors), 1e-3)
}

# The letter in the headings of a table whose statistics have these degrees of freedom.
statistic_letter <- function(df) if (any(is.finite(df))) "t" else "z"

# The p-value of a Wald statistic on q restrictions. It is chi-squared where `df` is infinite, and
# else q F(q, df). A covariance from G = df + 1 clusters is so noisy in several dimensions that the
# statistic is Hotelling's T^2: (G - q) / (q (G - 1)) times it is F(q, G - q). The statistic of one
# restriction may bring its own `df`, as an attribute.
wald_p_value <- function(fit, statistic, q, df = reference_df(fit)) {
  if (!is.null(attr(statistic, "df"))) {
    return(stats::pf(c(statistic), 1, attr(statistic, "df"), lower.tail = FALSE))
  }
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
  # The core's rho are those of the rho_conditioner().
  if (has_several(fit) && !is.null(fit$parameters[["test_df"]])) {
    fit$parameters$test_df[rho_positions(fit)] <- NA
  }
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
  if (!is_clustered(fit)) return(NULL)
  if (isTRUE(fit$frame[["small_sample"]])) return(lone_cluster_advice(fit))
  if (fit$cluster_count >= 20) return(NULL)
  paste0(
    "With only ", fit$cluster_count, " clusters, the intervals may be too short.",
    suggestions(fit, list(large_sample = NULL))
  )
}

# The residuals of a cluster say nothing of the error in a coefficient that rests on it alone.
lone_cluster_advice <- function(fit) {
  frame <- fit$frame
  clusters <- cluster_of_rows(frame)
  columns <- setdiff(which(estimated_columns(fit)), which(lag_numbers(frame$design) > 0))
  is_lone <- vapply(columns, FUN.VALUE = NA, function(column) {
    x <- frame$x[, column]
    any(vapply(range(x), function(rest) length(unique(clusters[x != rest])) == 1, NA))
  })
  if (!any(is_lone)) return(NULL)
  paste(
    "Only one cluster determines", paste0(listing(colnames(frame$x)[columns[is_lone]], "`"), "."),
    "The tests and intervals of such a coefficient assume that this cluster's errors are like the",
    "others', which the data cannot check."
  )
}
