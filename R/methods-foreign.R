# Other packages' functions on our fits. Their default methods assume that the coefficients are the
# columns of the formula, or see only coef() and vcov().

# nolint start: object_name_linter, object_length_linter. The generics have names of their own.

# These two give the p-values and limits of summary() and confint(), unless the user asks for
# another covariance or distribution.
#' @rawNamespace S3method(lmtest::coeftest, semisar_fit)
coeftest.semisar_fit <- function(x, vcov. = NULL, df = NULL, ...) {
  table <- lmtest::coeftest.default(upgraded(x), vcov., df, ...)
  if (!is.null(vcov.) || !is.null(df)) return(table)
  own <- coefficient_table(x)
  table[, 3:4] <- as.matrix(own[match(rownames(table), own$term), c("statistic", "p.value")])
  table
}

#' @rawNamespace S3method(lmtest::coefci, semisar_fit)
coefci.semisar_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  limits <- lmtest::coefci.default(upgraded(x), parm, level, vcov., df, ...)
  if (!is.null(vcov.) || !is.null(df)) return(limits)
  limits[] <- stats::confint(x, rownames(limits), level)
  limits
}

#' @rawNamespace S3method(car::Anova, semisar_fit)
Anova.semisar_fit <- function(mod, type = "II", test.statistic = "Chisq", vcov. = NULL,
                              white.adjust = FALSE, ...) {
  check_no_dots(...)
  mod <- with_whole_covariance(check_fit(mod), car_covariance(vcov., white.adjust))
  check_choice(test.statistic, "chisq")
  type <- check_choice(as.character(type), c("ii", "iii", "2", "3"), "type")
  term_tests(mod, marginal = type %in% c("ii", "2"))
}

# Those of the regressors and their lags, as car gives them for lm() with the same case weights,
# and with dummies for the effects.
#' @rawNamespace S3method(car::vif, semisar_fit)
vif.semisar_fit <- function(mod, ...) {
  check_no_dots(...)
  frame <- check_fit(mod)$frame
  design <- frame$design
  terms <- paste0(c("", lag_prefixes(design))[1 + lag_numbers(design)], design$labels)
  used <- frame$estimable & terms != "(Intercept)"
  groups <- split(seq_len(sum(used)), factor(terms[used], unique(terms[used])))
  if (length(groups) < 2) abort("argument", "Variance inflation needs two terms or more. Add one.")
  x <- without_effects(frame, frame$x[, used])
  weights <- standardised(frame, rep(1, nrow(x)))^2
  r <- stats::cov.wt(x, weights / sum(weights), cor = TRUE)$cor
  log_det <- function(at) as.numeric(determinant(r[at, at, drop = FALSE])$modulus)
  factors <- exp(
    vapply(groups, function(at) log_det(at) + log_det(-at), numeric(1)) - log_det(TRUE)
  )
  df <- lengths(groups)
  if (all(df == 1)) {
    factors
  } else {
    cbind(GVIF = factors, Df = df, "GVIF^(1/(2*Df))" = factors^(0.5 / df))
  }
}

# A fixed rho has a value and no variance.
#' @rawNamespace S3method(car::linearHypothesis, semisar_fit)
linearHypothesis.semisar_fit <- function(model, hypothesis.matrix, rhs = NULL, test = NULL,
                                         vcov. = NULL, ..., white.adjust = FALSE) {
  car_arguments <- intersect(...names(), names(formals(car::linearHypothesis.default)))
  if (length(car_arguments) < ...length()) {
    refuse_unknown(setdiff(...names(), car_arguments), result_arguments)
  }
  model <- with_covariance(model, car_covariance(vcov., white.adjust))
  known <- which(!is.na(model$parameters$values))
  model <- with_parameters(model, covariance = working_covariance(model, known), positions = known)
  table <- car::linearHypothesis.default(model, hypothesis.matrix, rhs, c(test, "Chisq")[1], ...)
  if ("error.df" %in% car_arguments) return(table)
  if (is.character(hypothesis.matrix)) {
    hypothesis.matrix <- car::makeHypothesis(names(stats::coef(model)), hypothesis.matrix, rhs)
  }
  positions <- coefficient_positions(model)
  weights <- rbind(hypothesis.matrix)[1, ]
  if (!is.null(names(weights))) weights <- weights[names(weights) != "*rhs*"]
  if (length(weights) < length(positions)) positions <- intersect(positions, known)
  single <- list(map = whole_gradient(model, t(weights), positions), gaps = attr(table, "value")[1])
  with_own_test(with_reference_p_values(table, model, test), 2, model, single, test)
}

#' @rawNamespace S3method(car::linearHypothesis, semisar_impacts)
linearHypothesis.semisar_impacts <- function(model, ..., test = NULL) {
  table <- car::linearHypothesis.default(model, ..., test = "Chisq")
  if (identical(test, "Chisq")) return(table)
  fit <- list(se = c(attr(model, "model")$se, "")[1])
  df <- c(if (table$Df[2] > 1) attr(model, "model")$reference_df, min(kept_rows(model)$df))[1]
  table[[ncol(table)]] <- wald_p_value(fit, table$Chisq, table$Df, df)
  table
}

# lmtest counts the coefficients that are not NA, and so needs a covariance of only those.
#' @rawNamespace S3method(lmtest::waldtest, semisar_fit)
waldtest.semisar_fit <- function(object, ..., vcov = NULL, test = NULL, name = NULL) {
  fits <- c(list(object), Filter(function(x) inherits(x, "semisar_fit"), list(...)))
  for (j in seq_along(fits)[-1]) check_nested_by_name(fits[j - 1:0])
  is_own <- is.null(vcov)
  if (is_own) vcov <- function(fit) stats::vcov(fit, complete = FALSE)
  # lmtest shows the fits that it makes only to the function that names them.
  fits <- list()
  naming <- function(fit) {
    fits <<- c(fits, list(fit))
    if (is.null(name)) paste(deparse(stats::formula(fit)), collapse = "\n") else name(fit)
  }
  table <- lmtest::waldtest.default(
    object, ..., vcov = vcov, test = c(test, "Chisq")[1], name = naming
  )
  table <- with_reference_p_values(table, object, test)
  for (row in which(is_own & abs(table$Df) == 1)) {
    pair <- fits[if (table$Df[row] > 0) row - 1:0 else row - 0:1]
    large <- upgraded(pair[[2]])
    estimates <- lapply(pair, stats::coef, complete = FALSE)
    gap <- estimates[[2]][setdiff(names(estimates[[2]]), names(estimates[[1]]))]
    single <- list(map = t(names(large$parameters$values) %in% names(gap)) + 0, gaps = gap)
    table <- with_own_test(table, row, large, single, test)
  }
  table
}

# nolint end

# A table of Wald tests from car or lmtest, with the p-values of the fit's reference distribution.
# Asking for "Chisq" keeps those of the chi-squared.
with_reference_p_values <- function(table, fit, test) {
  fit <- upgraded(fit)
  if (!is.finite(reference_df(fit)) || isTRUE(startsWith("Chisq", c(test, "F")[1]))) return(table)
  q <- abs(table$Df)
  statistic <- if (is.null(table[["F"]])) table$Chisq else q * table[["F"]]
  df <- pmin(table$Res.Df, c(NA, utils::head(table$Res.Df, -1)))
  if (is_clustered(fit)) df <- reference_df(fit)
  table[[ncol(table)]] <- wald_p_value(fit, statistic, q, df)
  if (!is_clustered(fit)) fit$df.residual <- min(df, na.rm = TRUE)
  attr(table, "heading") <- c(attr(table, "heading"), describe_reference(fit))
  table
}

# Such a table, in which a `row` that has one restriction has the test of the coefficient table.
with_own_test <- function(table, row, fit, restriction, test) {
  is_asked <- abs(table$Df[row]) == 1 && !isTRUE(startsWith("Chisq", c(test, "F")[1]))
  if (!is_asked || length(restriction$gaps) != 1 || !has_own_references(fit)) return(table)
  statistic <- restriction_statistic(fit, restriction)
  table[row, ncol(table) - 1:0] <- c(statistic, wald_p_value(fit, statistic, 1))
  table
}

# waldtest() tests that the coefficients which one fit lacks by name are zero.
check_nested_by_name <- function(fits) {
  check_comparable(fits[[1]], fits[[2]])
  sizes <- vapply(fits, function(fit) sum(!is.na(stats::coef(fit))), numeric(1))
  fits <- fits[order(sizes)]
  restriction <- restriction_of(fits[[1]], fits[[2]])
  if (is.character(restriction)) {
    abort("argument", "Neither fit contains the other, as ", restriction, ". Use AIC().")
  }
  names <- lapply(fits, function(fit) names(stats::coef(fit)))
  by_name <- !restriction$smooth && all(restriction$shift == 0) && is.null(restriction$lagged) &&
    !any(names(restriction$held) %in% spatial_names(fits[[1]])) &&
    (is.null(restriction$lags) || all(names[[1]] %in% names[[2]]))
  if (by_name) return(invisible())
  abort("argument", "The fits differ in more than some coefficients being zero. Use anova().")
}

# bptest(), jtest() and their kin are not generic. They take the model frame and fit least squares.
refuse_refitting <- function() {
  abort(
    "argument", "bptest(), jtest() and lmtest's other diagnostics would test least squares, and ",
    "not this fit. Use spatial_tests(fit), which has the Breusch-Pagan test, or anova() with a ",
    "model that holds both."
  )
}
