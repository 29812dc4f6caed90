bootstrap_tests <- function(...) {
  set.seed(1)
  W <- weights_knn(random_points(150), 5)
  data <- simulated_data(W, 0.1)
  curved <- sar_nonlinear(y ~ x1 + x2, data, W, control_function = FALSE)
  varying <- varying_ml(y ~ x1 + x2, data, W, ~z, ~u)
  list(
    linearity_test(curved, B = 43, ...), linearity_test(curved, "yatchew", 43, "wild", ...),
    glr_test(varying, B = 43, ...), glr_test(varying, "constant", 43, ...)
  )
}

on_threads <- function(threads, expression) {
  withr::with_options(list(semisar.threads = threads), expression)
}

test_that("a seed gives the same bootstrap on one or two threads and on a cluster", {
  local <- on_threads(1, bootstrap_tests())
  expect_identical(on_threads(2, bootstrap_tests()), local)
  for (test in local) {
    expect_length(unique(test$replicates), 43)
    expect_identical(test$p.value, (1 + sum(test$replicates >= test$statistic)) / 44)
  }
  skip_on_cran()
  cluster <- parallel::makePSOCKcluster(2)
  withr::defer(parallel::stopCluster(cluster))
  parallel::clusterCall(cluster, eval, call(".libPaths", .libPaths()))
  expect_identical(bootstrap_tests(cl = cluster), local)
  expect_error(bootstrap_tests(cl = 2), "`cl`")
})

test_that("a replicate's statistic is that of a refit", {
  # With no residuals, every replicate's response is the null mean, which we set to give our y.
  set.seed(1)
  W <- weights_knn(random_points(150), 5)
  data <- simulated_data(W, 0.3)
  job <- list(
    rho = 0.3, rho_error = 0.1, mean = data$y - 0.3 * spatial_lag(W, data$y),
    residuals = numeric(150)
  )
  replicate_of <- function(fit, ...) {
    problem <- core_problem(fit$frame, list(rho = W$matrix), absorber = mean_absorber(fit))
    run_bootstrap(c(job, list(problem = problem, ...)), 8, "wild", NULL)$replicates[8]
  }
  curved <- allowing_weak(yatchew(y ~ x1 + x2 + offset(z), data, W, 4, durbin = TRUE))
  for (statistic in c("spline", "yatchew")) {
    actual <- replicate_of(curved, statistic = statistic, control = TRUE, diff_order = 4)
    expect_close(actual, linearity_test(curved, statistic, B = 1)$statistic, 1e-6)
  }
  varying <- varying_ml(y ~ x1 + offset(x2), data, W, ~z, ~u, 0.3)
  actual <- replicate_of(varying, statistic = "no_lag")
  expect_close(actual, glr_test(varying, B = 1)$statistic, 1e-6)
  for (terms in list("z", NULL)) {
    null <- constant_null(varying, terms)$job
    actual <- replicate_of(varying, statistic = "constant", null = null$null)
    expect_close(actual, glr_test(varying, "constant", 1, terms)$statistic, 1e-6)
  }
})

test_that("large fits repeat exactly on any thread count and leave the random state alone", {
  set.seed(1)
  W <- weights_lattice(190, type = "queen")
  data <- simulated_data(W)
  before <- .Random.seed
  results <- function() {
    fit <- sdm(y ~ x1, data, W, logdet = "series")
    list(coef(fit), vcov(fit), impacts(fit, 0:3), coef(sar_varying(y ~ x1, data, W, ~z, ~u, 0.1)))
  }
  single <- on_threads(1, results())
  expect_identical(on_threads(2, results()), single)
  expect_identical(.Random.seed, before)
  expect_error(on_threads(0, results()), "semisar.threads")
  skip_on_os("windows")
  skip_on_cran()
  expect_identical(
    parallel::mclapply(1:2, function(i) results(), mc.cores = 2), list(single, single)
  )
})

test_that("long work shows progress and can be interrupted, and the next fit works", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("callr")
  session <- callr::r_bg(function() {
    options(semisar.progress = TRUE)
    W <- semisar::weights_lattice(100)
    data <- data.frame(x = stats::rnorm(1e4), u = stats::runif(1e4))
    data$y <- semisar::sar_simulate(W, data$x, 0.5)
    fit <- semisar::sar_varying(y ~ x, data, W, index = ~u)
    outcome <- tryCatch(semisar::glr_test(fit, B = 1e7), interrupt = function(condition) "stopped")
    list(outcome, identical(stats::coef(stats::update(fit)), stats::coef(fit)))
  })
  withr::defer(session$kill())
  shown <- ""
  while (session$is_alive() && !grepl("Bootstrap", shown)) {
    session$poll_io(1000)
    shown <- paste0(shown, session$read_error())
  }
  expect_match(shown, "Bootstrap +[0-9]+%")
  session$interrupt()
  session$wait(120000)
  expect_identical(session$get_result(), list("stopped", TRUE))
})

test_that("work that cannot fit into memory is refused before it starts", {
  skip_on_os("windows")
  W <- weights_lattice(500)
  data <- data.frame(y = sin(1:250000), x = cos(1:250000), zip = factor(rep(1:125000, 2)))
  refused <- function(call, pattern) expect_error(call, pattern, class = "semisar_error_size")
  refused(sar(y ~ x * zip, data, W), "`zip` has 124,999 columns.*`effects`")
  refused(sar(y ~ 1, data, W, endogenous = ~x, instruments = ~zip), "`zip` has")
  refused(sar_simulate(W, nsim = 1e7), "Lower `nsim`")
  refused(simulate(slx(y ~ x, data, W), 1e7), "Lower `nsim`")
})

test_that("a factor that is too large is refused with remedies that work", {
  set.seed(1)
  n <- 1e5
  to <- (seq_len(n) + sample(n - 1, 4 * n, TRUE) - 1) %% n + 1
  W <- as_weights(Matrix::sparseMatrix(rep(seq_len(n), 4), to, x = 1, dims = c(n, n)), "row")
  data <- data.frame(x = rnorm(n), replicate(3, sample(n / 4, n, TRUE)))
  data$y <- sar_simulate(W, data$x, 0.4)
  refused <- function(call, pattern) expect_error(call, pattern, class = "semisar_error_size")
  near_truth <- function(fit) expect_lt(abs(coef(fit)[["x"]] - 1), 4 * errors_of(fit)[["x"]])
  refused(sar_nonlinear(y ~ x, data, W, estimator = "ml"), "million entries.*\"robust\"")
  near_truth(sar_nonlinear(y ~ x, data, W))
  refused(sar(y ~ x, data, W, effects = ~ X1 + X2 + X3), "million entries.*Two factors")
  near_truth(quietly(slx(y ~ x, data, W, effects = ~ X1 + X2)))
})
