release <- readRDS(test_path("fixtures", "release-0.1.0", "pins.rds"))

# NEWS.md names these corrections: two defaults, and the bands of varying coefficients.
release$interface$glr_test[["bootstrap"]] <- "\"null\""
release$interface$linearity_test[["bootstrap"]] <- "\"wild\""
uncorrected <- function(results) {
  if (is.data.frame(results$smooth) && results$smooth$term[1] != "f(Wy)") {
    results$smooth[c("std.error", "conf.low", "conf.high")] <- NA
  }
  results
}

test_that("released functions keep their arguments, in order and with their defaults", {
  now <- public_interface()
  expect_setequal(intersect(names(now), names(release$interface)), names(release$interface))
  for (name in names(release$interface)) {
    old <- release$interface[[name]]
    old <- old[names(old) != "..."]
    expect_identical(head(now[[name]][names(now[[name]]) != "..."], length(old)), old, label = name)
  }
})

refits <- suppressWarnings(released_fits(release$units, release$W))

for (name in names(release$fits)) {
  test_that(paste("a new fit and a saved one give the released results:", name), {
    saved <- release$fits[[name]]
    fit <- refits[[name]]
    expect_identical(class(fit), class(saved))
    kept <- setdiff(names(Filter(Negate(is.null), saved)), c("frame", "call"))
    expect_equal(fit[kept], saved[kept], tolerance = 1e-6)
    expected <- uncorrected(release$results[[name]])
    expect_equal(uncorrected(results_of(fit)), expected, tolerance = 1e-6)
    expect_equal(uncorrected(results_of(saved)), expected, tolerance = 1e-6)
    withr::local_pdf(NULL)
    expect_output(print(summary(saved)), "Standard errors")
    expect_invisible(plot(saved))
    expect_identical(nrow(anova(saved, fit)), 2L)
  })
}
