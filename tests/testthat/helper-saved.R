# What a user can ask of a fit without its data at hand.
answers_of <- function(fit) {
  suppressWarnings(list(
    coef(fit), vcov(fit), fitted(fit), predict(fit, type = "blup"),
    utils::head(semisar::glance(fit), c(1, -1)),
    semisar::impacts(fit, orders = 0:1)[c("estimate", "std.error")],
    semisar::unit_impacts(fit)$emitted, summary(fit)$tests$statistic
  ))
}

# The exported functions with their arguments, and the methods for our public classes.
public_interface <- function() {
  namespace <- asNamespace("semisar")
  methods <- getNamespaceInfo(namespace, "S3methods")
  methods <- unlist(methods[grepl("sar_", methods[, 2]), 3])
  names <- sort(c(getNamespaceExports(namespace), methods), method = "radix")
  sapply(names, simplify = FALSE, function(name) {
    vapply(formals(get(name, namespace)), deparse1, character(1))
  })
}

# Every model with each of its estimators and covariances.
released_fits <- function(units, W) {
  formula <- stats::as.formula("y ~ x + z", globalenv())
  second <- as_weights(W, "spectral")
  suppressMessages(list(
    sar = sar(formula, units, W), fixed = sar(formula, units, W, rho = 0.3, se = "observed"),
    sdm = sdm(formula, units, W, se = "qml", logdet = "sparse"),
    two_stage = sar(formula, units, W, estimator = "2sls"),
    two_stage_hac = sdm(formula, units, W, estimator = "2sls", se = "hac"),
    sem = sar_error(formula, units, W), sdem = sar_error(formula, units, W, ~x, "gmm"),
    sac = sarar(formula, units, W, second), gns = sarar(formula, units, W, durbin = ~z),
    sac_gmm = sarar(formula, units, W, estimator = "gmm"), slx = slx(formula, units, W),
    slx_hc = slx(formula, units, W, se = "hc"), nonlinear = sar_nonlinear(formula, units, W, 3),
    kernel = sar_nonlinear(formula, units, W, 2, smoother = "kernel", se = "yatchew"),
    varying = sar_varying(formula, units, W, ~z, ~u),
    gaussian = sar_varying(formula, units, W, ~1, ~u, 0.3, "gaussian", ~x, se = "qml"),
    robust = sdm(formula, units, W, estimator = "robust", row_sums = TRUE),
    robust_sem = sar_error(formula, units, W, estimator = "robust"),
    robust_sac = sarar(formula, units, W, estimator = "robust"),
    robust_slx = slx(formula, units, W, estimator = "robust"),
    robust_varying = sar_varying(formula, units, W, ~z, ~u, estimator = "robust"),
    curve = sar_nonlinear(formula, units, W, estimator = "ml")
  ))
}

# A method that refuses gives the class of its error.
answer_or_refusal <- function(result) {
  tryCatch(suppressWarnings(result), semisar_error = function(error) class(error)[1])
}

# The result of every method on a fit.
results_of <- function(fit) {
  ask <- answer_or_refusal
  bootstrap <- function(test, ...) {
    set.seed(1)
    ask(test(fit, ..., B = 9, bootstrap = "residual")[c("statistic", "p.value", "replicates")])
  }
  list(
    coef = coef(fit), vcov = vcov(fit), confint = confint(fit), sigma = sigma(fit),
    residuals = residuals(fit), logLik = ask(logLik(fit)), tidy = tidy(fit, TRUE),
    glance = glance(fit), augment = augment(fit), anova = anova(fit),
    summary = summary(fit)[c("coefficients", "tests", "sigma", "log_likelihood")],
    impacts = ask(impacts(fit)), by_order = ask(impacts(fit, 0:2)), units = ask(unit_impacts(fit)),
    matrix = ask(impact_matrix(fit, "x", 1:2)), trend = predict(fit, type = "trend"),
    reduced = ask(predict(fit, interval = "prediction")), blup = ask(predict(fit, type = "blup")),
    confidence = ask(predict(fit, interval = "confidence")), tests = spatial_tests(fit),
    simulate = ask(as.matrix(simulate(fit, seed = 1))), smooth = ask(smooth_terms(fit, 4:6 / 10)),
    linearity = bootstrap(linearity_test), no_lag = bootstrap(glr_test),
    constant = bootstrap(glr_test, "constant"), model.matrix = model.matrix(fit)
  )
}

# Effects, panels, smooths, instruments and case weights, on a long table of `units` by `year`.
released_option_fits <- function(long, W) {
  formula <- stats::as.formula("y ~ x + z", globalenv())
  smooth <- stats::as.formula("y ~ x + s(u, k = 5) + s(u, by = z, k = 5)", globalenv())
  units <- long[long$year == 1, ]
  panel <- function(model, ..., of = formula) model(of, long, W, ..., id = "unit", time = "year")
  two_way <- c("unit", "year")
  suppressMessages(list(
    effects = sar(formula, units, W, effects = "region"),
    effects_sem = sar_error(formula, units, W, effects = "region"),
    effects_robust = sdm(formula, units, W, effects = "region", estimator = "robust"),
    effects_gmm = sarar(formula, units, W, effects = "region", estimator = "gmm"),
    effects_varying = sar_varying(formula, units, W, ~z, ~u, effects = "region"),
    pooled = panel(sar), within = panel(sdm, effects = two_way),
    within_sac = panel(sarar, effects = "unit"), within_slx = panel(slx, effects = two_way),
    within_curve = panel(sar_nonlinear, effects = "unit"),
    unit_clusters = panel(sar, effects = two_way, se = "cluster"),
    dynamic = panel(sar, effects = "unit", dynamic = TRUE),
    dynamic_sdm = panel(sdm, effects = two_way, dynamic = TRUE),
    random = panel(sar, random = TRUE), random_sem = panel(sar_error, random = TRUE),
    smooth = sar(smooth, units, W), smooth_robust = sar(smooth, units, W, estimator = "robust"),
    smooth_panel = panel(sar_error, effects = "unit", of = smooth),
    instruments = sar(formula, units, W, endogenous = "p", instruments = "q"),
    instruments_gmm = sarar(formula, units, W, endogenous = "p", instruments = "q"),
    clusters = sar(formula, units, W, cluster = "region"),
    conley = slx(formula, units, W, hac_cutoff = 0.2),
    weighted = sdm(formula, units, W, weights = units$size),
    weighted_robust = sar_error(formula, units, W, weights = units$size, estimator = "robust"),
    weighted_varying = sar_varying(formula, units, W, ~z, ~u, weights = units$size)
  ))
}

# results_of(), and what only those options give. Of the rows of a panel, every seventh is kept.
option_results_of <- function(fit) {
  results <- c(replace(results_of(fit), "augment", NULL), list(
    variables = answer_or_refusal(impacts(fit, variables = TRUE)),
    long_run = answer_or_refusal(impacts(fit, horizon = "long")),
    fixef = answer_or_refusal(fixef(fit)), ranef = answer_or_refusal(ranef(fit)),
    smooths = summary(fit)$smooths, weights = weights(fit)
  ))
  lapply(results, function(result) {
    if (NROW(result) < 200 || is.data.frame(result)) return(result)
    as.matrix(result)[seq(1, NROW(result), 7), ]
  })
}
