#' Binary, ordered, censored and count outcomes
#'
#' With `family`, [sar()], [sdm()] and [sar_error()] model a latent variable
#' \deqn{z = \rho W z + X \beta + W X \theta + e,} or its error form, which the response shows in
#' part. The errors are normal, with one variance. `vignette("outcomes")` has examples.
#'
#' | `family` | The response | Also estimated |
#' |---|---|---|
#' | `"probit"` | 0 or 1, logical, or two levels: whether \eqn{z > 0} | Nothing: \eqn{\sigma = 1} |
#' | `"probit"` | `cbind(successes, failures)`, with probability \eqn{\Phi(z)} | \eqn{\sigma} |
#' | `"ordered"` | A factor, or numbers: the class of \eqn{z} | The cuts; the first is 0 |
#' | `"tobit"` | \eqn{z}, or the limit of `censor` that it passes | \eqn{\sigma} |
#' | `"poisson"` | A count with mean \eqn{E e^z} | \eqn{\sigma}, the overdispersion |
#'
#' For counts, write the exposure as `offset(log(E))`. It stays outside the feedback, so that a
#' unit's rate does not depend on its neighbours' populations. An ordered factor whose classes are
#' words in the order of the alphabet is refused, since `factor()` gives that order unasked.
#'
#' The likelihood is approximated by expectation propagation, with a correction for pairs of
#' neighbours; see section 16 of `vignette("methods")`. It uses no random numbers. It factorises a
#' sparse matrix some 40 times, so weights with many long-range links can be too large. Standard
#' errors come from the observed information. The one variance of the latent errors is a part of the
#' model, so there is no robust estimator, and unequal variances bias it.
#'
#' Pooled panels, dummies and fixed splines such as `splines::ns(x, 4)` work. Absorbed effects,
#' penalised smooths, case weights, instruments and several matrices do not. A row that lacks only
#' its response stays in `W`; see [semisar_missing].
#'
#' @section After the fit:
#' [coef()] has \eqn{\rho} and the coefficients of the latent variable. [summary()] and [tidy()] add
#' the cuts and \eqn{\sigma}. [anova()] gives likelihood-ratio tests within one family.
#'
#' [impacts()] are on the probability, on that of each class, or on the expected value. A factor, or
#' a column of zeros and ones, gets the difference from its base level. By default, limits and
#' p-values are percentiles over a fixed set of normal draws of the parameters. Beyond 2,500 rows
#' they are the delta method's, unless \eqn{\rho} is within 20 standard errors of its bound.
#' `se = "delta"` or `"simulation"` chooses. Standard errors are always the delta method's.
#'
#' [predict()][predict.semisar_fit] gives the same quantity, as a matrix for an ordered outcome.
#' With `type = "reduced"` or `"response"` it uses the regressors alone, and with `"blup"` also the
#' other units' responses. `"link"` is the mean of \eqn{z}, plus any log of the exposure.
#'
#' [fitted()] is each unit's expected response given those of the others, and counts the classes of
#' an ordered outcome from 1. [residuals()] are of type `"response"`, `"pearson"`, or `"latent"` for
#' the expected \eqn{e}. [simulate()] draws responses.
#'
#' @section Errors and warnings:
#' Regressors that predict some responses perfectly leave the likelihood without a maximum, and are
#' an error. There is a warning with fewer than 15 events, with \eqn{\rho} beyond 97% of its bound,
#' and for counts without overdispersion, whose \eqn{\sigma} is then held near zero.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(baltimore, package = "spData")
#' W <- weights_knn(baltimore[c("X", "Y")], 5)
#' spatial_tests(glm(AC ~ AGE + SQFT, binomial("probit"), baltimore), W)
#' fit <- sar(AC ~ AGE + SQFT, baltimore, W, family = "probit")
#' summary(fit)
#' impacts(fit)
#' @name semisar_outcomes
NULL
