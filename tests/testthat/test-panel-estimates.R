designs <- list(
  "units" = list(effects = ~id), "units and periods" = list(effects = ~ id + year),
  "periods" = list(effects = ~year), "regions by period" = list(effects = ~ id + region:year),
  "unbalanced" = list(effects = ~ id + year, lost = 14),
  "binary weights" = list(effects = ~ id + year, weights = "binary"),
  "islands" = list(effects = ~ id + year, weights = "islands"),
  "nearest neighbours" = list(effects = ~ region + year, weights = "knn", lost = 5),
  "unit trends" = list(effects = ~ id[year] + year),
  "unit trends, binary weights" = list(effects = ~ id[year] + year, weights = "binary"),
  "slopes on a regressor" = list(effects = ~ id + year[z], lost = 3),
  "case weights" = list(effects = ~ id + year, size = TRUE),
  "case weights and trends" = list(effects = ~ id[year] + year, size = TRUE),
  "case weights, binary weights" = list(effects = ~ id + year, size = TRUE, weights = "binary"),
  "case weights, unbalanced" = list(effects = ~ region + year, size = TRUE, lost = 9)
)

panel_case <- function(design, ...) {
  set.seed(3)
  W <- awkward_weights(35)[[c(design$weights, "row")[1]]]
  data <- simulated_panel(W, ...)
  data <- data[seq_len(nrow(data) - sum(design$lost)), ]
  size <- if (isTRUE(design$size)) exp(data$z)
  s <- if (is.null(size)) rep(1, nrow(data)) else sqrt(size)
  list(
    W = W, data = data, w = rescaled(dense_stacked(data, W), s), size = size, s = s,
    d = dense_dummies(data, design$effects, s), x = s * cbind(data$x1, data$x2)
  )
}

for (name in names(designs)) {
  effects <- designs[[name]]$effects
  case <- panel_case(designs[[name]], lambda = 0.2)
  y <- case$s * case$data$y
  fit_with <- function(model, ...) {
    fit_panel(model, case$data, case$W, effects = effects, weights = case$size, ...)
  }

  test_that(paste("the within score and its covariances follow the dense formulas:", name), {
    for (model in list(sar_ml, sem_ml)) {
      fit <- fit_with(model)
      dense <- dense_within(y, case$x, case$w, case$d, spatial_of(fit))
      expect_close(coef(fit), dense$coefficients, 1e-6)
      expect_close(case$s * residuals(fit), dense$e, 1e-5, floor = 1)
      expect_close(sigma(fit)^2, dense$s2, 1e-6)
      covariances <- lapply(
        dense_within_covariances(dense, case$data$id), function(v) sqrt(diag(v))
      )
      expect_close(errors_of(fit), covariances$classical, 1e-4)
      expect_close(errors_of(fit_with(model, se = "cluster")), covariances$cluster, 1e-4)
    }
    fit <- fit_with(sac_ml)
    expect_close(
      coef(fit), dense_within(y, case$x, case$w, case$d, spatial_of(fit))$coefficients, 1e-5
    )
  })

  test_that(paste("the recentred score is that of a model with the dummies:", name), {
    for (model in list(sar_ml, sem_ml, sac_ml)) {
      fit <- fit_with(model, estimator = "robust")
      dense <- dense_robust(y, cbind(case$x, case$d), case$w, spatial_of(fit))
      expect_close(coef(fit), dense$coefficients[seq_along(coef(fit))], 1e-5)
    }
  })

  test_that(paste("least squares and 2SLS are those with the dummies:", name), {
    plain <- lm(y ~ 0 + case$x + case$w %*% case$x + case$d)
    fit <- fit_with(slx_ols)
    expect_close(coef(fit), coef(plain)[1:4])
    expect_close(confint(fit), confint(plain)[1:4, ])
    within <- function(x) qr.resid(qr(case$d), x)
    z <- within(cbind(case$w %*% y, case$x))
    h <- within(cbind(case$x, case$w %*% case$x, case$w %*% case$w %*% case$x))
    projected <- qr.fitted(qr(h), z)
    estimates <- qr.coef(qr(projected), y)
    e <- drop(within(y) - z %*% estimates)
    bread <- solve(crossprod(projected))
    two_stage <- function(...) {
      suppressWarnings(fit_with(sar_ml, estimator = "2sls", ...), classes = "semisar_warning_weak")
    }
    fit <- two_stage(se = "classical")
    expect_close(coef(fit), estimates)
    expect_close(vcov(fit), bread * sum(e^2) / (length(y) - ncol(case$d) - 3), 1e-7)
    scores <- rowsum(e * projected %*% bread, case$data$id)
    expect_close(vcov(two_stage(small_sample = FALSE)), crossprod(scores) * 35 / 34, 1e-7)
  })
}

test_that("the likelihood is that of the data without the effects", {
  case <- panel_case(designs$unbalanced, lambda = 0.3, rho = 0)
  fit <- fit_panel(sem_ml, case$data, case$W, effects = ~ id + year)
  contrasts <- qr.Q(qr(case$d), complete = TRUE)[, -seq_len(ncol(case$d))]
  spread <- crossprod(contrasts, solve(diag(nrow(case$w)) - coef(fit)[1] * case$w)) * sigma(fit)
  root <- chol(tcrossprod(spread))
  u <- crossprod(contrasts, case$data$y - case$x %*% coef(fit)[-1])
  expected <- sum(dnorm(backsolve(root, u, transpose = TRUE), log = TRUE) - log(diag(root)))
  expect_close(logLik(fit), expected)
  expect_identical(attr(logLik(fit), "nobs"), ncol(contrasts) + 0)
  lag <- fit_panel(sar_ml, case$data, case$W, effects = ~ id + year)
  expect_error(AIC(lag), "Wald", class = "semisar_error_likelihood")
})

test_that("a pooled panel is the cross-section of its stacked weights", {
  case <- panel_case(designs$units, lambda = 0.2)
  for (model in list(sar_ml, sdm_ml, sem_ml, sac_ml, slx_ols)) {
    expect_same_fit(
      fit_panel(model, case$data, case$W), model(y ~ x1 + x2, case$data, case$w), 1e-5
    )
  }
})

test_that("GMM with effects estimates both parameters without the bias of dummies", {
  set.seed(1)
  W <- weights_lattice(30, 30)
  data <- simulated_panel(W, 3, lambda = 0.4)
  for (rows in list(TRUE, -(1:100))) {
    fit <- fit_panel(sac_ml, data[rows, ], W, effects = ~ id + year, estimator = "gmm")
    likelihood <- fit_panel(sac_ml, data[rows, ], W, effects = ~ id + year)
    expect_lt(max(abs(coef(fit) - coef(likelihood)) / errors_of(fit)), 1.5)
    expect_close(errors_of(fit), errors_of(likelihood), 0.25)
  }
})

test_that("the dynamic model follows the dense formulas on any weights", {
  for (name in c("units", "units and periods", "binary weights", "islands", "periods")) {
    case <- panel_case(designs[[name]], periods = 6, rho = 0.2, tau = 0.4, eta = -0.1)
    fit <- fit_panel(sar_ml, case$data, case$W, effects = designs[[name]]$effects, dynamic = TRUE)
    dense <- dense_dynamic(case$data, case$W, designs[[name]]$effects, coef(fit))
    expect_close(coef(fit), dense$coefficients, 1e-6)
    # With period effects and unequal row sums, the traces leave out a term of the order of 1 / n.
    exact <- !name %in% c("binary weights", "islands")
    expect_close(errors_of(fit), sqrt(diag(dense$covariance)), if (exact) 1e-6 else 0.1 / 35)
  }
})

test_that("the dynamic model is the same by the series, and recovers every process", {
  set.seed(2)
  W <- weights_lattice(40, 40)
  data <- simulated_panel(W, 5, rho = 0.3, lambda = 0.3, tau = 0.5, eta = -0.2)
  dynamic <- function(...) fit_panel(sac_ml, data, W, effects = ~ id + year, dynamic = TRUE, ...)
  exact <- dynamic(logdet = "eigen")
  expect_lt(max(abs(coef(exact) - c(0.3, 0.3, 0.5, -0.2, 1, -1)) / errors_of(exact)), 3)
  series <- dynamic(logdet = "series")
  expect_lt(max(abs(coef(series) - coef(exact)) / errors_of(exact)), 0.03)
  expect_close(errors_of(series), errors_of(exact), 0.01)
})

test_that("random effects maximise the dense likelihood, balanced or not", {
  for (name in c("units", "unbalanced", "binary weights")) {
    case <- panel_case(designs[[name]], lambda = 0.3)
    fit <- fit_panel(sac_ml, case$data, case$W, random = TRUE)
    likelihood <- function(parameters) {
      dense_random_likelihood(parameters, case$data$y, cbind(1, case$x), case$w, case$data$id)
    }
    at <- c(coef(fit), sigma(fit), fit$unit_sigma)
    expect_close(logLik(fit), likelihood(at))
    expect_lt(max(abs(jacobian(likelihood, at, 1e-6))), 1e-3)
    observed <- solve(-jacobian(function(p) jacobian(likelihood, p, 1e-4), at, 1e-4))
    expect_close(errors_of(fit), sqrt(diag(observed))[1:5], 0.2)
    u <- case$data$y - at[1] * case$w %*% case$data$y - cbind(1, case$x) %*% at[3:5]
    z <- outer(case$data$id, names(ranef(fit)), "==") + 0
    gram <- crossprod(z) + diag((at[6] / at[7])^2, ncol(z))
    expect_close(ranef(fit), solve(gram, crossprod(z, u - at[2] * case$w %*% u)), 1e-6, floor = 1)
  }
})

test_that("probes for many compact groups stay close to one solve a level", {
  set.seed(4)
  W <- weights_lattice(36, 36)
  cell <- seq_len(36^2) - 1
  data <- data.frame(x = rnorm(36^2), g = cell %% 36 %/% 2 + 18 * (cell %/% 72))
  data$y <- sar_simulate(W, data$x + rnorm(324)[data$g + 1], 0.8)
  fit <- sar_ml(y ~ x, data, W, effects = ~g)
  w <- as.matrix(W)
  within <- function(x) x - rowsum(x, data$g)[data$g + 1, ] / 4
  pair <- qr.resid(qr(within(data$x)), within(cbind(data$y, w %*% data$y)))
  e <- drop(pair %*% c(1, -coef(fit)[1]))
  g <- solve(diag(36^2) - coef(fit)[1] * w, w)
  score <- sum(e * pair[, 2]) / (sum(e^2) / 972) - sum(diag(within(g)))
  expect_lt(abs(score) * errors_of(fit)[1], 0.02)
})
