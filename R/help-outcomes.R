#' Binary, ordered, censored and count outcomes
#'
#' With `family`, [sar()], [sdm()], [sar_error()] and [slx()] model a normal latent variable \deqn{z
#' = \rho W z + X \beta + W X \theta + e,} or its error form, which the response shows in part. See
#' `vignette("outcomes")`.
#'
#' | `family` | The response | Also estimated |
#' |---|---|---|
#' | `"probit"` | 0 or 1, logical, or two levels: whether \eqn{z > 0} | Nothing: \eqn{\sigma = 1} |
#' | `"probit"` | `cbind(successes, failures)`, with probability \eqn{\Phi(z)} | \eqn{\sigma} |
#' | `"ordered"` | A factor, or numbers: the class of \eqn{z} | The cuts; the first is 0 |
#' | `"tobit"` | \eqn{z}, or the limit of `censor` that it passes | \eqn{\sigma} |
#' | `"poisson"` | A count with mean \eqn{E e^z} | \eqn{\sigma}, the overdispersion |
#'
#' Write the exposure of counts as `offset(log(E))`, which stays outside the feedback. If counts
#' from 1 to 9 are suppressed, record them as 9 and give `censor = c(9, Inf)`. Without any zeros in
#' the data, those count as suppressed too.
#'
#' Standard errors are robust, and in a panel clustered by unit, but unequal variances still bias
#' the estimates. `se = "observed"` gives the information matrix, and likelihood-ratio tests. Each
#' fit takes some 40 factorisations, so weights with many long-range links can be too large.
#'
#' @section Effects and clusters:
#' Dummies for small groups bias these models. So `effects`, and `factor(unit)` in a panel, are
#' taken as normal around a linear function of each group's mean regressors, and may cluster on the
#' map. A factor with few levels stays a set of dummies. Where \eqn{\rho} is estimated, `cluster`
#' also gives each cluster a shock in each period, which would otherwise pass for feedback.
#'
#' @section After the fit:
#' [coef()] is on the latent scale, and [summary()] adds the cuts and \eqn{\sigma}. [impacts()] are
#' on the probability of each class, or on the expected value. They average over the effects and the
#' rates given the data. With up to 2,500 rows, or near a bound of \eqn{\rho}, their limits are
#' percentiles over fixed draws, unless `se` is given.
#'
#' [predict()][predict.semisar_fit] gives the expected response, as a matrix for an ordered outcome,
#' or with `type = "link"` the mean of \eqn{z} plus any offset. [fitted()] also uses the other
#' units' responses, and for counts the unit's own. [residuals()] are of type `"response"`,
#' `"pearson"` or `"latent"`.
#'
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(baltimore, package = "spData")
#' W <- weights_knn(baltimore[c("X", "Y")], 5)
#' spatial_tests(glm(AC ~ AGE + SQFT, binomial("probit"), baltimore), W)
#' fit <- sar(AC ~ AGE + SQFT, baltimore, W, family = "probit")
#' summary(fit)
#' impacts(fit)
#' @name semisar_outcomes
NULL
