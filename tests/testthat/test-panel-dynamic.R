# The robust and the corrected estimator of a dynamic panel, single time lags, and paths of impacts.

dynamic_case <- function(kind = "knn", periods = 5, n = 30) {
  set.seed(7)
  W <- awkward_weights(n)[[kind]]
  list(W = W, data = simulated_panel(W, periods, rho = 0.3, tau = 0.4, eta = -0.1, shock = 0))
}

test_that("one time lag, and case weights, follow the dense score", {
  case <- dynamic_case()
  case$data$size <- exp(sin(as.integer(case$data$id)))
  for (dynamic in list("time", "space", TRUE)) {
    fit <- fit_panel(
      sar_ml, case$data, case$W, effects = ~ id + year, dynamic = dynamic, weights = size
    )
    dense <- dense_dynamic(case$data, case$W, ~ id + year, coef(fit))
    expect_close(coef(fit), dense$coefficients, 1e-6)
    expect_close(errors_of(fit), sqrt(diag(dense$covariance)), 1e-6)
    expect_close(predict(fit, case$data)[case$data$year > 2001], predict(fit))
  }
  expect_named(
    coef(fit_panel(slx_ols, case$data, case$W, durbin = FALSE, effects = ~id, dynamic = "space")),
    c("eta", "x1", "x2")
  )
  expect_error(
    fit_panel(sar, case$data, case$W, dynamic = TRUE, weights = exp(z), estimator = "corrected_ml"),
    "balanced panel"
  )
  expect_error(fit_panel(sar_ml, case$data, case$W, dynamic = "both"), "\"time\" or \"space\"")
})

test_that("the robust estimator follows its dense formula", {
  for (kind in c("knn", "row")) {
    case <- dynamic_case(kind)
    if (kind == "row") case$data$size <- exp(sin(as.integer(case$data$id)))
    for (effects in c(~id, ~year, ~ id + year)) {
      fit <- fit_panel(
        sar, case$data, case$W, effects = effects, dynamic = TRUE, weights = case$data$size,
        small_sample = FALSE
      )
      dense <- dense_robust_dynamic(case$data, case$W, effects, coef(fit))
      expect_close(coef(fit), dense$coefficients, 1e-6, 0.1)
      expect_close(errors_of(fit), sqrt(diag(dense$covariance)), 1e-4)
    }
  }
})

test_that("the robust estimator's probes stay close to its exact form", {
  case <- dynamic_case("row", n = 600)
  fit <- function(probed) {
    withr::local_options(semisar.paths = c(probed_score = probed, probed_clusters = probed))
    fit_panel(sarar, case$data, case$W, effects = ~id, dynamic = TRUE)
  }
  exact <- fit(FALSE)
  expect_lt(max(abs(coef(fit(TRUE)) - coef(exact)) / errors_of(exact)), 0.01)
  expect_close(errors_of(fit(TRUE)), errors_of(exact), 0.02)
})

test_that("the corrected likelihood follows equation (7.4)", {
  case <- dynamic_case("row", 12)
  fit <- fit_panel(
    sar, case$data, case$W, effects = ~id, dynamic = TRUE, estimator = "corrected_ml"
  )
  at <- dense_dynamic_pieces(case$data, case$W, ~id, c("rho", "tau", "eta"))(numeric(5))
  later <- case$data[case$data$year > 2001, ]
  within <- dense_within(later$y, at$z[, -1], at$w, dense_dummies(later, ~id), c(rho = 0.3))
  theta <- within$coefficients
  w <- Re(eigen(as.matrix(case$W))$values)
  g <- w / (1 - theta[1] * w)
  settled <- 1 / (1 - theta[2] - (theta[1] + theta[3]) * w)
  information <- crossprod(at$z) / within$s2 * 11 / 10
  information[1, 1] <- information[1, 1] + 11 * (sum(g^2) - 2 * sum(g)^2 / 30)
  bias <- c(sum(w * settled - g), sum(settled), sum(w * settled), 0, 0)
  expect_close(coef(fit), theta + solve(information, bias), 1e-6)
})

# The figures are those of SDPDmod 0.0.8, with every variable multiplied by 10.
test_that("the corrected likelihood agrees with SDPDmod on Cigar", {
  case <- cigar_case()
  fit <- sdm(
    case$formula, case$data, case$W, id = "state", time = "year", effects = ~ state + year,
    dynamic = TRUE, estimator = "corrected_ml"
  )
  peer <- c(0.07603, 0.86458, -0.01505, -0.26597, 0.0998, 0.17028, -0.02235)
  expect_lt(max(abs(coef(fit) - peer) / errors_of(fit)), 0.1)
  expect_close(errors_of(fit)[1:3], c(0.03787, 0.01288, 0.03965), 0.05)
})

test_that("without a root, the error names an estimator that has one", {
  case <- produc_case()
  fit <- function(data = case$data, ...) {
    sdm(
      case$formula, data, case$W, id = "state", time = "year", effects = ~ state + year,
      dynamic = TRUE, ...
    )
  }
  expect_error(
    fit(estimator = "ml", small_sample = FALSE), "no root.*corrected_ml",
    class = "semisar_error_fit"
  )
  expect_match(summary(or_refused(fit()))$advice, "has no root", all = FALSE)
  expect_true(all(errors_of(fit(estimator = "corrected_ml")) > 0))
})

test_that("the residual tests follow their dense formula", {
  case <- dynamic_case("row")
  fit <- fit_panel(sar_ml, case$data, case$W, effects = ~ id + year, dynamic = TRUE)
  at <- dense_dynamic_pieces(case$data, case$W, ~ id + year, c("rho", "tau", "eta"))(coef(fit))
  deviate <- function(k) {
    z <- qr.resid(qr(at$z[, 4:5]), cbind(at$z[, 1:3], at$q %*% k %*% at$e))
    kernels <- c(at$kernels, list(k %*% at$q))
    forms <- drop(at$e %*% z) / at$s2
    with_traces <- function(between) {
      trace <- function(i, j) sum((at$q %*% kernels[[i]] %*% between) * t(kernels[[j]]))
      crossprod(z) / at$s2 - 2 * tcrossprod(forms) / sum(diag(at$q)) +
        outer(1:4, 1:4, Vectorize(trace))
    }
    slopes <- with_traces(diag(nrow(k)))
    map <- c(-slopes[4, 1:3] %*% solve(slopes[1:3, 1:3]), 1)
    (forms[4] - sum(at$q * k)) / sqrt(map %*% with_traces(at$q) %*% map)
  }
  tests <- spatial_tests(fit)
  expect_close(tests$statistic[tests$test == "Serial correlation (z)"], deviate(at$l), 1e-6)
  expect_close(tests$statistic[tests$test == "LM error: residuals"], deviate(at$w)^2, 1e-6)
  expect_message(spatial_tests(fit, weights_knn(random_points(30), 2)), "no test against other")
})

test_that("a path of impacts follows the dense recursion, from the short run to the long", {
  for (kind in c("knn", "binary")) {
    case <- dynamic_case(kind)
    w <- as.matrix(case$W)
    for (model in list(sdm_ml, slx_ols, sem_ml)) {
      for (dynamic in list("time", "space", TRUE)) {
        fit <- fit_panel(model, case$data, case$W, effects = ~id, dynamic = dynamic)
        path <- function(values, cumulative = TRUE) {
          value <- function(name) sum(values[names(coef(fit)) == name])
          inverse <- solve(diag(30) - value("rho") * w)
          step <- inverse %*% (diag(value("tau"), 30) + value("eta") * w)
          first <- inverse %*% (diag(value("x1"), 30) + value("lag.x1") * w)
          all <- sapply(
            Reduce(function(s, h) step %*% s, 1:4, first, accumulate = TRUE), averages_of
          )
          c((if (cumulative) apply(all, 1, cumsum) else t(all))[c(1, 2, 5), ])
        }
        found <- impacts(fit, horizon = c(4, 0, 1))[1:9, ]
        gradient <- jacobian(path, coef(fit))
        expect_close(found$estimate, path(coef(fit)), 1e-8, 0.01)
        expect_close(found$std.error, sqrt(rowSums(gradient %*% vcov(fit) * gradient)), 1e-5, 0.01)
        expect_close(
          impacts(fit, horizon = c(0, 1, 4), cumulative = FALSE)$estimate[1:9],
          path(coef(fit), FALSE), 1e-8, 0.01
        )
        columns <- c("estimate", "std.error")
        expect_close(impacts(fit, horizon = 0)[columns], impacts(fit)[columns], 1e-6, 0.01)
        expect_close(
          impacts(fit, horizon = 200)[columns], impacts(fit, horizon = "long")[columns], 1e-5, 0.01
        )
      }
    }
  }
})

test_that("a path prints, plots and tidies, and the series gives the same one", {
  case <- dynamic_case("row", n = 200)
  fit <- fit_panel(sdm, case$data, case$W, effects = ~id, dynamic = TRUE)
  path <- impacts(fit, horizon = 0:12)
  series <- withr::with_options(
    list(semisar.paths = c(spectral_series = TRUE)), impacts(fit, horizon = 0:12)
  )
  expect_close(series$estimate, path$estimate, 1e-3, 1)
  expect_output(print(path), "lasting change")
  expect_identical(anyDuplicated(tidy(path)$term), 0L)
  withr::local_pdf(NULL)
  expect_no_warning(plot(path))
  expect_error(impacts(fit, 0:2, horizon = 0:3), "takes no `orders`")
  expect_error(impacts(fit, horizon = -1), "0 to 200")
  expect_error(impacts(fit, cumulative = FALSE), "horizon = 0:10")
  expect_error(impacts(fit_panel(sdm, case$data, case$W), horizon = 0:3), "Only a dynamic")
})
