# Every rule on which arguments combine.

# A call breaks a rule `when` that formula is true of its resolved_choices(). `reason` says why,
# with {} around R code that reads them too. `...` are changes to the call that may mend it, in
# order of preference: NULL leaves an option out, and TRUE adds one. remedies() checks that they do.
rule <- function(when, reason, ..., kind = "argument") {
  list(when = when[[2]], reason = paste(reason, collapse = " "), changes = list(...), kind = kind)
}

without <- function(...) stats::setNames(vector("list", ...length()), as.character(c(...)))

# A rule for each pair of a `first` and a `second` option.
pair_rules <- function(first, second, reason) {
  unname(Map(function(one, other) {
    when <- call("~", call("&&", as.name(one), as.name(other)))
    rule(when, sprintf(reason, one, other), without(one), without(other))
  }, rep(first, each = length(second)), second))
}

use_robust <- list(estimator = "robust")
no_hac <- without("hac_cutoff", "hac_neighbours", "coords", "hac_kernel")

panel_rules <- list(
  rule(~ time && !id, "`time` needs `id`, the column of `data` that says which unit a row is.",
       list(id = TRUE)),
  rule(~ !time && (dynamic || random || period_weights),
       c("Dynamics, random effects and a list of `W` by period each needs a panel. A list of",
         "several matrices for one cross-section needs names."),
       list(time = TRUE), without("dynamic", "random", "period_weights")),
  rule(~ !time && clustered && !cluster, "`se = \"{se}\"` needs a panel, or `cluster`.",
       list(time = TRUE), list(cluster = TRUE), c(use_robust, without("se")), without("se")),
  rule(~ !time && (se == "driscoll_kraay" || hac_lags),
       "Driscoll and Kraay's standard errors, and `hac_lags`, need a panel.",
       list(time = TRUE), without("se", "hac_lags")),
  rule(~ (effects || time) && se == "qml",
       "`se = \"qml\"` takes the errors' moments from a cross-section without `effects`.",
       c(use_robust, without("se")), without("se"))
)

dynamic_rules <- list(
  rule(~ dynamic && random, "The time lag holds each unit's effect, so that cannot be random.",
       list(random = NULL, effects = TRUE), without("dynamic")),
  rule(~ !dynamic && estimator == "corrected_ml",
       "`estimator = \"corrected_ml\"` corrects the bias of a dynamic panel.",
       without("estimator"), list(dynamic = TRUE)),
  rule(~ dynamic && estimator %in% c("2sls", "gmm") && !endogenous && !cluster,
       "A dynamic model has no moment estimator.", without("estimator", "se"), without("dynamic")),
  rule(~ dynamic && estimator != "robust" && !se %in% c("expected", "classical") && !cluster, c(
    "`se` must be \"{covariances[1]}\" with `dynamic`, as this estimator assumes classical errors."
  ), c(use_robust, without("se")), without("se"), without("dynamic")),
  rule(~ dynamic && estimator == "robust" && se != "robust" && !cluster,
       "Errors that are correlated over time bias a dynamic model, which no covariance mends.",
       without("se"), without("dynamic"))
)

random_rules <- list(
  rule(~ random && estimator %in% c("2sls", "gmm") && !endogenous && !cluster,
       "A random-effects model has no moment estimator.", without("estimator", "se"),
       without("random")),
  rule(~ random && effects && weights,
       "With case weights, random effects cannot stand beside fixed ones.",
       without("effects"), without("weights")),
  rule(~ random && !se %in% c("expected", "observed", "classical", "cluster"),
       "Random effects have the information of their likelihood, or errors clustered by unit.",
       without("se"))
)

# Rules that need the model frame, and so come last.
effect_rules <- list(
  rule(~ random && effects && other_than_periods, c(
    "Beside `random = TRUE`, `effects` can hold only the periods, in a balanced panel whose rows",
    "of W have equal sums."
  ), without("random"), without("effects"), kind = "fit"),
  rule(~ dynamic && unlike_periods && (estimator == "corrected_ml" || rho), c(
    "The correction of the bias, and a dynamic model with a fixed `rho`, need a balanced panel",
    "whose periods have the same weights and no other `effects` than those of units and periods."
  ), without("estimator", "se"), without("rho"), without("estimator", "se", "rho"), kind = "fit")
)

moment_rules <- list(
  rule(~ endogenous != instruments, "`endogenous` and `instruments` go together.",
       list(endogenous = TRUE, instruments = TRUE), without("endogenous", "instruments")),
  rule(~ (endogenous || two_way || hac_cutoff || hac_lags) && !moments,
       "`endogenous`, `hac_cutoff`, `hac_lags` and clusters in two ways need a moment estimator.",
       without("estimator"), without("endogenous", "two_way", "hac_cutoff", "hac_lags")),
  rule(~ cluster && !any(moments, family) && estimator != "robust",
       "Errors that are correlated among the neighbours in a `cluster` bias this estimator.",
       use_robust, without("cluster")),
  rule(~ endogenous && estimator == "ols", "Least squares cannot use instruments.",
       without("estimator"), without("endogenous")),
  rule(~ model == "slx" && estimator == "2sls" && !endogenous,
       "Without `endogenous`, this model has nothing to instrument.", without("estimator")),
  rule(~ cluster && !clustered, "With `cluster`, `se` must be \"cluster\" or \"jackknife\".",
       without("se"), without("cluster")),
  rule(~ two_way && estimator == "gmm", "GMM takes clusters on one variable only.",
       list(model = "sar"), without("two_way")),
  rule(~ cluster && estimator == "gmm" && (time || effects),
       "With `effects` or a panel, GMM takes no `cluster`.",
       list(model = "sar"), list(cluster = NULL, se = "cluster"), without("cluster"))
)

kernel_covariance_rules <- list(
  rule(~ (coords || hac_neighbours || hac_cutoff || hac_kernel) && se != "hac", c(
    "`coords`, `hac_neighbours`, `hac_cutoff` and `hac_kernel` are used only with `se = \"hac\"`."
  ), list(se = "hac"), no_hac),
  rule(~ hac_kernel && !hac_cutoff, "`hac_kernel` is the shape of the kernel within `hac_cutoff`.",
       list(hac_cutoff = TRUE), without("hac_kernel")),
  rule(~ hac_lags && !se %in% c("hac", "driscoll_kraay"),
       "`hac_lags` is used only with `se = \"driscoll_kraay\"` or \"hac\".",
       list(se = "driscoll_kraay"), without("hac_lags"))
)

smooth_rules <- list(
  rule(~ knots && !smooth, "`knots` is for smooth terms, and the formula has none.",
       without("knots")),
  rule(~ (smooth || k) && model == "sar_varying" && !spline,
       "The kernel takes no `k`, and no smooth terms beside it.",
       list(smoother = "spline"), without("smooth", "k")),
  rule(~ spline && (kernel || bandwidth),
       "Penalised splines choose their own smoothness, with no `kernel` or `bandwidth`.",
       without("kernel", "bandwidth"), list(smoother = "kernel"), without("k")),
  rule(~ kind == "reml" && se != "expected",
       "With penalised splines, the likelihood has only its default covariance.",
       use_robust, without("se"))
)

semiparametric_rules <- list(
  rule(~ kernel && (effects || time), "With `effects` or a panel the curves are splines.",
       without("kernel")),
  rule(~ absorbs && (effects || time || smooth || has_error_term || !takes_absorber), c(
    "A mean that is profiled out, as by a kernel, needs the likelihood or the robust estimator in",
    "a cross-section, without effects, smooth terms or a spatial error."
  ), without("estimator"), without("effects", "time", "smooth")),
  rule(~ estimator == "differencing" && (effects || time || smooth || weights),
       "Differencing cannot take `effects`, a panel, case weights or smooth terms.", use_robust),
  rule(~ kind == "curve_ml" && effects && se == "robust",
       "With `effects`, the nonlinear likelihood has only `se = \"observed\"`.",
       use_robust, without("se"))
)

several_rules <- list(
  rule(~ weights_set && (feedback == "curve" || identical(terms, "lambda")),
       "A set as `W` gives each matrix its own rho, and this model has no rho.",
       without("weights_set")),
  rule(~ weights_set && rho_formula, "A formula for `rho` needs one matrix, and `W` is a set.",
       without("rho_formula"), without("weights_set")),
  rule(~ (weights_set || rho_formula) && dynamic,
       "The dynamic score sums over the eigenvalues of one `W` with one rho.",
       without("dynamic"), without("weights_set", "rho_formula")),
  rule(~ W_durbin && no_durbin, "`W_durbin` lags the regressors, which `durbin = FALSE` forbids.",
       without("no_durbin"), without("W_durbin"))
)

outcome_rules <- list(
  rule(~ censor && !outcome %in% c("tobit", "poisson"),
       "`censor` gives the limits of `family = \"tobit\"` or \"poisson\".", without("censor")),
  rule(~ family && (endogenous || instruments),
       "A model with `family` takes no instruments.",
       without("family"), without("endogenous", "instruments")),
  rule(~ family && any(coords, hac_neighbours, hac_cutoff, hac_kernel, hac_lags, two_way),
       "A model with `family` has no HAC covariance, and no clusters in two ways.",
       c(no_hac, without("hac_lags")), without("two_way"), without("family")),
  rule(~ family && any(weights, dynamic, rho_formula),
       "A model with `family` takes no `weights`, no `dynamic` and no formula for `rho`.",
       without("weights", "dynamic", "rho_formula"), without("family")),
  rule(~ family && estimator != "ml", "A model with `family` is fitted by maximum likelihood.",
       without("estimator"), without("estimator", "se"), without("family"))
)

# The first rule that a call breaks is the one reported.
combination_rules <- c(
  list(rule(~ !estimator %in% estimators, "{model}() has no `estimator = \"{estimator}\"`.",
            without("estimator"))),
  outcome_rules,
  pair_rules(
    c("dynamic", "random"), c("endogenous", "cluster", "hac_cutoff", "hac_lags"),
    "`%s` cannot take `%s`."
  ),
  pair_rules("hac_neighbours", "hac_cutoff", "Give `%s` or `%s`, not both."),
  several_rules, panel_rules, dynamic_rules, random_rules, moment_rules, kernel_covariance_rules,
  list(
    rule(~ rho && moments, "Two-stage least squares cannot hold `rho` fixed.",
         use_robust, without("rho")),
    rule(~ se == "robust" && estimator == "ml" && feedback != "curve" && !family,
         "Unequal variances bias maximum likelihood too.", use_robust, without("se")),
    rule(~ !se %in% covariances,
         "Here `se` must be one of {listing(usable_values(choices), '\"', 12)}, not \"{se}\".",
         without("se"), list(estimator = "2sls"), use_robust)
  ),
  smooth_rules, semiparametric_rules, effect_rules
)
