# Other packages' functions on our fits. Their default methods assume that the coefficients are the
# columns of the formula, or see only coef() and vcov().

# nolint start: object_name_linter. The generics have names of their own.

# These two give the p-values and limits of summary() and confint(), unless the user asks for
# another covariance or distribution.
#' @rawNamespace S3method(lmtest::coeftest, semisar_nonlinear)
coeftest.semisar_nonlinear <- function(x, vcov. = NULL, df = NULL, ...) {
  table <- NextMethod()
  if (!is.null(vcov.) || !is.null(df)) return(table)
  table[, 4] <- coefficient_table(x)$p.value
  table
}

#' @rawNamespace S3method(lmtest::coefci, semisar_nonlinear)
coefci.semisar_nonlinear <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  limits <- NextMethod()
  if (!is.null(vcov.) || !is.null(df)) return(limits)
  limits[] <- stats::confint(x, rownames(limits), level)
  limits
}

#' @rawNamespace S3method(car::Anova, semisar_fit)
Anova.semisar_fit <- function(mod, type = "II", test.statistic = "Chisq", ...) {
  check_no_dots(...)
  check_choice(test.statistic, "chisq")
  type <- check_choice(as.character(type), c("ii", "iii", "2", "3"), "type")
  term_tests(check_fit(mod), marginal = type %in% c("ii", "2"))
}

# Those of the regressors and their lags, as car gives them for lm().
#' @rawNamespace S3method(car::vif, semisar_fit)
vif.semisar_fit <- function(mod, ...) {
  check_no_dots(...)
  frame <- check_fit(mod)$frame
  design <- frame$design
  lagged <- seq_along(design$labels) > length(design$constant)
  terms <- paste0(ifelse(lagged, "lag.", ""), design$labels)
  used <- frame$estimable & terms != "(Intercept)"
  groups <- split(seq_len(sum(used)), factor(terms[used], unique(terms[used])))
  if (length(groups) < 2) abort("argument", "Variance inflation needs two terms or more. Add one.")
  r <- stats::cor(frame$x[, used])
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
linearHypothesis.semisar_fit <- function(model, hypothesis.matrix, ...) {
  known <- !is.na(model$coefficients)
  model$covariance[known, known] <- working_covariance(model)[known, known]
  NextMethod()
}

# lmtest counts the coefficients that are not NA, and so needs a covariance of only those.
#' @rawNamespace S3method(lmtest::waldtest, semisar_fit)
waldtest.semisar_fit <- function(object, ..., vcov = NULL) {
  for (other in Filter(function(x) inherits(x, "semisar_fit"), list(...))) {
    if (!share_weights(list(object, other))) {
      abort(
        "argument", "The fits have different weights, so neither contains the other. Use AIC()."
      )
    }
  }
  if (is.null(vcov)) vcov <- function(fit) stats::vcov(fit, complete = FALSE)
  lmtest::waldtest.default(object, ..., vcov = vcov)
}

# nolint end

# bptest() and its kin are not generic. They take the model frame and fit least squares to it.
refuse_refitting <- function(caller) {
  if (environmentName(topenv(caller)) != "lmtest" || !exists("formula", caller, inherits = FALSE)) {
    return(invisible())
  }
  if (!inherits(caller$formula, "semisar_fit")) return(invisible())
  abort(
    "argument", "bptest() and lmtest's other diagnostics would test the residuals of least ",
    "squares, not those of this fit. Use spatial_tests(fit), which has the Breusch-Pagan test."
  )
}
