# vignette("methods"), written out with dense matrices, for the models with both spatial parameters
# and two different matrices. The other equations are cited where they are tested.

set.seed(1)
points <- random_points(24)
W <- weights_knn(points, 3)
M <- weights_knn(points, 6)
long <- simulated_panel(W, 5, lambda = 0.3)
long$y <- long$y + rexp(120) * exp(long$x2 / 3)
w <- dense_stacked(long, W)
m <- dense_stacked(long, M)
x <- cbind(long$x1, long$x2)
one <- diag(120)
trace <- function(a) sum(diag(a))
by_pair <- function(f, count = 2) outer(seq_len(count), seq_len(count), Vectorize(f))
blocks <- function(a, b) as.matrix(Matrix::bdiag(a, b))

# Equations (1.2) to (1.4), (2.2) and (4.1). `omega` is that of section 7.
dense_model <- function(theta, x, d = x[, 0], omega = one) {
  a <- one - theta[[1]] * w
  b <- omega %*% (one - theta[[2]] * m)
  k <- list(b %*% w %*% solve(b %*% a), omega %*% m %*% solve(b))
  q <- qr.resid(qr(b %*% d), one)
  l <- qr.coef(qr(q %*% b %*% x), q)
  r <- q - q %*% b %*% x %*% l
  response <- drop(b %*% a %*% long$y)
  e <- drop(r %*% response)
  lagged <- drop(b %*% w %*% long$y)
  z <- cbind(r %*% lagged, q %*% k[[2]] %*% e)
  df <- trace(q)
  t <- vapply(k, function(k) sum(q * k), numeric(1))
  s2 <- sum(e^2) / df
  list(
    k = k, q = q, l = l, r = r, response = response, e = e, lagged = lagged, z = z, df = df, t = t,
    s2 = s2, c = lapply(k, function(k) q %*% k %*% q), score = drop(e %*% z) / s2 - t
  )
}

equation_3_1 <- function(j, s, v) {
  map <- blocks(solve(j), diag(nrow(s)))
  map[-seq_len(nrow(j)), seq_len(nrow(j))] <- -s %*% solve(j)
  map %*% v %*% t(map)
}

equation_4_2 <- function(at) {
  through <- at$q %*% at$k[[1]] %*% (one - at$q)
  rbind(c(trace(through %*% at$k[[1]]), trace(through %*% (at$k[[2]] + t(at$k[[2]])))), 0)
}

# With (3.3) if it is `quasi`.
classical_covariance <- function(at, quasi = FALSE) {
  count <- length(at$c)
  g <- at$q %*% (at$lagged - at$k[[1]] %*% at$e)
  a <- cbind(at$r %*% g, matrix(0, 120, count - 1)) / sqrt(at$s2)
  j <- crossprod(a) - 2 * tcrossprod(at$t) / at$df +
    by_pair(function(i, l) sum(at$c[[i]] * (t(at$c[[l]]) + at$c[[l]])), count)
  v <- blocks(j, at$s2 * tcrossprod(at$l))
  if (quasi) {
    centred <- cbind(scale(sapply(at$k, diag), scale = FALSE), 0 * t(at$l))
    skewed <- mean(at$e^3) / at$s2^1.5 * crossprod(cbind(a, sqrt(at$s2) * t(at$l)), centred)
    v <- v + skewed + t(skewed) + (mean(at$e^4) / at$s2^2 - 3) * crossprod(centred)
  }
  j[1:2, 1:2] <- j[1:2, 1:2] + equation_4_2(at)
  equation_3_1(j, cbind(at$l %*% g, matrix(0, nrow(at$l), count - 1)), v)
}

equation_3_4 <- function(terms, e, k) {
  q <- lapply(k, function(k) t(rowsum(t(rowsum(e * k, long$id)) * e, long$id)) * (1 - diag(24)))
  pairs <- by_pair(function(j, l) sum(q[[j]] * t(q[[l]])))
  24 / 23 * (crossprod(rowsum(e * terms, long$id)) + blocks(pairs, diag(0, ncol(terms) - 2)))
}

expect_equations <- function(fit, score, slopes, covariance, tolerance = 1e-6) {
  expect_close(score, 0 * score, 10 * tolerance, floor = 1)
  expect_close(coef(fit)[-(1:2)], slopes, tolerance, floor = 0.1)
  expect_close(vcov(fit), covariance, tolerance, floor = c(tcrossprod(errors_of(fit))))
}

test_that("maximum likelihood follows (2.2), and (3.1) with (3.2), (3.3) or the Hessian", {
  section <- function(se) sac_ml(y ~ x1 + x2, long[-1], as_weights(w), as_weights(m), se = se)
  for (se in c("expected", "qml")) {
    fit <- section(se)
    at <- dense_model(coef(fit), cbind(1, x))
    expect_equations(fit, at$score, at$l %*% at$response, classical_covariance(at, se == "qml"))
  }
  likelihood <- function(p) dense_likelihood(p, long$y, cbind(1, x), w, m)
  hessian <- jacobian(function(p) jacobian(likelihood, p, 1e-4), c(coef(fit), at$s2), 1e-4)
  expect_equations(section("observed"), at$score, coef(fit)[3:5], solve(-hessian)[-6, -6], 1e-4)
})

d <- dense_dummies(long, ~ region + year)
within <- function(...) fit_panel(sac_ml, long, W, W_error = M, effects = ~ region + year, ...)

test_that("fixed effects follow (4.1), with (4.2), and with clusters (4.3) and (3.4)", {
  fit <- within()
  at <- dense_model(coef(fit), x, d)
  expect_gt(min(abs(equation_4_2(at)[1, ])), 0.01)
  expect_equations(fit, at$score, at$l %*% at$response, classical_covariance(at))
  j <- crossprod(at$z) / at$s2 + by_pair(function(i, l) sum(at$c[[i]] * t(at$c[[l]]))) -
    2 * tcrossprod(at$t) / at$df + equation_4_2(at)
  terms <- cbind((at$z - outer(at$e, at$t) / at$df) / at$s2, t(at$l))
  v <- equation_3_4(terms, at$e, lapply(at$k, `/`, at$s2))
  expect_equations(
    within(se = "cluster"), at$score, coef(fit)[3:4],
    equation_3_1(j, cbind(at$l %*% at$lagged, 0), v)
  )
})

test_that("the recentred score follows (5.1) to (5.3) beside effects, and (3.4) with clusters", {
  recentred <- function(theta) {
    at <- dense_model(theta, x, d)
    at$f <- list(crossprod(at$r) %*% at$k[[1]], t(at$r) %*% at$k[[2]] %*% at$r)
    at$d <- sapply(at$f, diag) / rowSums(at$r^2)
    forms <- sapply(at$f, function(f) at$response %*% f %*% at$response)
    replace(at, "score", list(forms - drop(at$e^2 %*% at$d)))
  }
  fit <- within(estimator = "robust", se = "robust")
  at <- recentred(coef(fit))
  j <- -jacobian(function(theta) recentred(theta)$score, coef(fit)[1:2])
  s <- cbind(at$l %*% at$lagged, 0)
  v <- at$e^2 * diag(at$q) / rowSums(at$r^2)^2
  linear <- cbind(at$f[[1]] %*% (at$response - at$e), 0, t(at$l))
  c <- Map(function(f, d) (f + t(f) - 2 * t(at$r) %*% (d * at$r)) * (1 - one),
           list(at$f[[1]] %*% at$q, at$f[[2]]), list(at$d[, 1], at$d[, 2]))
  pairs <- by_pair(function(i, l) v %*% (c[[i]] * c[[l]]) %*% v / 2)
  variance <- crossprod(linear, v * linear) + blocks(pairs, diag(0, 2))
  expect_equations(fit, at$score, at$l %*% at$response, equation_3_1(j, s, variance))
  variance <- equation_3_4(cbind(at$r %*% at$z - at$d * at$e, t(at$l)), at$e, at$k)
  default <- fit_panel(sarar, long, W, W_error = M, effects = ~ region + year, small_sample = FALSE)
  expect_equations(default, at$score, coef(fit)[3:4], equation_3_1(j, s, variance))
})

test_that("GMM follows (6.1), (6.3) and (6.4)", {
  fit <- allowing_weak(sac_ml(y ~ x1 + x2, long[-1], as_weights(w), estimator = "gmm"))
  z <- cbind(w %*% long$y, 1, x)
  h <- dense_instruments(cbind(1, x), w)
  forms <- lapply(list(crossprod(w), (w + t(w)) / 2), `*`, 1 - one)
  filter <- function(lambda, values) values - lambda * w %*% values
  pi_at <- function(lambda) t(qr.coef(qr(h %*% crossprod(h, filter(lambda, z))), one))
  moments <- function(lambda, u) {
    sapply(forms, function(a) sum(filter(lambda, u) * a %*% filter(lambda, u)))
  }
  slope <- function(lambda, u) drop(jacobian(function(value) moments(value, u), lambda))
  least <- function(u, weights) {
    rough <- optimize(function(l) moments(l, u) %*% weights %*% moments(l, u), c(-1, 1))$minimum
    newton_root(function(l) drop(slope(l, u) %*% weights %*% moments(l, u)), rough)
  }
  joint <- function(lambda, u) {
    e <- drop(filter(lambda, u))
    a <- sapply(forms, function(a) -2 * pi_at(lambda) %*% crossprod(filter(lambda, z), a %*% e))
    crossprod(e * cbind(a, pi_at(lambda))) +
      blocks(by_pair(function(r, s) 2 * e^2 %*% (forms[[r]] * forms[[s]]) %*% e^2), diag(0, 4))
  }
  first <- least(long$y - z %*% crossprod(pi_at(0), long$y), diag(2))
  delta <- crossprod(pi_at(first), filter(first, long$y))
  u <- long$y - z %*% delta
  lambda <- least(u, solve(joint(first, u)[1:2, 1:2]))
  weighted <- solve(joint(lambda, u)[1:2, 1:2], slope(lambda, u))
  map <- blocks(t(-weighted / sum(weighted * slope(lambda, u))), diag(4))[c(2, 1, 3:5), ]
  gaps <- coef(fit)[1:2] - c(delta[1], lambda)
  expect_equations(fit, gaps / 10, delta[-1], map %*% joint(lambda, u) %*% t(map))
})

test_that("random effects follow (7.1) and (3.2)", {
  fit <- fit_panel(sac_ml, long, W, W_error = M, random = TRUE)
  p <- sigma(fit) / sqrt(sigma(fit)^2 + 5 * fit$unit_sigma^2)
  means <- outer(long$id, long$id, "==") / 5
  at <- dense_model(coef(fit), cbind(1, x), omega = one - (1 - p) * means)
  ratio_score <- sum(at$e * means %*% at$e) / at$s2 - 24
  expect_equations(
    fit, c(at$score, ratio_score), at$l %*% at$response, classical_covariance(at), 1e-5
  )
})

# mgcv gives the basis, and the smoothing parameter for a given rho.
test_that("smooth terms follow (8.1) to (8.3), and (8.5)", {
  long$y <- long$y + 2 * sin(5 * long$u)
  lagged <- drop(w %*% long$y)
  penalised <- function(rho) {
    gam <- reference_gam(r ~ x1 + s(u, k = 6), cbind(long, r = long$y - rho * lagged))
    columns <- model.matrix(gam)
    list(
      gam = gam, x = columns, h = gam$Vp / gam$sig2, f = gam$Vp %*% crossprod(columns) / gam$sig2
    )
  }
  fit <- sar_ml(y ~ x1 + s(u, k = 6), long[-1], as_weights(w))
  at <- penalised(coef(fit)[["rho"]])
  e <- residuals(at$gam)
  g <- w %*% solve(one - coef(fit)[["rho"]] * w)
  expect_close(sum(e * lagged) / at$gam$sig2, trace(g), 1e-5)
  expected <- lagged - g %*% e
  s <- at$h %*% crossprod(at$x, expected)
  j <- sum(expected * (expected - at$x %*% s)) / at$gam$sig2 + sum(g * (g + t(g))) - trace(g)^2 / 60
  expect_close(vcov(fit), equation_3_1(as.matrix(j), s, blocks(j, at$gam$Vp))[1:3, 1:3], 1e-4)

  fit <- update(fit, estimator = "robust")
  x <- model_columns(fit$frame)
  whole <- dense_robust(long$y, x, w, spatial_of(fit), hc = 2)
  plain <- lm.fit(x, drop(long$y - coef(fit)[["rho"]] * lagged))
  squares <- sum(resid(plain)^2)
  penalty <- crossprod(core_penalties(fit$frame, 7)$roots)
  own <- which(diag(penalty) > 0)
  classical <- solve(crossprod(x)) * squares / (nrow(x) - 7)
  ratio <- mean(diag(solve(classical[own, own], whole$covariance[own + 1, own + 1])))
  at_weight <- function(log_weight) {
    h <- solve(crossprod(x) + exp(log_weight) * penalty)
    f <- h %*% crossprod(x)
    loss <- ratio * squares + sum((x %*% coef(plain)) * (x %*% (coef(plain) - f %*% coef(plain))))
    df <- nrow(x) - 7 + length(own)
    list(h = h, f = f, variance = loss / df,
         criterion = df * log(loss) - log(det(h)) - length(own) * log_weight)
  }
  at <- at_weight(optimize(function(at) at_weight(at)$criterion, c(-15, 25), tol = 1e-9)$minimum)
  map <- blocks(1, at$f)
  expect_close(coef(fit), (map %*% whole$coefficients)[1:3], 1e-5)
  covariance <- map %*% whole$covariance %*% t(map) + blocks(
    0, at$variance * (at$h - at$f %*% at$h)
  )
  # The spread of (8.4) is tested against mgcv in test-smooth-estimates.R.
  spread <- cpp_shrink(
    fitted_problem(fit), core_penalties(fit$frame, 7), coef(plain), squares, numeric(),
    whole$covariance[-1, -1]
  )
  expect_close(vcov(fit), covariance[1:3, 1:3] + blocks(0, spread$smoothing$spread[1:2, 1:2]), 1e-4)
})

test_that("the series (14.1) is the log-determinant, within (14.2)", {
  values <- Re(eigen(as.matrix(weights_delaunay(points)))$values)
  centre <- mean(range(values))
  radius <- diff(range(values)) / 2
  b <- 0.7 * radius / (1 - 0.7 * centre)
  s <- b / (1 + sqrt(1 - b^2))
  angles <- acos(pmin(pmax((values - centre) / radius, -1), 1))
  terms <- -2 * s^(1:12) / 1:12 * colSums(cos(outer(angles, 1:12)))
  errors <- 24 * log((1 - 0.7 * centre) / (1 + s^2)) + cumsum(terms) - sum(log(1 - 0.7 * values))
  expect_true(all(abs(errors) <= 48 * s^(2:13) / (2:13 * (1 - s)^2)))
})
