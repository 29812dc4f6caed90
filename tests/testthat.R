library(testthat)
library(semisar)

test_check("semisar")
