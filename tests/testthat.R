library(testthat)
library(semisar)

if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("semisar")
} else {
  # CRAN allows two cores and a few minutes. So one process, with its two threads, runs the files
  # that test each model against a peer, a dense formula or a release.
  Sys.setenv(TESTTHAT_PARALLEL = "false")
  quick <- c(
    "equations", "impacts", "methods-(predict|tidy)", "model-(sar|error|nonlinear|varying)",
    "outcome-(inputs|methods)", "peers", "released", "weights-.*"
  )
  test_check("semisar", filter = paste0("^(", paste(quick, collapse = "|"), ")$"))
}
