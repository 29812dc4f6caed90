#' semisar: linear and semiparametric spatial autoregression
#'
#' Give a formula, data and weights, and get estimates, standard errors and impacts, with nothing to
#' tune. Start with `vignette("semisar")`; `vignette("estimators")` has the evidence for the
#' defaults, and `vignette("methods")` has the mathematics.
#'
#' | Step | Functions |
#' |---|---|
#' | Weights | [as_weights()], [weights_knn()], [weights_contiguity()], [read_weights()] |
#' | A first look | [moran_test()], [local_moran()] |
#' | Linear models | [sar()], [sdm()], [sar_error()], [sarar()], [slx()] |
#' | Semiparametric models | [sar_nonlinear()], [sar_varying()], [smooth_terms()] |
#' | In any model | [Fixed effects and panels][semisar_panels], [smooth terms][semisar_smooths] |
#' | Which W? | [Several weights][semisar_several], [weights_groups()], [compare_weights()] |
#' | Other responses | [Binary, ordered, censored and counts][semisar_outcomes] |
#' | Small samples | [Intervals on small maps, and with few clusters][semisar_intervals] |
#' | Incomplete data | [Missing values, and units that are left out][semisar_missing] |
#' | Impacts | [impacts()], [unit_impacts()], [impact_matrix()], [counterfactual()] |
#' | Tests | [spatial_tests()], [linearity_test()], [glr_test()], [anova.semisar_fit()] |
#' | Afterwards | [semisar_fit], [predict.semisar_fit()], [tidy.semisar_fit()], [sar_simulate()] |
#' | Other packages | [semisar_others], [autoplot.semisar_fit()] |
#'
#' @section Options:
#' `options(semisar.threads = )` sets the number of threads, 2 by default. Results do not depend on
#' it. `options(semisar.progress = )` turns the display of progress in long work on or off; it is on
#' at an interactive console.
#'
#' Fitting neither uses nor changes R's random state. Bootstrap tests and simulations follow
#' [set.seed()].
#'
#' @section Conditions:
#' Errors have the class `semisar_error` and one of `semisar_error_argument`, `_data`, `_weights`,
#' `_id`, `_file`, `_size`, `_range`, `_fit`, `_bandwidth`, `_divergence`, `_likelihood`, `_package`
#' and `_version`; `_internal` marks a fault of the package. Warnings have the class
#' `semisar_warning`, and messages `semisar_message`.
#'
#' @useDynLib semisar, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importClassesFrom Matrix dgCMatrix
#' @importFrom stats anova coef confint fitted formula logLik model.frame model.matrix na.action
#' @importFrom stats df.residual extractAIC nobs predict residuals sigma simulate terms update
#' @importFrom stats vcov weights
#' @keywords internal
"_PACKAGE"

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  register_operators()
  setHook(packageEvent("texreg", "onLoad"), register_texreg)
  if (isNamespaceLoaded("texreg")) register_texreg()
  # marginaleffects takes only the classes that this option names.
  options(marginaleffects_model_classes = union(
    getOption("marginaleffects_model_classes"), "semisar_fit"
  ))
}
