model_labels <- c(
  SAR = "Spatial lag model (SAR)",
  SDM = "Spatial Durbin model (SDM)",
  SEM = "Spatial error model (SEM)",
  SDEM = "Spatial Durbin error model (SDEM)",
  SAC = "Spatial lag and error model (SAC)",
  GNS = "General nesting spatial model (GNS)",
  SLX = "Spatially lagged regressors model (SLX)",
  "Nonlinear SAR" = "Nonlinear SAR",
  "Varying-coefficient SAR" = "Varying-coefficient SAR"
)

estimator_labels <- c(
  ml = "maximum likelihood", "2sls" = "two-stage least squares", gmm = "GMM",
  ols = "least squares", differencing = "Yatchew differencing"
)

se_labels <- c(
  expected = "expected information", observed = "observed information",
  qml = "quasi-ML sandwich", classical = "classical", hc = "heteroskedasticity-robust",
  hac = "spatial HAC", corrected = "corrected for the first stage", yatchew = "Yatchew's"
)

# Prints each string on its own line, folded to the console.
print_lines <- function(...) {
  cat(strwrap(c(...), width = getOption("width"), exdent = 2), sep = "\n")
}

fit_heading <- function(fit) {
  estimator <- if (is.null(fit$kernel)) estimator_labels[[fit$estimator]] else "profile quasi-ML"
  c(
    paste(model_labels[[fit$model_name]], "by", estimator),
    paste("Formula:", deparse1(stats::formula(fit))),
    paste("Weights:", describe_weights(fit$frame$weights)),
    if (!is.null(fit$frame$error_weights)) {
      paste("Error weights:", describe_weights(fit$frame$error_weights))
    },
    describe_smooth(fit)
  )
}

describe_smooth <- function(fit) {
  if (!is.null(fit$curve)) {
    return(sprintf(
      "f(Wy): %s, %.1f effective df; differences of order %d",
      c(spline = "penalised cubic spline", kernel = "local linear smoother")[[fit$curve$smoother]],
      fit$curve$effective_df, fit$diff_order
    ))
  }
  if (is.null(fit$kernel)) return(NULL)
  rules <- c(cv = "cross-validated", rule = "rule of thumb", given = "given")
  c(
    paste0(
      "Varying with ", index_name(fit$frame$design), ": ",
      listing(colnames(fit$frame$z), shown = 20)
    ),
    sprintf(
      "Smoother: %s kernel, bandwidth %.4g (%s), %.1f effective df", fit$kernel, fit$bandwidth,
      rules[[fit$bandwidth_rule]], fit$effective_df
    )
  )
}

#' @rdname semisar_fit
#' @export
print.semisar_fit <- function(x, digits = 4, ...) {
  print_lines(fit_heading(check_format(x)), "")
  if (length(x$coefficients) > 0) print(x$coefficients, digits = digits)
  invisible(x)
}

#' @rdname semisar_fit
#' @export
summary.semisar_fit <- function(object, ...) {
  table <- coefficient_table(object)
  letter <- if (is.finite(reference_df(object))) "t" else "z"
  coefficients <- do.call(cbind, table[c("estimate", "std.error", "statistic", "p.value")])
  dimnames(coefficients) <- list(
    table$term, c("Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)"))
  )
  parts <- list(
    call = object$call, heading = c(fit_heading(object), data_notes(object)),
    coefficients = coefficients, tests = summary_tests(object), sigma = object$sigma,
    log_likelihood = if (has_likelihood(object)) stats::logLik(object),
    notes = c(
      paste("Standard errors:", se_labels[[object$se]]), describe_bias(object),
      unlist(lapply(names(object$spatial), describe_parameter, object))
    )
  )
  structure(parts, class = "summary.semisar_fit")
}

data_notes <- function(fit) {
  aliased <- colnames(fit$frame$x)[!fit$frame$estimable]
  c(
    describe_dropped(fit$frame), describe_islands(island_ids(fit$frame$weights)),
    if (isTRUE(fit$widened > 0)) paste(counted(fit$widened, "thin window"), "widened"),
    if (length(aliased) > 0) paste("Not estimated, as collinear:", listing(aliased, shown = 20))
  )
}

# Said only where the p-values are visibly not those of a standard normal z.
describe_bias <- function(fit) {
  shares <- abs(parameter_bias(fit)[seq_along(fit$free)]) / standard_errors(fit$covariance)
  if (!any(shares > 0.5, na.rm = TRUE)) return(NULL)
  sprintf(
    "The p-values allow for a bias from differencing of up to %.0f%% of the standard error. %s",
    100 * max(shares, na.rm = TRUE), "A lower `diff_order` reduces it."
  )
}

describe_parameter <- function(name, fit) {
  w <- if (name == "rho") fit$frame$weights$matrix else error_matrix(fit$frame)
  route <- fit$logdet[[name]]
  exact <- c(eigen = "eigenvalues (exact)", sparse = "sparse factorisation (exact)")
  c(
    paste0(
      "Admissible interval for ", name, ": ",
      describe_interval(admissible_interval(w, fit$spatial[[name]])),
      if (!is_estimated(fit, name)) paste0("; ", name, " is fixed")
    ),
    if (identical(route$route, "series")) {
      sprintf(
        "Log-determinant for %s: series, with estimated errors of %.1g in %s, %s",
        name, route$error, name,
        sprintf(
          "%.1g in the log-likelihood and %.1g%% in the standard errors",
          route$log_likelihood_error, 100 * route$se_error
        )
      )
    } else if (!is.null(route)) {
      paste0("Log-determinant for ", name, ": ", exact[[route$route]])
    }
  )
}

summary_tests <- function(fit) {
  tested <- Filter(function(name) is_estimated(fit, name), names(fit$spatial))
  first <- fit$first_stage
  test_table(
    if (has_likelihood(fit) && length(tested) > 0) {
      chi_squared_row(
        paste("LR test of", paste(c(tested, 0), collapse = " = ")),
        2 * (fit$log_likelihood - fit$log_likelihood_at_zero), length(tested)
      )
    },
    if (!is.null(first)) {
      p <- stats::pf(first$statistic, first$df1, first$df2, lower.tail = FALSE)
      test_row("First-stage F", first$statistic, first$df1, p)
    },
    if (isTRUE(is.finite(fit$overidentification))) {
      name <- paste0("Overidentification (", if (fit$se == "classical") "Sargan)" else "Hansen)")
      chi_squared_row(name, fit$overidentification, first$df1 - 1)
    },
    if (isTRUE(is.finite(fit$endogeneity))) {
      test_row(
        "Endogeneity of Wy (z)", fit$endogeneity, NA, 2 * stats::pnorm(-abs(fit$endogeneity))
      )
    }
  )
}

#' @export
print.summary.semisar_fit <- function(x, digits = 4, ...) {
  print_lines(x$heading, "")
  if (nrow(x$coefficients) > 0) {
    stats::printCoefmat(x$coefficients, digits = digits, signif.legend = FALSE, ...)
    cat("\n")
  }
  print_lines(
    sprintf(
      "%s: %s%s, p-value %s", x$tests$test, as.character(signif(x$tests$statistic, digits)),
      ifelse(is.na(x$tests$df), "", paste(" on", x$tests$df, "df")),
      vapply(x$tests$p.value, format.pval, character(1), digits = 3)
    ),
    paste0(
      "Residual standard deviation: ", signif(x$sigma, digits),
      if (!is.null(x$log_likelihood)) {
        sprintf("; log-likelihood: %.2f; AIC: %.2f", x$log_likelihood, stats::AIC(x$log_likelihood))
      }
    ),
    x$notes
  )
  invisible(x)
}
