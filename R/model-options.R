# The choices of covariance and of log-determinant, which the models share.

se_choices <- list(
  ml = c("expected", "observed", "qml", "cluster"),
  "2sls" = c("classical", "hc", "hac", "cluster"),
  ols = c("classical", "hc", "hac", "robust", "cluster"),
  robust = c("robust", "cluster"),
  curve_ml = c("robust", "observed"),
  gmm = c("hc", "cluster"),
  differencing = c("corrected", "yatchew"),
  random_ml = c("expected", "cluster")
)

any_given <- function(...) !all(vapply(list(...), is.null, logical(1)))

# `cluster` and `hac_cutoff` say which is meant.
check_se <- function(se, estimator, cluster = NULL, hac_cutoff = NULL) {
  choices <- se_choices[[estimator]]
  if (!is.null(hac_cutoff) && !"hac" %in% choices) {
    abort("argument", "`hac_cutoff` needs least squares or 2SLS. Leave `estimator` out.")
  }
  if (is.null(se)) se <- if (!is.null(cluster)) "cluster" else if (!is.null(hac_cutoff)) "hac"
  if (identical(se, "robust") && estimator == "ml") {
    abort(
      "argument", "Unequal variances bias maximum likelihood too. Use `estimator = \"robust\"`."
    )
  }
  if (is.null(se)) choices[1] else check_choice(se, choices, when = " for this estimator")
}

check_logdet <- function(logdet) check_choice(logdet, c("auto", "eigen", "sparse", "series"))
