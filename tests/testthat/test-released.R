pins <- Sys.glob(test_path("fixtures", "release-*", "pins.rds"))
releases <- stats::setNames(lapply(pins, readRDS), basename(dirname(pins)))

# NEWS.md names these corrections: two defaults, and the bands of varying coefficients.
corrected <- function(interface) {
  interface$glr_test[["bootstrap"]] <- "\"null\""
  interface$linearity_test[["bootstrap"]] <- "\"permuted\""
  interface
}
uncorrected <- function(results, version) {
  varying <- is.data.frame(results$smooth) && results$smooth$term[1] != "f(Wy)"
  if (varying && version == "release-0.1.0") {
    results$smooth[c("std.error", "conf.low", "conf.high")] <- NA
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
      # A statistic that a release left empty may since have been filled in.
      empty <- vapply(saved, function(x) is.null(x) || identical(x, NA_real_), logical(1))
      kept <- setdiff(names(saved)[!empty], c("frame", "call"))
      expect_equal(fit[kept], saved[kept], tolerance = 1e-6)
      expected <- uncorrected(releases[[version]]$results[[name]], version)
      expect_equal(uncorrected(results, version), expected, tolerance = 1e-6)
      expect_equal(uncorrected(results_of(saved), version), expected, tolerance = 1e-6)
      expect_output(print(summary(saved)), "Standard errors")
      expect_invisible(plot(saved))
      expect_identical(nrow(anova(saved, fit)), 2L)
    }
  })
}
