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

# The numbers of a result as a matrix. The rows of a table are named by its labels, so that a later
# release may add rows or sort them. Of more than 40 rows, a dozen are kept.
numbers_in <- function(result) {
  if (length(result) == 0) return(NULL)
  if (is.data.frame(result)) {
    table <- as.data.frame(unclass(result), row.names = rownames(result), optional = TRUE)
    is_label <- !vapply(table, is.numeric, NA) | names(table) %in% c("order", "horizon")
    labels <- if (any(is_label)) do.call(paste, table[is_label]) else rownames(table)
    result <- `rownames<-`(data.matrix(table[!is_label]), make.unique(labels))
  } else {
    result <- unname(as.matrix(if (is.list(result)) unlist(result) else unclass(result)))
    dimnames(result) <- lapply(dim(result), seq_len)
  }
  if (nrow(result) <= 40) result else result[round(seq(1, nrow(result), len = 12)), , drop = FALSE]
}

# The numbers_in() every method's result, for the methods that take the fit.
results_of <- function(fit) {
  bootstrap <- function(test, ...) {
    set.seed(1)
    test(fit, ..., B = 9, bootstrap = "residual")[c("statistic", "p.value", "replicates")]
  }
  said <- summary(fit)
  calls <- alist(
    coef = coef(fit), vcov = vcov(fit), confint = confint(fit), sigma = sigma(fit),
    residuals = residuals(fit), logLik = logLik(fit), tidy = tidy(fit, TRUE), glance = glance(fit),
    augment = augment(fit)$.fitted, anova = anova(fit), summary = said$coefficients,
    summary_tests = said$tests, smooths = said$smooths,
    tests = spatial_tests(fit, classical = TRUE),
    impacts = impacts(fit, variables = FALSE), by_order = impacts(fit, 0:2, variables = FALSE),
    variables = impacts(fit, variables = "x"), long_run = impacts(fit, horizon = "long"),
    path = impacts(fit, horizon = 0:2), units = unit_impacts(fit, variables = FALSE),
    matrix = impact_matrix(fit, "x", 1:2, variables = FALSE), trend = predict(fit, type = "trend"),
    reduced = predict(fit), prediction = predict(fit, interval = "prediction"),
    confidence = predict(fit, interval = "confidence"), blup = predict(fit, type = "blup"),
    counterfactual = counterfactual(fit, replace(data, "x", data["x"] / 2), ~1),
    simulate = as.double(simulate(fit, seed = 1)[[1]]), smooth = smooth_terms(fit, 4:6 / 10),
    linearity = bootstrap(linearity_test), no_lag = bootstrap(glr_test),
    constant = bootstrap(glr_test, "constant"), model.matrix = model.matrix(fit),
    fixef = fixef(fit), ranef = ranef(fit), weights = weights(fit), bandwidth = fit[["bandwidth"]],
    cv = fit[["cv"]], route_error = fit[["logdet"]][["rho"]][["error"]]
  )
  known <- list(fit = fit, said = said, data = fit$frame$data, bootstrap = bootstrap)
  Filter(length, lapply(calls, function(call) {
    tryCatch(
      numbers_in(suppressMessages(suppressWarnings(eval(call, known)))),
      semisar_error = function(error) if (inherits(error, "semisar_error_internal")) stop(error)
    )
  }))
}

# The fits among the pins of a release.
saved_fits <- function(pins) c(pins$fits, pins[["option_fits"]])
