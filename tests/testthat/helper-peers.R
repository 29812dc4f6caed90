peer_fit <- function(fitter, case, weights, ...) {
  suppressWarnings(fitter(case$formula, case$data, as_listw(case[[weights]]), ...))
}

# spatialreg's fit by eigenvalues, with its analytic covariance, searched to full precision.
expect_peer <- function(fit, peer, tolerance) {
  errors <- c(peer$rho.se, peer$lambda.se, peer$rest.se)
  # A coefficient that is all but zero has no relative precision, so its error sets the scale.
  expect_close(
    coef(fit), c(peer$rho, peer$lambda, peer$coefficients), tolerance, floor = 0.1 * errors
  )
  expect_close(errors_of(fit), errors, tolerance)
  expect_close(logLik(fit), logLik(peer), tolerance)
}

test_likelihood_peers <- function(name, weights) {
  testthat::test_that(paste("likelihood fits equal spatialreg's:", name, weights), {
    testthat::skip_if_not_installed("spatialreg")
    if (name == "elect80") testthat::skip_on_cran()
    case <- real_data(name)
    control <- list(pre_eig = spatialreg::eigenw(as_listw(case[[weights]])), tol.opt = 1e-12)
    ours <- function(model, ...) model(case$formula, case$data, case[[weights]], ...)
    lag <- peer_fit(spatialreg::lagsarlm, case, weights, control = control)
    for (route in c("eigen", "sparse")) expect_peer(ours(sar_ml, logdet = route), lag, 1e-5)
    expect_close(classical_tests(ours(sar_ml))$statistic[1], lag$LMtest, 1e-4)
    expect_close(
      classical_tests(ours(sar_ml))$statistic[2], spatialreg::bptest.Sarlm(lag)$statistic, 1e-4
    )
    durbin <- peer_fit(spatialreg::lagsarlm, case, weights, Durbin = TRUE, control = control)
    expect_peer(ours(sdm_ml), durbin, 1e-5)
    error <- peer_fit(spatialreg::errorsarlm, case, weights, control = control)
    expect_peer(ours(sem_ml), error, 1e-4)
    expect_close(
      classical_tests(ours(sdm_ml))$statistic[2], 2 * (logLik(durbin) - logLik(error)), 1e-4
    )
    expect_close(
      classical_tests(ours(sem_ml))$statistic[2], spatialreg::bptest.Sarlm(error)$statistic, 1e-4
    )
    # The peer's search stops early and at the nearest peak, so it starts at our estimate.
    both <- ours(sac_ml)
    control <- list(
      pre_eig1 = control$pre_eig, pre_eig2 = control$pre_eig, pars = coef(both)[1:2]
    )
    expect_peer(both, peer_fit(spatialreg::sacsarlm, case, weights, control = control), 1e-4)
  })
}

# Current spdep warns of maps in several pieces, which some tests make on purpose.
setHook(packageEvent("spdep", "onLoad"), function(...) {
  silence <- get0("set.SubgraphOption", asNamespace("spdep"))
  if (!is.null(silence)) silence(FALSE)
})
