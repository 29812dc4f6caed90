pins <- Sys.glob(test_path("fixtures", "release-*", "pins.rds"))
releases <- stats::setNames(lapply(pins, readRDS), basename(dirname(pins)))

# NEWS.md names the correction of these two defaults.
corrected <- function(interface) {
  interface$glr_test[["bootstrap"]] <- "\"null\""
  interface$linearity_test[["bootstrap"]] <- "\"permuted\""
  interface
}

# The results without the parts that NEWS.md names as corrected for a fit of this kind.
uncorrected <- function(results, fit, version = "") {
  uncorrected_tests(uncorrected_smooths(without_additions(results), fit), fit, version)
}

# Later releases add a last column to glance(), and attributes to impacts.
without_additions <- function(results) {
  results$glance$reduced.r.squared <- NULL
  lapply(results, function(result) {
    if (inherits(result, "semisar_impacts")) attributes(result)[c("root", "model", "level")] <- NULL
    result
  })
}

# A function that sets some cells of a table among the `results` of this environment to NA.
blanker <- function(env) {
  function(name, columns, rows = TRUE) {
    if (!is.null(dim(env$results[[name]]))) env$results[[name]][rows, columns] <- NA
  }
}

uncorrected_smooths <- function(results, fit) {
  blank <- blanker(environment())
  if (!is.null(fit[["kernel"]]) || has_smooths(upgraded(fit)$frame)) {
    blank("smooth", c("std.error", "conf.low", "conf.high"))
  }
  if (fit$estimator == "robust" && has_smooths(upgraded(fit)$frame)) {
    for (name in intersect(c("tidy", "impacts", "by_order", "variables"), names(results))) {
      blank(name, c("std.error", "statistic", "p.value", "conf.low", "conf.high"))
    }
    results[c("vcov", "confint", "confidence", "anova")] <- NULL
    results$summary$coefficients[, -1] <- NA
    results$summary$tests[c("statistic", "p.value")] <- NA
    blank("reduced", 2:3)
    blank("smooths", c("statistic", "p.value"))
  }
  results
}

uncorrected_tests <- function(results, fit, version) {
  blank <- blanker(environment())
  attr(results$tests, "note") <- NULL
  has_cutoff <- !is.null(fit$call$hac_cutoff)
  if (fit$estimator == "ols" || fit$se == "cluster" || has_cutoff) {
    for (name in intersect(c("impacts", "by_order", "variables"), names(results))) {
      blank(name, c("p.value", "conf.low", "conf.high"))
      attr(results[[name]], "df") <- NULL
    }
    blank("anova", "Pr(>Chisq)")
    attr(results$anova, "heading") <- NULL
  }
  if (fit$se == "cluster") results$summary$tests$p.value <- NA
  if ((fit$se == "cluster" && fit$estimator == "ml") || has_cutoff) {
    results[c("confint", "reduced", "confidence")] <- NULL
    blank("tidy", c("p.value", "conf.low", "conf.high"))
    results$summary$coefficients[, 4] <- NA
  }
  if (fit$se %in% c("hc", "hac", "cluster")) {
    stages <- startsWith(results$summary$tests$test, "First-stage")
    results$summary$tests[stages, c("statistic", "p.value")] <- NA
  }
  if (fit$estimator == "gmm" && !is.null(fit$call$effects)) {
    results[c("trend", "reduced", "blup", "confidence", "simulate", "fixef")] <- NULL
  }
  results
}

test_that("released functions keep their arguments, in order and with their defaults", {
  now <- public_interface()
  for (interface in lapply(releases, function(release) corrected(release$interface))) {
    expect_setequal(intersect(names(now), names(interface)), names(interface))
    for (name in names(interface)) {
      old <- interface[[name]][names(interface[[name]]) != "..."]
      kept <- head(now[[name]][names(now[[name]]) != "..."], length(old))
      expect_identical(kept, old, label = name)
    }
  }
})

# Every release was pinned on the same data.
refits <- suppressWarnings(released_fits(releases[[1]]$units, releases[[1]]$W))

for (name in names(refits)) {
  test_that(paste("a new fit and a saved one give the released results:", name), {
    fit <- refits[[name]]
    results <- results_of(fit)
    withr::local_pdf(NULL)
    for (version in names(Filter(function(release) name %in% names(release$fits), releases))) {
      saved <- releases[[version]]$fits[[name]]
      expect_identical(class(fit), class(saved))
      expected <- uncorrected(releases[[version]]$results[[name]], fit, version)
      expect_equal(uncorrected(results, fit, version), expected, tolerance = 1e-6)
      expect_equal(uncorrected(results_of(saved), fit, version), expected, tolerance = 1e-6)
      # The elements that the help pages document.
      documented <- intersect(c("logdet", "bandwidth", "effective_df", "cv"), names(saved))
      for (element in documented) expect_equal(fit[[element]], saved[[element]], tolerance = 1e-6)
      expect_output(print(summary(saved)), "Standard errors")
      expect_invisible(plot(saved))
      expect_identical(nrow(anova(saved, fit)), 2L)
    }
  })
}

options <- releases[["release-0.3.1"]]
option_refits <- suppressWarnings(released_option_fits(options$long, options$W))

for (name in names(option_refits)) {
  test_that(paste("a new fit and a saved one give the released results:", name), {
    saved <- options$option_fits[[name]]
    expected <- uncorrected(options$option_results[[name]], saved)
    expect_identical(class(option_refits[[name]]), class(saved))
    for (fit in list(option_refits[[name]], saved)) {
      results <- quietly(option_results_of(fit))
      # Further tests may follow the released ones.
      results$tests <- head(results$tests, nrow(expected$tests))
      results$summary$tests <- head(results$summary$tests, nrow(expected$summary$tests))
      expect_equal(uncorrected(results, saved), expected, tolerance = 1e-6)
    }
    withr::local_pdf(NULL)
    expect_output(print(summary(saved)), "Standard errors")
    expect_invisible(plot(saved))
  })
}
