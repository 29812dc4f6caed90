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

se_labels <- c(
  expected = "expected information", observed = "observed information",
  qml = "quasi-ML sandwich", classical = "classical", hc = "heteroskedasticity-robust",
  hac = "spatial HAC", corrected = "corrected for the first stage", yatchew = "Yatchew's",
  robust = "robust to unequal variances (HC3)", driscoll_kraay = "Driscoll and Kraay's"
)

# Prints each string on its own line, folded to the console.
print_lines <- function(...) {
  cat(strwrap(c(...), width = getOption("width"), exdent = 2), sep = "\n")
}

fit_heading <- function(fit) {
  facts <- ask_parts(fit, part_facts)
  weights_line <- function(title, weights) {
    if (is.null(weights)) return(NULL)
    if (is.null(fit$frame[["panel"]]) || !is.null(weights[["period"]])) {
      return(paste(title, describe_weights(one_period(weights))))
    }
    paste0(
      title, " by period, ", counted(length(weights$matrix@x), "link"), " in all, ",
      describe_style(weights)
    )
  }
  c(
    paste(model_labels[[fit$model_name]], "by", facts$estimator$method),
    paste("Formula:", deparse1(stats::formula(fit))),
    describe_further(fit$frame, weights_line),
    weights_line("Error weights:", fit$frame$error_weights),
    describe_panel(fit$frame[["panel"]]), describe_extras(fit$frame, length(term_names(fit)) > 0),
    gather(facts, "heading")
  )
}

#' @rdname semisar_fit
#' @export
print.semisar_fit <- function(x, digits = 4, ...) {
  print_lines(fit_heading(check_fit(x)), "")
  if (length(stats::coef(x)) > 0) print(stats::coef(x), digits = digits)
  invisible(x)
}

#' @rdname semisar_fit
#' @export
summary.semisar_fit <- function(object, ...) {
  check_method_dots(...)
  name <- if (is.name(substitute(object))) deparse1(substitute(object), backtick = TRUE) else "fit"
  object <- check_fit(object)
  table <- shown_coefficients(object)
  is_average <- attr(table, "is_average")
  letter <- statistic_letter(reference_df(object))
  coefficients <- do.call(cbind, table[c("estimate", "std.error", "statistic", "p.value")])
  dimnames(coefficients) <- list(
    table$term, c("Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)"))
  )
  answers <- ask_parts(object, part_summary)
  advice <- c(gather(answers, "advice"), cluster_advice(object))
  maximum <- if (part_traits(object, "estimator")$has_maximum) likelihood_maximum(object)
  parts <- list(
    call = object$call,
    heading = c(fit_heading(object), data_notes(object$frame), gather(answers, "data")),
    coefficients = coefficients[!is_average, , drop = FALSE],
    table = if (any(is_average)) coefficients,
    tests = gather(answers, "tests", test_table), sigma = object$sigma,
    log_likelihood = maximum$log_likelihood,
    notes = c(
      paste0("Standard errors: ", describe_se(object), describe_paths(object)),
      gather(answers, "notes"),
      describe_source(object)
    ),
    advice = sub("(fit", paste0("(", name), advice, fixed = TRUE)
  )
  parts$smooths <- answers$mean$smooths
  parts$outcome <- answers$outcome$parameters
  parts$df <- stats::df.residual(object)
  is_linear <- part_traits(object, "outcome")$is_linear && part_traits(object, "feedback")$is_linear
  if (is_linear) parts$r.squared <- reduced_r_squared(object)
  if (object$estimator == "robust") {
    parts$by_likelihood <- maximum$spatial[free_spatial_names(object)]
  }
  structure(parts, class = "summary.semisar_fit")
}

describe_source <- function(fit) {
  sources <- c(part_facts(fit, "estimator")$source, "citation(\"semisar\")")
  paste("Please cite:", paste(sources, collapse = ", and "))
}

# HC3 is too cautious beside a basis that is later shrunk.
se_label <- function(fit) {
  own <- if (fit$se == "robust") part_traits(fit, "estimator")$robust_errors
  label <- se_labels[[fit$se]]
  c(own, if (has_smooths(fit$frame)) sub("HC3", "HC2", label) else label)[1]
}

describe_se <- function(fit) {
  label <- if (is_clustered(fit)) describe_clusters(fit) else se_label(fit)
  lags <- fit[["hac_lags"]]
  if (!is.null(lags)) {
    label <- paste0(label, ", over ", if (is.finite(lags)) counted(lags, "lag") else "all periods")
  }
  df <- reference_df(fit)
  if (is.null(fit[["cluster_count"]]) && is.null(fit[["kernel_df"]])) return(label)
  own <- fit$parameters[["test_df"]][free_positions(fit)]
  if (length(own) > 0) df <- range(replace(own, is.na(own), df))
  df <- unique(ifelse(df < 100, signif(df, 3), round(df)))
  degrees <- paste(c(df[-length(df)], counted(df[length(df)], "degree")), collapse = " to ")
  paste0(label, "; tests use Student's t on ", degrees, " of freedom")
}

describe_paths <- function(fit) {
  names <- setdiff(names(fit[["score_paths"]]), "tau")
  if (length(names) == 0) return(NULL)
  paste("; integrated score for", paste(names, collapse = " and "))
}

describe_clusters <- function(fit) {
  groups <- counted(fit$cluster_count, "group")
  paste0(if (fit$se == "jackknife") "jackknife, ", if (!is.null(fit$frame[["second_clusters"]])) {
    paste("clustered in two ways, the coarser with", groups)
  } else if (is.null(fit$frame[["clusters"]])) {
    "clustered by unit"
  } else {
    paste("clustered, in", groups)
  })
}

data_notes <- function(frame) {
  aliased <- setdiff(colnames(frame$x)[!frame$estimable], colnames(frame$x)[frame[["absorbed"]]])
  c(
    describe_dropped(frame), describe_gaps(frame), describe_absorbed(frame),
    describe_frame_islands(frame),
    describe_row_sums(frame),
    if (length(aliased) > 0) paste("Not estimated, as collinear:", listing(aliased, shown = 20))
  )
}

describe_measures <- function(x, digits) {
  outcome <- x[["outcome"]]
  number <- function(values) as.character(signif(values, digits))
  likelihood <- if (!is.null(x$log_likelihood)) {
    sprintf("log-likelihood: %.2f; AIC: %.2f", x$log_likelihood, stats::AIC(x$log_likelihood))
  }
  # A robust fit shows the likelihood beside the estimates that maximise it.
  estimates <- x[["by_likelihood"]]
  compared <- if (length(estimates) > 0) {
    values <- listing(paste(names(estimates), "=", number(estimates)))
    title <- if (any(c("tau", "eta") %in% names(estimates))) "By bias-corrected" else "By"
    paste(c(paste(title, "maximum likelihood:", values), likelihood), collapse = "; ")
  }
  measures <- c(
    if (is.null(outcome)) paste("residual standard deviation:", number(x$sigma)),
    if (isTRUE(x[["r.squared"]] >= 0)) sprintf("reduced-form R-squared: %.3f", x$r.squared),
    if (is.null(compared)) likelihood
  )
  c(
    sprintf(
      "%s: %s%s",
      ifelse(outcome$term == "sigma", "Latent standard deviation", paste("Cut", outcome$term)),
      number(as.double(outcome$estimate)),
      ifelse(is.na(outcome$std.error), "", paste0(" (", number(as.double(outcome$std.error)), ")"))
    ),
    if (length(measures) > 0) sub("^(.)", "\\U\\1", paste(measures, collapse = "; "), perl = TRUE),
    compared
  )
}

#' @export
print.summary.semisar_fit <- function(x, digits = 4, ...) {
  print_lines(x$heading, "")
  table <- if (is.null(x[["table"]])) x$coefficients else x$table
  if (nrow(table) > 0) {
    stats::printCoefmat(table, digits = digits, signif.legend = FALSE, ...)
    cat("\n")
  }
  if (!is.null(x$smooths)) print_smooth_tests(x$smooths, digits)
  # The table has the test of one parameter already.
  tests <- x$tests[!grepl("^Wald test of (rho|lambda) = 0$", x$tests$test), ]
  print_lines(
    sprintf(
      "%s: %s%s, p-value %s", tests$test, as.character(signif(tests$statistic, digits)),
      ifelse(is.na(tests$df), "", paste(" on", tests$df, "df")),
      vapply(tests$p.value, format.pval, character(1), digits = 3)
    ),
    describe_measures(x, digits),
    x$notes
  )
  if (length(x$advice) > 0) writeLines(c("", paste("!", x$advice)))
  invisible(x)
}
