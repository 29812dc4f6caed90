#' Compare fits, or test the terms of one
#'
#' With several fits of the same rows, tests each against the one before it, if either contains the
#' other. An SDM contains the error model. With one fit, gives a Wald test for each term, together
#' with its Durbin lag.
#'
#' The test is Wald's, with the covariance and the [reference distribution][semisar_fit] of the
#' larger fit. It is the likelihood ratio if both fits assume independent errors of one variance.
#' For a smooth part, that ratio is only a rough guide.
#'
#' @param object A fit.
#' @param ... Further fits, from this package or from [lm()].
#' @param test `NULL`, `"Chisq"` or `"LRT"`, which all give the same table.
#' @return A data frame of class `anova`. For one fit it has a row for each term, and the columns
#'   `Df`, `Chisq` and `Pr(>Chisq)`. For several it has a row for each fit, and `Parameters`,
#'   `logLik` and `AIC` before those.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' lag <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' durbin <- update(lag, durbin = TRUE)
#' anova(lag, durbin)
#' anova(durbin)
#' @export
anova.semisar_fit <- function(object, ..., test = NULL) {
  if (!is.null(test)) check_choice(test, c("chisq", "lrt"))
  fits <- lapply(list(check_fit(object), ...), upgraded)
  if (length(fits) == 1) return(term_tests(fits[[1]]))
  for (fit in fits[-1]) check_comparable(fits[[1]], fit)
  likelihoods <- lapply(fits, known_log_likelihood)
  known <- function(get) vapply(likelihoods, function(l) if (is.null(l)) NA else get(l), numeric(1))
  table <- data.frame(
    Parameters = known(function(l) attr(l, "df")), logLik = known(as.numeric),
    AIC = known(stats::AIC)
  )
  tests <- lapply(seq_along(fits)[-1], function(row) pair_test(fits[row - 1:0]))
  reasons <- lapply(seq_along(tests), function(row) {
    sprintf("Models %d and %d have no test: %s.", row, row + 1, tests[[row]]$reason)
  })
  models <- vapply(fits, function(fit) {
    paste0(if (inherits(fit, "lm")) "OLS" else fit$model_name, ", ", deparse1(stats::formula(fit)))
  }, character(1))
  title <-
    if (all(vapply(fits, compares_likelihoods, NA))) "Likelihood ratio tests\n" else wald_title
  anova_table(
    cbind(table, test_columns(c(list(no_test(NULL)), tests))),
    c(
      title, paste0("Model ", seq_along(fits), ": ", models, collapse = "\n"),
      strwrap(c(unique(gather(tests, "reference")), unlist(reasons)), exdent = 2)
    )
  )
}

compares_likelihoods <- function(fit) inherits(fit, "lm") || has_likelihood_ratio(fit)

wald_title <- "Wald tests, each with the covariance of the larger fit\n"

anova_table <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# A test is a list of `df`, `statistic` and `p`, with any line on its `reference` distribution.
test_columns <- function(tests) {
  column <- function(name) as.double(gather(tests, name))
  data.frame(
    Df = column("df"), Chisq = column("statistic"), "Pr(>Chisq)" = column("p"), check.names = FALSE
  )
}

no_test <- function(reason) list(df = NA, statistic = NA, p = NA, reason = reason)

wald_test <- function(fit, statistic, df) {
  if (inherits(fit, "lm")) fit <- list(se = "classical", df.residual = fit$df.residual)
  p <- wald_p_value(fit, statistic, df)
  if (is.na(p)) return(replace(no_test(describe_singular(fit, df)), "df", df))
  list(df = df, statistic = c(statistic), p = p, reference = describe_reference(fit))
}

check_comparable <- function(first, fit) {
  if (class(fit)[1] != "lm") check_fit(fit, maker = "lm() or a model of this package")
  if (!is_same(outcome_key(first), outcome_key(fit))) {
    abort(
      "argument", "The fits have different families, limits or exposures, so neither contains the ",
      "other. For a model without the spatial lag, use `rho = 0`."
    )
  }
  span <- in_order_like(model_span(fit), model_span(first))
  if (is.null(span)) {
    abort(
      "argument", "The fits must be of the same response and rows, but differ (",
      stats::nobs(first), " and ", stats::nobs(fit), " rows). Refit them with one `subset`."
    )
  }
  if (!is_same(span$weights, first$frame[["case_weights"]])) {
    abort(
      "argument", "The fits have different `weights`, so neither contains the other. Use AIC()."
    )
  }
  if (!identical(effects_key(first), effects_key(fit))) {
    abort(
      "argument", "The fits have different effects, so neither their likelihoods nor their ",
      "coefficients can be compared. Give them the same; summary() of a fit with `random = TRUE` ",
      "tests it against fixed effects."
    )
  }
}

effects_key <- function(fit) {
  frame <- if (!inherits(fit, "lm")) fit$frame
  list(sort(effect_labels(frame$design)), isTRUE(frame[["panel"]]$random))
}

# A regressor that has the name of a spatial parameter is told from it by back quotes.
quoted_apart <- function(names) sub("^(rho|lambda|tau|eta)$", "`\\1`", names)

# The term of each coefficient.
coefficient_terms <- function(fit) {
  shown <- !is.na(column_positions(fit))
  labels <- quoted_apart(fit$frame$design$labels[shown])
  replace(names(parameters_of(fit)$values), column_positions(fit)[shown], labels)
}

# The test of whichever of two fits the other contains.
pair_test <- function(fits) {
  restrictions <- list(restriction_of(fits[[2]], fits[[1]]), restriction_of(fits[[1]], fits[[2]]))
  contains <- !vapply(restrictions, is.character, logical(1))
  if (all(contains)) return(no_test("they are the same model"))
  if (!any(contains)) {
    sizes <- vapply(fits, function(fit) sum(!is.na(stats::coef(fit))), numeric(1))
    return(no_test(paste("neither is nested in the other, as", restrictions[[which.max(sizes)]])))
  }
  large <- fits[[which(contains)]]
  small <- fits[[which(!contains)]]
  if (compares_likelihoods(large) && compares_likelihoods(small)) {
    sizes <- lapply(fits, function(fit) attr(stats::logLik(fit), "nobs"))
    if (sizes[[1]] == sizes[[2]]) return(ratio_test(small, large))
  }
  nested_wald_test(large, restrictions[[which(contains)]])
}

# A restriction of smooth terms is tested in a fit of their whole basis, since a penalty that the
# data have chosen shrinks towards the null. Only the robust estimator has such a fit.
nested_wald_test <- function(large, restriction) {
  straightens <- restriction$smooth && restriction$straightens
  linear <- if (straightens) {
    line_restriction(large, restriction)
  } else if (!restriction$smooth) {
    linear_restriction(large, restriction)
  }
  is_penalised <- isTRUE(linear$touches_basis) && !is.null(large[["smooth_tests"]])
  if (is_penalised && is_robust(large)) {
    return(nested_wald_test(refitted_by(large, "robust", large$se, whole = TRUE), restriction))
  }
  if (is.null(linear) || is_penalised) {
    return(no_test(paste(
      "they differ in a smooth part, which these fits cannot test. Use anova() of the larger fit",
      "alone, glr_test() or linearity_test()"
    )))
  }
  statistic <- if (length(linear$gaps) > 0) restriction_statistic(large, linear) else 0
  if (!straightens) return(wald_test(large, statistic, length(linear$gaps)))
  bend <- linearity_rows(large)$linearity
  if (is.null(bend)) return(no_test("the data are too few for a test of linearity"))
  test <- wald_test(large, c(statistic) + bend$statistic, length(linear$gaps) + bend$df)
  replace(test, "reference", list(c(test$reference, "Linearity has the test of linearity_test().")))
}

# What a linear model restricts in a nonlinear one besides the bend of f: some coefficients, and
# perhaps the average slope. Under the null, their estimates are independent of the score for a
# bend, so the two statistics add.
line_restriction <- function(fit, restriction) {
  rest <- linear_restriction(fit, replace(restriction, "held", list(numeric())))
  if (!"rho" %in% names(restriction$held)) return(rest)
  slope <- average_slope(fit)
  replace(rest, c("map", "gaps"), list(
    rbind(slope$gradient, rest$map), c(slope$estimate - restriction$held[["rho"]], rest$gaps)
  ))
}

# For least squares, the likelihood ratio is a function of the F statistic, whose p-value is exact.
ratio_test <- function(small, large) {
  likelihoods <- lapply(list(small, large), stats::logLik)
  statistic <- max(2 * diff(unlist(likelihoods)), 0)
  df <- max(tested_size(large) - tested_size(small), 1)
  left <- stats::df.residual(large)
  if (is.null(left)) {
    p <- stats::pchisq(statistic, df, lower.tail = FALSE)
    return(list(df = df, statistic = statistic, p = p))
  }
  wald <- left * expm1(statistic / attr(likelihoods[[2]], "nobs"))
  replace(wald_test(large, wald, df), "statistic", statistic)
}

# A penalised term counts by tr(2 F - F F), where F gives its effective degrees of freedom.
tested_size <- function(fit) {
  tests <- fit[["smooth_tests"]]
  extra <- if (!is.null(tests)) sum(tests$df) - sum(smooth_df(fit))
  sum(attr(stats::logLik(fit), "df"), extra)
}

# With `marginal`, a term is tested as if the interactions that contain it were not in the model.
term_tests <- function(fit, marginal = FALSE) {
  labels <- coefficient_terms(fit)
  tested <- setdiff(free_positions(fit), which(labels == "(Intercept)"))
  terms <- split(tested, factor(labels[tested], unique(labels[tested])))
  variables <- lapply(names(terms), function(label) {
    if (!label %in% fit$frame$design$labels) return(label)
    as.character(used_in(stats::terms(stats::reformulate(label))))
  })
  tests <- lapply(seq_along(terms), function(term) {
    contains <- vapply(variables, function(other) all(variables[[term]] %in% other), logical(1))
    higher <- if (marginal) unlist(terms[setdiff(which(contains), term)])
    wald <- wald_statistic(fit, c(terms[[term]], higher))
    if (!is.null(higher)) {
      wald <- joint_form(fit, c(terms[[term]], higher)) - joint_form(fit, higher)
    }
    wald_test(fit, wald, length(terms[[term]]))
  })
  table <- test_columns(tests)
  rownames(table) <- names(terms)
  reasons <- Map(sprintf, "`%s` has no test: %s.", names(terms), lapply(tests, `[[`, "reason"))
  if (has_smooths(fit$frame)) {
    smooths <- smooth_tests(fit)
    table[smooths$term, ] <- smooths[c("df", "statistic", "p.value")]
    blank <- smooths[is.na(smooths$p.value), ]
    reasons <- c(reasons, sprintf(
      "`%s` has no test: %s.", blank$term, vapply(blank$df, describe_singular, "", fit = fit)
    ))
  }
  anova_table(table, c(
    "Wald tests of terms, each with its Durbin lag\n", describe_reference(fit),
    unlist(reasons, use.names = FALSE)
  ))
}
