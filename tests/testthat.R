library(testthat)
library(semisar)

# Each process uses two threads, and CRAN allows two cores.
if (!identical(Sys.getenv("NOT_CRAN"), "true")) Sys.setenv(TESTTHAT_PARALLEL = "false")

test_check("semisar")
