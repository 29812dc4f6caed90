pins <- Sys.glob(test_path("fixtures", "release-*", "pins.rds"))
releases <- stats::setNames(lapply(pins, readRDS), basename(dirname(pins)))
latest <- releases[[length(releases)]]

# Every number that the release gave is still given. Rows, columns and methods may have been added.
expect_released <- function(fit, released) {
  results <- results_of(fit)
  for (method in names(released)) {
    expected <- released[[method]]
    found <- results[[method]]
    expect_true(all(unlist(dimnames(expected)) %in% unlist(dimnames(found))), label = method)
    found <- found[rownames(expected), colnames(expected), drop = FALSE]
    known <- !is.na(expected)
    expect_equal(found[known], expected[known], tolerance = 1e-6, label = method)
  }
}

test_that("released functions keep their arguments", {
  now <- public_interface()
  for (interface in lapply(releases, `[[`, "interface")) {
    for (name in names(interface)) {
      expect_true(all(names(interface[[name]]) %in% names(now[[name]])), label = name)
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
    expect_released(refit, latest$results[[name]])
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
