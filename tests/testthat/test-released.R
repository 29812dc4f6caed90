pins <- Sys.glob(test_path("fixtures", "release-*", "pins.rds"))
releases <- stats::setNames(lapply(pins, readRDS), basename(dirname(pins)))
latest <- releases[[length(releases)]]

# Every number that the release gave is still given. Rows, columns and methods may have been added.
# The tests of linearity are the exception, as they now allow for omitted lags of the regressors.
expect_released <- function(fit, released) {
  results <- results_of(fit)
  for (method in setdiff(names(released), "linearity")) {
    expected <- released[[method]]
    expected <- expected[rownames(expected) != "Wald test of linearity", , drop = FALSE]
    found <- results[[method]]
    expect_true(all(unlist(dimnames(expected)) %in% unlist(dimnames(found))), label = method)
    found <- found[rownames(expected), colnames(expected), drop = FALSE]
    known <- !is.na(expected)
    expect_equal(found[known], expected[known], tolerance = 1e-6, label = method)
  }
}

# NEWS.md says that these methods have other penalties now. Their estimates stay within a third of a
# standard error.
new_penalties <- c("robust_curve", "clustered_curve", "robust_spline", "smooth_robust")

# It also says that these are now at the rates given the counts.
at_rates <- c(
  "residuals", "glance", "augment", "impacts", "variables", "units", "matrix", "counterfactual"
)

expect_near_release <- function(refit, saved) {
  expect_lt(max(abs(coef(refit) - coef(saved)) / errors_of(saved)), 1 / 3)
}

test_that("released functions keep their arguments", {
  now <- public_interface()
  for (interface in lapply(releases, `[[`, "interface")) {
    for (name in names(interface)) {
      # A class may inherit the method that it had.
      heir <- if (name %in% names(now)) name else sub("semisar_nonlinear$", "semisar_fit", name)
      expect_true(all(names(interface[[name]]) %in% names(now[[heir]])), label = name)
    }
  }
})

for (name in names(latest$fits)) {
  test_that(paste("a saved fit and its refit give the released results:", name), {
    saved <- latest$fits[[name]]
    expect_released(saved, latest$results[[name]])
    call <- update(saved, evaluate = FALSE)
    refit <- quietly(suppressWarnings(eval(call, latest$objects), classes = "semisar_warning"))
    expect_identical(class(refit), class(saved))
    if (name %in% new_penalties) {
      expect_near_release(refit, saved)
    } else {
      results <- latest$results[[name]]
      expect_released(refit, results[name != "poisson" | !names(results) %in% at_rates])
    }
    withr::local_pdf(NULL)
    expect_output(print(summary(saved)), "Standard errors")
    expect_invisible(plot(saved))
  })
}

for (version in names(latest$earlier_results)) {
  test_that(paste("the saved fits give the results that they gave last:", version), {
    withr::local_pdf(NULL)
    fits <- saved_fits(releases[[version]])
    for (name in names(fits)) {
      expect_identical(coef(fits[[name]]), fits[[name]]$coefficients)
      expect_released(fits[[name]], latest$earlier_results[[version]][[name]])
      expect_output(print(summary(fits[[name]])), "Standard errors")
      expect_invisible(plot(fits[[name]]))
    }
  })
}

# The table in NEWS.md, for a call as the release's user wrote it.
upgraded_call <- function(fit) {
  call <- fit$call
  model <- as.character(call[[1]])
  is_panel <- !is.null(call$time)
  add <- function(...) {
    added <- list(...)
    call[setdiff(names(added), names(call))] <<- added[setdiff(names(added), names(call))]
  }
  add(row_sums = FALSE, small_sample = FALSE)
  if (!is.null(call$family)) add(se = "observed")
  if (fit$estimator %in% c("2sls", "gmm")) {
    if (!is.null(call$cluster)) add(estimator = fit$estimator)
    if (fit$se %in% c("classical", "hc")) add(se = fit$se)
  } else if (model == "sar_nonlinear") {
    if (is.null(call$se) || call$se != "cluster") {
      add(estimator = if (is_panel) "ml" else "differencing")
    }
  } else {
    add(estimator = if (model == "slx") "ols" else "ml")
  }
  if (identical(fit$call$estimator, "robust")) {
    if (model == "sar_varying") add(smoother = "kernel")
    if (is_panel && is.null(call$dynamic)) add(se = "robust")
  }
  call
}

test_that("the upgrade step gives the released estimates", {
  for (name in names(latest$fits)) {
    saved <- latest$fits[[name]]
    refit <- quietly(suppressWarnings(eval(upgraded_call(saved), latest$objects)))
    if (name %in% new_penalties) {
      expect_near_release(refit, saved)
      next
    }
    expect_close(
      numbers_in(coef(refit)), latest$results[[name]]$coef, 1e-6, 0.01, label = name
    )
    expect_close(
      numbers_in(vcov(refit)), latest$results[[name]]$vcov, 1e-5, 1e-4, label = name
    )
  }
})
