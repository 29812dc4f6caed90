#' Compare fits, or test the terms of one
#'
#' With several fits, tests each against the one before it by the likelihood ratio. With one, gives
#' a Wald test for each term, together with its Durbin lag.
#'
#' The fits must be of the same response and rows. A p-value is given only where the smaller model's
#' coefficients are among the larger one's, with the same weights, or where an error model is
#' compared with the SDM that contains it; otherwise use the AIC. If a fit has no likelihood, the
#' test is the Wald test, in the larger fit, of the coefficients that the smaller lacks.
#'
#' For varying coefficients and smooth terms, the chi-squared distribution on the effective degrees
#' of freedom is a rough guide; [glr_test()] and the table for one fit hold their level.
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
  fits <- list(check_fit(object), ...)
  if (length(fits) == 1) return(term_tests(object))
  for (fit in fits[-1]) check_comparable(object, fit)
  likelihoods <- lapply(fits, function(fit) {
    if (inherits(fit, "lm") || (has_likelihood(fit) && fit$se != "cluster")) stats::logLik(fit)
  })
  known <- function(get) vapply(likelihoods, function(l) if (is.null(l)) NA else get(l), numeric(1))
  table <- data.frame(
    Parameters = known(function(l) attr(l, "df")), logLik = known(as.numeric),
    AIC = known(stats::AIC)
  )
  tests <- vapply(seq_along(fits)[-1], function(row) {
    pair_test(fits[row - 1:0], table[row - 1:0, ])
  }, numeric(2))
  models <- vapply(fits, function(fit) {
    paste0(if (inherits(fit, "lm")) "OLS" else fit$model_name, ", ", deparse1(stats::formula(fit)))
  }, character(1))
  title <- if (anyNA(table$logLik)) "Wald tests\n" else "Likelihood ratio tests\n"
  anova_table(
    cbind(table, chi_squared_columns(c(NA, tests[1, ]), c(NA, tests[2, ]))),
    c(title, paste0("Model ", seq_along(fits), ": ", models, collapse = "\n"))
  )
}

anova_table <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

chi_squared_columns <- function(df, statistic) {
  p <- stats::pchisq(statistic, df, lower.tail = FALSE)
  data.frame(Df = df, Chisq = statistic, "Pr(>Chisq)" = p, check.names = FALSE)
}

check_comparable <- function(first, fit) {
  if (!class(fit)[1] == "lm") check_fit(fit, maker = "lm() or a model of this package")
  if (!isTRUE(all.equal(sort(first$frame$y), sort(response_of(stats::model.frame(fit)))))) {
    abort(
      "argument", "The fits must be of the same response and rows, but differ (",
      stats::nobs(first), " and ", stats::nobs(fit), " rows). Refit them with one `subset`."
    )
  }
  if (!isTRUE(all.equal(sort(unname(stats::weights(first))), sort(unname(stats::weights(fit)))))) {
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
  list(sort(names(frame$design$groups)), isTRUE(frame[["panel"]]$random))
}

# A regressor that has the name of a spatial parameter is told from it by back quotes.
quoted_apart <- function(names) sub("^(rho|lambda|tau|eta)$", "`\\1`", names)

# A name for each coefficient that means the same in every fit.
coefficient_labels <- function(fit, columns = colnames(fit$frame$x)) {
  if (inherits(fit, "lm")) return(quoted_apart(names(stats::coef(fit))))
  shown <- !is.na(fit$places)
  replace(names(fit$coefficients), fit$places[shown], quoted_apart(columns[shown]))
}

estimated_names <- function(fit) {
  if (inherits(fit, "lm")) return(coefficient_labels(fit)[!is.na(stats::coef(fit))])
  c(coefficient_labels(fit)[fit$free], gather(ask_parts(fit, part_facts), "terms"))
}

# The degrees of freedom and the statistic for two fits, or NA if neither contains the other.
pair_test <- function(fits, measures) {
  labels <- lapply(fits, estimated_names)
  by_size <- order(lengths(labels))
  small <- labels[[by_size[1]]]
  large <- labels[[by_size[2]]]
  larger <- fits[[by_size[2]]]
  common_factor <- !"rho" %in% small && !"lambda" %in% large &&
    all(sprintf("lag.%s", setdiff(small, c("lambda", "(Intercept)"))) %in% large)
  wanted <- if (common_factor && !anyNA(measures$logLik)) sub("^lambda$", "rho", small) else small
  extra <- setdiff(large, wanted)
  if (!all(wanted %in% large) || length(extra) == 0 || !share_weights(fits)) return(c(NA, NA))
  if (!anyNA(measures$logLik)) {
    # A smooth that is added can make the others smoother by more than it takes.
    df <- diff(measures$Parameters[by_size])
    return(if (df >= 0) c(df, 2 * diff(measures$logLik[by_size])) else c(NA, NA))
  }
  places <- match(extra, coefficient_labels(larger))
  if (anyNA(places)) c(NA, NA) else wald_statistic(larger, places)
}

share_weights <- function(fits) {
  if (any(vapply(fits, inherits, logical(1), "lm"))) return(TRUE)
  both_have_errors <- all(vapply(fits, function(fit) "lambda" %in% names(fit$spatial), logical(1)))
  plain_error <- any(vapply(fits, function(fit) {
    identical(names(fit$spatial), "lambda") && !has_durbin(fit$frame$design)
  }, logical(1)))
  same <- function(get) isTRUE(all.equal(get(fits[[1]]$frame), get(fits[[2]]$frame)))
  (!both_have_errors || same(error_matrix)) &&
    ((both_have_errors && plain_error) || same(function(frame) frame$weights$matrix))
}

# With `marginal`, a term is tested as if the interactions that contain it were not in the model.
term_tests <- function(fit, marginal = FALSE) {
  labels <- coefficient_labels(fit, fit$frame$design$labels)
  tested <- fit$free & labels != "(Intercept)"
  terms <- split(which(tested), factor(labels[tested], unique(labels[tested])))
  variables <- lapply(names(terms), function(label) {
    if (!label %in% fit$frame$design$labels) return(label)
    as.character(used_in(stats::terms(stats::reformulate(label))))
  })
  tests <- vapply(seq_along(terms), function(term) {
    contains <- vapply(variables, function(other) all(variables[[term]] %in% other), logical(1))
    higher <- if (marginal) unlist(terms[setdiff(which(contains), term)])
    together <- wald_statistic(fit, c(terms[[term]], higher))
    if (is.null(higher)) together else together - wald_statistic(fit, higher)
  }, numeric(2))
  table <- chi_squared_columns(tests[1, ], tests[2, ])
  rownames(table) <- names(terms)
  if (has_smooths(fit$frame)) {
    smooths <- smooth_tests(fit)
    table[smooths$term, ] <- smooths[c("df", "statistic", "p.value")]
  }
  anova_table(table, "Wald tests of terms, each with its Durbin lag\n")
}
