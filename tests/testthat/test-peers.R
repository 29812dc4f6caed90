# Agreement with spatialreg, spdep and sphet.

for (name in c("columbus", "boston", "elect80")) {
  for (weights in c("symmetric", "knn")) {
    # Those of elect80 take minutes of dense algebra, so each has a file and a process of its own.
    if (name != "elect80") test_likelihood_peers(name, weights)

    test_that(paste("least squares and its tests equal the peers':", name, weights), {
      skip_if_not_installed("spatialreg")
      case <- real_data(name)
      listw <- as_listw(case[[weights]])
      iv <- peer_fit(spatialreg::stsls, case, weights)
      ours <- sar_ml(case$formula, case$data, listw, estimator = "2sls", se = "classical")
      expect_close(c(coef(ours), vcov(ours)), c(iv$coefficients, iv$var), 1e-6)
      expect_same_fit(
        slx_ols(case$formula, case$data, listw), peer_fit(spatialreg::lmSLX, case, weights)
      )
      plain <- lm(case$formula, case$data)
      tests <- classical_tests(plain, listw)
      moran <- spdep::lm.morantest(plain, listw)
      expect_close(c(tests$statistic[1], attr(tests, "moran")), c(moran$statistic, moran$estimate))
      scores <- suppressMessages(spdep::lm.LMtests(plain, listw, test = "all"))
      expect_close(tests$statistic[2:6], lapply(scores, `[[`, "statistic"))
      if (!"SD.RStests" %in% getNamespaceExports("spdep")) return()
      durbin <- suppressWarnings(
        getExportedValue("spdep", "SD.RStests")(plain, listw, test = "SDM")
      )
      expect_close(tests$statistic[c(3, 9, 7, 8, 10)], lapply(durbin, `[[`, "statistic"), 1e-6)
    })
  }
}

test_that("the SDEM and the GNS equal spatialreg's, from its own starting values", {
  skip_if_not_installed("spatialreg")
  case <- real_data("boston")
  ours <- function(model) model(case$formula, case$data, case$symmetric, durbin = TRUE)
  expect_peer(
    ours(sem_ml), peer_fit(spatialreg::errorsarlm, case, "symmetric", Durbin = TRUE), 1e-4
  )
  general <- peer_fit(spatialreg::sacsarlm, case, "symmetric", Durbin = TRUE)
  expect_gte(logLik(ours(sac_ml)) + 1e-8, logLik(general))
})

# The peer's statistic has (B B)^-1 where the covariance of the errors is (B'B)^-1.
test_that("the Hausman test equals spatialreg's where W is symmetric", {
  skip_if_not_installed("spatialreg")
  case <- real_data("boston")
  case$binary <- as_weights(case$symmetric, "binary")
  peer <- spatialreg::Hausman.test(peer_fit(spatialreg::errorsarlm, case, "binary"))
  ours <- classical_tests(sem_ml(case$formula, case$data, case$binary))
  expect_close(ours[1, 2:3], c(peer$statistic, peer$parameter), 1e-4)
})

test_that("GMM equals sphet's", {
  skip_if_not_installed("sphet")
  case <- real_data("boston")
  for (weights in c("symmetric", "knn")) {
    for (model in c("sarar", "error")) {
      peer <- peer_fit(sphet::spreg, case, weights, model = model, het = TRUE)
      fit <- list(sarar = sac_ml, error = sem_ml)[[model]](
        case$formula, case$data, case[[weights]], estimator = "gmm"
      )
      spatial <- seq_along(spatial_of(fit))
      expect_close(c(coef(fit)[-spatial], coef(fit)[spatial]), coef(peer), 1e-4)
      expect_close(c(errors_of(fit)[-spatial], errors_of(fit)[spatial]), sqrt(diag(peer$var)), 1e-4)
    }
  }
})

test_that("predictions and impacts equal spatialreg's", {
  skip_if_not_installed("spatialreg")
  case <- real_data("columbus")
  case$symmetric <- as_weights(case$symmetric, ids = rownames(case$data))
  listw <- as_listw(case$symmetric)
  peer <- peer_fit(spatialreg::lagsarlm, case, "symmetric", Durbin = TRUE)
  fit <- sdm_ml(case$formula, case$data, listw)
  expect_close(fitted(fit), quietly(fitted(peer)), 1e-6)
  expected <- impacts(peer, listw = listw)
  expect_close(impacts(fit)$estimate, do.call(rbind, unclass(expected)[1:3]), 1e-6)
  expect_identical(spatialreg::impacts(fit), impacts(fit))

  test <- seq(3, 49, by = 6)
  train <- as_listw(select_units(case$symmetric, setdiff(1:49, test)))
  peer <- spatialreg::lagsarlm(CRIME ~ INC + HOVAL, case$data[-test, ], train)
  fit <- sar_ml(case$formula, case$data[-test, ], train)
  types <- c(trend = "trend", reduced = "TC", blup = "BP")
  for (type in names(types)) {
    expected <- predict(peer, case$data[test, ], listw, pred.type = types[[type]], power = FALSE)
    expect_close(predict(fit, case$data[test, ], listw, type = type), expected, 1e-6)
  }
})

test_that("impacts() serves both packages in either attach order", {
  skip_if_not_installed("spatialreg")
  skip_if_not_installed("callr")
  for (order in list(c("semisar", "spatialreg"), c("spatialreg", "semisar"))) {
    totals <- callr::r(args = list(order), function(order) {
      for (package in order) library(package, character.only = TRUE)
      listw <- spdep::nb2listw(spdep::cell2nb(7, 7))
      data <- data.frame(x = sin(1:49), y = cos(1:49 / 3) + sin(1:49))
      c(
        impacts(sar(y ~ x, data, listw, estimator = "ml"))$estimate[3],
        impacts(spatialreg::lagsarlm(y ~ x, data, listw), listw = listw)$total
      )
    })
    expect_close(totals[1], totals[2], 1e-5)
  }
  expect_error(impacts(lm(dist ~ speed, cars)), class = "semisar_error_argument")
})
