#' Binary, ordered, censored and count outcomes
#'
#' With `family`, [sar()], [sdm()], [sar_error()] and [slx()] model a latent variable
#' \deqn{z = \rho W z + X \beta + W X \theta + e,} or its error form, which the response shows in
#' part. The errors are normal. Section 16 of `vignette("methods")` gives the likelihood, which is
#' approximated by expectation propagation and uses no random numbers.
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
#' unit's rate does not depend on its neighbours' populations. If counts up to 9 are suppressed,
#' record them as 9 and give `censor = c(9, Inf)`. Any zeros in the data are then taken as
#' published, and the suppressed counts as 1 to 9.
#'
#' Standard errors are robust to unequal variances, and in a panel clustered by unit. Unequal
#' variances still bias the estimates, most of all a probit's. `se = "observed"` gives the
#' information matrix, and likelihood-ratio tests. Each fit factorises a sparse matrix some 40
#' times, so weights with many long-range links can be too large.
#'
#' @section Effects and clusters:
#' Dummies for small groups bias these models. So `effects`, and `factor(unit)` in a panel, are
#' integrated out: they are taken as normal around a linear function of each group's mean
#' regressors, and may cluster on the map. The assumption matters less as the groups grow. A factor
#' with few levels, such as the period, stays a set of dummies. `random = TRUE` gives independent
#' normal effects.
#'
#' A shock that neighbours share would pass for feedback. So where \eqn{\rho} is estimated,
#' `cluster` also gives each cluster a normal shock in each period.
#'
#' @section After the fit:
#' [coef()] is on the latent scale. [summary()] and [tidy()] add the cuts and \eqn{\sigma}, and for
#' counts the summary tests the zeros and the dispersion. [spatial_tests()] tests the residuals.
#'
#' [impacts()] are on the probability, on that of each class, or on the expected value. They average
#' over the effects given the data, and for counts over the rates given the data. Counts also have
#' `type = "percent"`. A factor, or a column of zeros and ones, gets the difference from its base
#' level. With one matrix and up to 2,500 rows, or with \eqn{\rho} within 20 standard errors of its
#' bound, limits are percentiles over fixed draws of the parameters. `se` overrules that.
#'
#' [predict()][predict.semisar_fit] gives the expected response, as a matrix for an ordered outcome:
#' from the regressors and effects, or with `type = "blup"` also from the other units' responses.
#' `"link"` is the mean of \eqn{z}, plus any log of the exposure. [fitted()] is the `"blup"`, with
#' ordered classes counted from 1. For counts it is the expected rate given all the data.
#' [residuals()] are of type `"response"`, `"pearson"`, or `"latent"` for the expected \eqn{e}.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(baltimore, package = "spData")
#' W <- weights_knn(baltimore[c("X", "Y")], 5)
#' spatial_tests(glm(AC ~ AGE + SQFT, binomial("probit"), baltimore), W)
#' fit <- sar(AC ~ AGE + SQFT, baltimore, W, family = "probit")
#' summary(fit)
#' impacts(fit)
#' @name semisar_outcomes
NULL
