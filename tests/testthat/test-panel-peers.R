# Figures from dense code for plm's Produc and Cigar and spData's Boston, and splm's own results.

# The first coefficient, its two standard errors, the slope of log(emp) with its error, and logLik.
produc_row <- function(case, model, data = case$data, ...) {
  names(data)[1] <- "id"
  fit <- fit_panel(model, data, case$W, ..., formula = case$formula)
  cluster <- fit_panel(model, data, case$W, ..., se = "cluster", formula = case$formula)
  unname(c(
    coef(fit)[1], errors_of(fit)[1], coef(fit)["log(emp)"], errors_of(fit)["log(emp)"],
    errors_of(cluster)[1], fit$log_likelihood / 1000
  ))
}

expect_figures <- function(actual, ...) {
  expected <- c(...)
  expect_lt(max(abs(actual[seq_along(expected)] - expected)), 1e-6)
}

test_that("Produc has its reference figures", {
  case <- produc_case()
  one <- function(...) produc_row(case, ..., effects = ~id)
  two <- function(...) produc_row(case, ..., effects = ~ id + year)
  expect_figures(one(sar_ml), 0.274689, 0.024240, 0.625090, 0.030619, 0.053397, 1.4917508)
  expect_figures(two(sar_ml), 0.209995, 0.028407, 0.682415, 0.029808, 0.059666, 1.5021783)
  expect_figures(one(sem_ml), 0.557401, 0.034093, 0.782254, 0.028661, 0.094138, 1.5146220)
  expect_figures(two(sem_ml), 0.437430, 0.042547, 0.758354, 0.029037, 0.109157, 1.5191473)
  cut <- case$data[as.integer(case$data$state) %% 4 != 0 | case$data$year > 1974, ]
  expect_figures(two(sar_ml, cut), 0.020400, 0.007845, 0.883983, 0.026936, 0.014015)
  expect_figures(two(sem_ml, cut), 0.521792, 0.038792, 0.875670, 0.026501, 0.073572)
  random <- function(model) produc_row(case, model, random = TRUE)[-5]
  expect_figures(random(sar_ml), 0.161615, 0.018822, 0.670811, 0.028579, 1.426577)
  expect_figures(random(sem_ml), 0.526465, 0.034481, 0.742632, 0.025466, 1.491912)
  mundlak <- function(model) {
    tests <- spatial_tests(
      model(case$formula, case$data, case$W, id = "state", time = "year", random = TRUE)
    )
    tests$statistic[startsWith(tests$test, "Mundlak")]
  }
  expect_close(c(mundlak(sar_ml), mundlak(sem_ml)), c(46.361, 29.046), 2e-5)
})

test_that("Cigar has its reference figures", {
  case <- cigar_case()
  fit <- sdm_ml(
    case$formula, case$data, case$W, id = "state", time = "year", effects = ~ state + year
  )
  price <- function(fit, ...) impacts(fit, ...)$estimate[c(1, 3)]
  expect_figures(
    c(coef(fit)[c(1, 2, 4)], errors_of(fit)[1]), 0.271178, -0.999737, 0.107092, 0.034606
  )
  expect_figures(errors_of(update(fit, se = "cluster")), 0.117693)
  expect_figures(price(fit), -1.012168, -1.224779)
  fit <- update(fit, dynamic = TRUE)
  expect_figures(coef(fit)[-5], 0.073413, 0.865351, -0.014915, -0.265462, 0.167504)
  expect_figures(errors_of(fit), 0.037768, 0.014938, 0.038228)
  expect_figures(
    c(price(fit), price(fit, horizon = "long")), -0.262686, -0.105720, -1.918669, -1.286383
  )
})

test_that("Boston's towns are absorbed without the bias of their dummies", {
  boston <- spdata("boston")
  formula <- log(CMEDV) ~ CRIM + RM + log(LSTAT)
  first <- function(fit) c(coef(fit)[1], errors_of(fit)[1])
  expect_figures(
    first(sar_ml(formula, boston$boston.c, boston$boston.soi, effects = ~TOWN)), 0.360366, 0.040110
  )
  expect_figures(
    first(sem_ml(formula, boston$boston.c, boston$boston.soi, effects = "TOWN")), 0.587995,
    0.061745
  )
  # The default has no such bias, so dummies and effects give it one estimate.
  for (model in list(sar, sar_error)) {
    dummies <- model(update(formula, . ~ . + TOWN), boston$boston.c, boston$boston.soi)
    absorbed <- model(formula, boston$boston.c, boston$boston.soi, effects = ~TOWN)
    expect_close(coef(dummies)[names(coef(absorbed))], coef(absorbed), 1e-6)
  }
})

test_that("splm agrees where it computes the same thing", {
  skip_if_not_installed("splm")
  case <- produc_case()
  ours <- function(model, ...) {
    model(case$formula, case$data, case$W, id = "state", time = "year", ...)
  }
  theirs <- function(...) splm::spml(case$formula, case$data, listw = as_listw(case$W), ...)
  for (lag in c(TRUE, FALSE)) {
    model <- if (lag) sar_ml else sem_ml
    fit <- ours(model, effects = ~state)
    peer <- theirs(lag = lag, spatial.error = if (lag) "none" else "b", LeeYu = TRUE, Hess = FALSE)
    expect_close(coef(fit), coef(peer), 1e-5)
    expect_close(errors_of(fit), sqrt(diag(peer$vcov)), 1e-5)
    fit <- ours(model, random = TRUE)
    peer <- theirs(model = "random", lag = lag, spatial.error = if (lag) "none" else "kkp")
    expect_close(coef(fit)[-1], coef(peer), 1e-3)
    expect_close(logLik(fit), peer$logLik, 1e-7)
  }
})

test_that("without a spatial term the fits are plm's", {
  case <- produc_case()
  panel <- plm::pdata.frame(case$data, drop.index = TRUE)
  peer <- plm::plm(case$formula, panel, effect = "twoways")
  fit <- slx_ols(case$formula, panel, case$W, durbin = FALSE, effects = ~ state + year)
  expect_same_fit(fit, peer)
  expect_close(vcov(update(fit, se = "cluster", small_sample = FALSE)), plm::vcovHC(peer) * 48 / 47)
  expect_close(fixef(fit)$state, plm::fixef(peer, "individual"))
  expect_close(fixef(fit)$year[-1], plm::fixef(peer, "time", type = "dfirst"))
})

test_that("the manual's rows for splm and sphet hold where the two differ", {
  skip_if_not_installed("splm")
  skip_if_not_installed("sphet")
  case <- produc_case()
  listw <- as_listw(case$W)
  ours <- function(model, ...) {
    model(case$formula, case$data, case$W, id = "state", time = "year", small_sample = FALSE, ...)
  }
  theirs <- function(model, ...) model(case$formula, case$data, listw = listw, ...)
  peer <- theirs(splm::spml, lag = TRUE, spatial.error = "none", LeeYu = TRUE, effect = "twoways")
  fit <- ours(sar, effects = ~ state + year, estimator = "ml")
  expect_true(((coef(fit)[[1]] - coef(peer)[[1]]) / errors_of(fit)[[1]]) %/% 1 == 0)

  peer <- theirs(splm::spgm, lag = TRUE, spatial.error = FALSE)
  fit <- ours(sar, effects = ~state, estimator = "2sls", se = "classical")
  expect_close(coef(fit), coef(peer), 1e-6)
  expect_close(errors_of(fit)^2, diag(peer$vcov) * 17 / 16, 0.002)
  fit <- ours(sarar, effects = ~state, estimator = "gmm", se = "hc")
  peer <- theirs(splm::spgm, lag = TRUE)
  expect_close(coef(fit)[-2], peer$coefficients, 0.3, errors_of(fit)[-2])

  for (effects in list(NULL, ~state)) {
    peer <- vapply(c("lme", "lml", "rlme", "rlml"), FUN.VALUE = 0, function(test) {
      model <- if (is.null(effects)) "pooling" else "within"
      arguments <- list(case$formula, case$data, listw, model = model, test = test)
      do.call(splm::slmtest, arguments)$statistic
    })
    tests <- spatial_tests(ours(slx, durbin = FALSE, effects = effects), classical = TRUE)
    expect_close(tests$statistic[2:5], peer * if (is.null(effects)) 1 else 16 / 17, 1e-6)
  }

  columbus <- spdata("columbus")
  listw <- as_listw(columbus$col.gal.nb)
  fit <- sarar(CRIME ~ INC + HOVAL, columbus$columbus, listw, estimator = "gmm")
  peer <- sphet::gstslshet(CRIME ~ INC + HOVAL, columbus$columbus, listw)
  expect_close(coef(fit), coef(peer)[c(4, 5, 1:3)], 0.1, errors_of(fit))
})
