# Each case has a function that makes its inputs, and methods: expressions in those inputs. A method
# that returns numbers gives an estimate and its standard error, for comparing the answers.
library(semisar)
options(semisar.progress = FALSE)
source("inst/bench/baselines.R")
source("inst/bench/inputs.R")

first_of <- function(fit) c(coef(fit)[[1]], sqrt(vcov(fit)[1, 1]))

peer_first <- function(fit) c(c(fit$rho, fit$lambda)[1], c(fit$rho.se, fit$lambda.se, NA)[1])

# Unless a method says otherwise it is the likelihood, which is what the peers compute.
ours <- function(model = "sar", estimator = "ml", ...) {
  bquote(splice = TRUE, first_of(
    .(as.name(model))(formula, data, listw, estimator = .(estimator), ..(list(...)))
  ))
}

peer <- function(model = "lagsarlm", ...) {
  fitter <- call("::", quote(spatialreg), as.name(model))
  call("peer_first", as.call(c(fitter, quote(formula), quote(data), quote(listw), list(...))))
}

# spatialreg's simplicial and supernodal factorisations. The faster counts.
cholesky <- function(model = "lagsarlm") {
  list(
    "spatialreg Matrix" = peer(model, method = "Matrix"),
    "spatialreg Matrix supernodal" = peer(model, method = "Matrix", control = list(super = TRUE))
  )
}

lag_methods <- list(
  semisar = ours(),
  "semisar SDM and impacts" = quote(impacts(sdm(formula, data, listw, estimator = "ml")))
)
default <- list("semisar default" = quote(first_of(sar(formula, data, listw))))
exact <- list("semisar sparse" = ours(logdet = "sparse"))
approximations <- list(
  "spatialreg Chebyshev" = peer(method = "Chebyshev"), "spatialreg MC" = peer(method = "MC")
)

case <- function(inputs, ...) list(inputs = inputs, methods = c(...))

sigmoid <- function(v) plogis(2 * v) - 0.5
linear <- list(semisar = quote(first_of(sar(formula, data, W, estimator = "ml"))))
differenced <- quote(sar_nonlinear(formula, data, W, estimator = "differencing"))
nonlinear <- list(semisar = bquote(first_of(.(differenced))))
by_kernel <- quote(sar_varying(y ~ x1 + x2, data, W, ~x3, ~u, estimator = "ml"))
varying <- list(
  semisar = bquote(first_of(.(by_kernel))),
  "semisar with 999 replicates" = bquote(glr_test(.(by_kernel))$p.value)
)

and_robust <- function(model) {
  list(
    "semisar ml" = with_options(model), "semisar robust" = with_options(model, estimator = "robust")
  )
}

in_panel <- function(effects, ...) {
  bquote(splice = TRUE, first_of(
    sar(
      formula, data, W, estimator = "ml", id = "id", time = "year", effects = .(effects),
      ..(list(...))
    )
  ))
}

# Its estimates with unit effects are ours. Of its methods, this is the fastest exact one.
and_splm <- list(
  semisar = ours(id = "id", time = "year", effects = quote(~id)),
  "splm Matrix" = quote(first_of(splm::spml(
    formula, data, c("id", "year"), listw, model = "within", lag = TRUE, spatial.error = "none",
    LeeYu = TRUE, method = "Matrix", Hess = TRUE
  )))
)

after_the_fit <- list(
  "semisar impacts by order" = quote(impacts(fit, orders = 0:9)),
  "semisar unit_impacts()" = quote(unit_impacts(fit))
)

with_options <- function(model, estimator = "ml", ...) {
  bquote(splice = TRUE, first_of(
    .(as.name(model))(formula, data, W, estimator = .(estimator), ..(list(...)))
  ))
}

robust_curve <- list(
  semisar = with_options("sar_nonlinear", estimator = "robust"),
  "semisar linear SAR" = with_options("sar")
)

curve_likelihood <- c(
  semisar = with_options("sar_nonlinear", estimator = "ml"), robust_curve[2],
  "semisar linearity_test()" = bquote(linearity_test(.(differenced), B = 999)$p.value)
)

from_points <- list(
  "semisar weights_knn()" = quote(weights_knn(points, 6)),
  "semisar weights_delaunay()" = quote(weights_delaunay(points)),
  "RANN::nn2()" = quote(RANN::nn2(points, k = 7))
)

sizes <- 10^(3:7)
growth <- lapply(sizes, function(n) {
  case(
    from_weights(queen, n), linear,
    "100 products W x" = quote(for (pass in 1:100) W$matrix %*% data$x1)
  )
})
names(growth) <- paste("Growth, queen", formatC(sizes, format = "d", big.mark = ","))

near_bound <- expand.grid(
  rho = c(0.9, 0.95, 0.98), weights = c("queen", "triangulated", "nearest"),
  stringsAsFactors = FALSE
)
routes <- .mapply(function(rho, weights) {
  case(
    from_weights(get(weights), 1e5, rho = rho), linear,
    "semisar series" = with_options("sar", logdet = "series"),
    "semisar sparse" = with_options("sar", logdet = "sparse")
  )
}, near_bound, NULL)
names(routes) <- paste0("Routes, ", near_bound$weights, ", rho ", near_bound$rho)

# Each fit has its standard errors and its impacts.
with_impacts <- function(W, estimator = "ml", ...) {
  fit <- as.call(c(quote(sar), quote(formula), quote(data), W, estimator = estimator, list(...)))
  bquote(unlist(impacts(.(fit))[3, c("estimate", "std.error")]))
}
two_lags <- list(
  "semisar one matrix" = with_impacts(quote(set$near)),
  "semisar two matrices" = with_impacts(quote(set)),
  "semisar two matrices, robust" = with_impacts(quote(set), estimator = "robust")
)
two_regimes <- list("semisar two regimes" = with_impacts(quote(set$near), rho = quote(~east)))

probit <- list(
  semisar = bquote(first_of(with_its_impacts(sar(binary, data, W, family = "probit")))),
  "semisar linear SAR" = quote(first_of(with_its_impacts(sar(formula, data, W, estimator = "ml"))))
)

with_its_impacts <- function(fit) {
  impacts(fit)
  fit
}

# Both peers are at their fastest: spatialprobit's default run, and ProbitSpatial without errors.
probit_peers <- list(
  spatialprobit = quote(spatialprobit::sarprobit(binary, W$matrix, data, showProgress = FALSE)$rho),
  ProbitSpatial = quote(
    ProbitSpatial::ProbitSpatialFit(binary, data, W$matrix, varcov = "precision")@rho
  )
)

# Each forms A'A, orders and factorises it, and ours also takes its selected inverse.
factorisations <- list(
  "semisar, one thread" = quote(
    withr::with_options(list(semisar.threads = 1), inverse_diagonal(a))
  ),
  "semisar, two threads" = quote(inverse_diagonal(a)),
  "semisar, factor only" = quote(semisar:::unseen_units(a, a[, 0], FALSE)),
  "CHOLMOD, factor only" = quote(list(Matrix::Cholesky(Matrix::crossprod(a), super = TRUE)))
)

pooled_and_two_way <- function(formula, family) {
  fit <- function(effects) {
    bquote(first_of(sar(
      .(formula), data, W, id = "id", time = "year", family = .(family), effects = .(effects)
    )))
  }
  list("semisar pooled" = fit(NULL), "semisar two-way effects" = fit(quote(~ id + year)))
}

lag_and_error <- list(
  "semisar lag" = with_options("sar", effects = quote(~ a + b)),
  "semisar error" = with_options("sar_error", effects = quote(~ a + b))
)

inverse_diagonal <- function(a) mean(semisar:::unseen_units(a, a[, 0], TRUE)$variances)

cases <- c(growth, routes, list(
  "Probit, 6 nearest 10,000" = case(with_binary(1e4), probit, probit_peers),
  "Probit, 6 nearest 100,000" = case(with_binary(1e5), probit),
  "Probit, 6 nearest 1,000,000" = case(with_binary(1e6), probit),
  "Binary panel, 3,107 by 20" = case(limited_panel, pooled_and_two_way(quote(high ~ x), "probit")),
  "Count panel, 3,107 by 20" = case(limited_panel, pooled_and_two_way(quote(count ~ x), "poisson")),
  "Factor, 6 nearest 100,000" = case(filtered(1e5), factorisations),
  "Factor, 6 nearest 1,000,000" = case(filtered(1e6), factorisations),
  "Crossed effects, 15,000" = case(crossed(15000), lag_and_error),
  "Crossed effects, 150,000" = case(crossed(150000), lag_and_error),
  "Crossed effects of 25,000 levels, 100,000" = case(
    crossed(1e5, 4, 4),
    "semisar default, one factor" = with_options("sar", estimator = "robust", effects = quote(~a)),
    "semisar default, two" = with_options("sar", estimator = "robust", effects = quote(~ a + b))
  ),
  "Tests of a SAR, 35 nearest 12,000" = case(
    with_fit(from_weights(function(n) weights_knn(cbind(runif(n), runif(n)), 35), 12000)), linear,
    "semisar spatial_tests()" = quote(spatial_tests(fit)$statistic[1])
  ),
  "Several, two rings 100,000" = case(two_matrices(1e5, "ring"), two_lags, two_regimes),
  "Several, random links 100,000" = case(two_matrices(1e5, "random"), two_lags),
  "Several, two rings 1,000,000" = case(two_matrices(1e6, "ring"), two_lags[1:2], two_regimes),
  "Several, random links 1,000,000" = case(two_matrices(1e6, "random"), two_lags[1:2]),
  "SAR, elect80" = case(election, lag_methods, default, cholesky(), approximations),
  "SAR, house" = case(houses, lag_methods, default, cholesky(), approximations),
  "SAR, queen 100,000" = case(
    from_listw(queen, 1e5), lag_methods, default, exact, cholesky(), approximations
  ),
  "SAR, queen 100,000, rho 0.95" = case(
    from_listw(queen, 1e5, rho = 0.95), lag_methods, default, exact, cholesky(), approximations
  ),
  "SAR, 6 nearest 100,000" = case(
    from_listw(nearest, 1e5), lag_methods, default, exact,
    "spatialreg LU" = peer(method = "LU"), approximations[2]
  ),
  # The simplicial factorisation takes minutes more at this size.
  "SAR, queen 1,000,000" = case(
    from_listw(queen, 1e6), lag_methods, default, exact, cholesky()[2], approximations[2]
  ),
  "SEM, queen 100,000" = case(
    from_listw(queen, 1e5, rho = 0, lambda = 0.6),
    semisar = ours("sar_error"), cholesky("errorsarlm")
  ),
  "SAC, queen 100,000" = case(
    from_listw(queen, 1e5, rho = 0.5, lambda = 0.3),
    semisar = ours("sarar"), cholesky("sacsarlm")[2]
  ),
  "Rows in two orders, queen 1,000,000" = case(
    function() {
      c(from_weights(queen, 1e6)(), list(other = from_weights(shuffled, 1e6)()))
    },
    linear,
    "semisar shuffled" = quote(first_of(sar(formula, other$data, other$W, estimator = "ml")))
  ),
  "Steps, 6 nearest 1,000,000" = case(
    with_files(with_fit(from_weights(nearest, 1e6))), linear, after_the_fit,
    "semisar QML errors" = with_options("sar", se = "qml"),
    "semisar SAC by GMM" = with_options("sarar", estimator = "gmm"),
    "semisar 2SLS with HAC errors" = with_options("sar", estimator = "2sls", se = "hac"),
    "semisar robust estimator" = with_options("sar", estimator = "robust"),
    "semisar writing GAL" = quote(write_weights(W, gal)),
    "semisar reading GAL" = quote(read_weights(gal)),
    "semisar writing CSV" = quote(write_weights(W, csv)),
    "semisar reading CSV" = quote(read_weights(csv)),
    "bare fread()" = quote(data.table::fread(csv, nThread = 2))
  ),
  "Steps, dense 3,000" = case(
    with_fit(function() {
      inputs <- from_weights(inverse_distance, 3000)()
      definite <- exp(-as.matrix(dist(inputs$W$coords)))
      c(inputs, list(listw = distance_listw(inputs$W$coords), definite = definite))
    }),
    linear, after_the_fit,
    "semisar as_listw()" = quote(as_listw(W)), "semisar sarar()" = with_options("sarar"),
    "spatialreg eigen" = peer(),
    "bare eigenvalues" = quote(list(eigen(definite, TRUE, only.values = TRUE))),
    "bare inverse" = quote(list(chol2inv(chol(definite))))
  ),
  "Weights, 10,000 points" = case(scattered(1e4), from_points),
  "Weights, 100,000 points" = case(scattered(1e5), from_points),
  "Weights, 1,000,000 points" = case(scattered(1e6), from_points),
  "Weights, 50,000 polygons" = case(
    voronoi,
    "semisar weights_contiguity()" = quote(weights_contiguity(polygons)),
    "spdep::poly2nb()" = quote(spdep::poly2nb(polygons))
  ),
  "Whole script, 100,000 points" = case(
    from_weights(nearest, 1e5),
    semisar = quote(first_of(our_script(formula, data, W$coords))),
    "spdep and spatialreg" = quote(peer_first(peer_script(formula, data, W$coords)))
  ),
  "484 dummies, queen 72,000" = case(
    with_dummies,
    semisar = quote(first_of(sar(y ~ x1 + group, data, W, estimator = "ml"))),
    "lm()" = quote(lm(y ~ x1 + group, data))
  ),
  "Panel, 2,500 by 10" = case(panel(2500), and_splm),
  "Panel, 10,000 by 10" = case(panel(1e4), and_splm),
  "Panel with two-way effects, 100,000 by 10" = case(
    panel(1e5),
    semisar = in_panel(~ id + year), "semisar clustered" = in_panel(~ id + year, se = "cluster"),
    "semisar dynamic" = in_panel(~ id + year, dynamic = TRUE),
    "fixest, not spatial" = quote(fixest::feols(y ~ x1 + x2 + x3 | id + year, data, nthreads = 2))
  ),
  "Panel with weights and trends, 100,000 by 10" = case(
    panel(1e5), semisar = in_panel(~ id[year] + year, weights = quote(size)),
    "semisar least squares" = quote(first_of(slx(
      formula, data, W, FALSE, id = "id", time = "year", effects = ~ id[year] + year,
      weights = size, estimator = "ols"
    ))),
    "fixest, not spatial" = quote(
      fixest::feols(y ~ x1 + x2 + x3 | id[year] + year, data, weights = ~size, nthreads = 2)
    )
  ),
  "Three smooths, queen 2,500" = case(
    curved(2500),
    semisar = quote(first_of(sar(
      y ~ s(x1, bs = "ps") + s(x2, bs = "ps") + s(x3, bs = "ps"), data, listw, estimator = "ml"
    ))),
    pspatreg = quote(with(
      pspatreg::pspatfit(
        y ~ pspl(x1, nknots = 7) + pspl(x2, nknots = 7) + pspl(x3, nknots = 7), data,
        listw = listw, type = "sar", method = "Matrix"
      ),
      c(rho, se_rho)
    ))
  ),
  "Three smooths, queen 1,000,000" = case(
    curved(1e6),
    semisar = quote(first_of(sar(y ~ s(x1) + s(x2) + s(x3), data, W, estimator = "ml"))),
    "mgcv bam(), not spatial" = quote(mgcv::bam(
      y ~ s(x1, bs = "cr") + s(x2, bs = "cr") + s(x3, bs = "cr"), data = data, discrete = TRUE,
      nthreads = 2
    ))
  ),
  "Robust SAR, queen 1,000,000" = case(from_weights(queen, 1e6), and_robust("sar")),
  "Robust SEM, queen 1,000,000" = case(
    from_weights(queen, 1e6, rho = 0, lambda = 0.6), and_robust("sar_error")
  ),
  "Robust SAC, queen 1,000,000" = case(
    from_weights(queen, 1e6, rho = 0.5, lambda = 0.3), and_robust("sarar")
  ),
  "Robust varying, queen 1,000,000" = case(
    from_weights(queen, 1e6),
    "semisar ml" = varying$semisar,
    "semisar robust" = quote(first_of(
      sar_varying(y ~ x1 + x2, data, W, ~x3, ~u, estimator = "robust", smoother = "kernel")
    ))
  ),
  "Tests of lm(), queen 1,000,000" = case(
    from_weights(queen, 1e6),
    semisar = quote(spatial_tests(lm(formula, data), W))
  ),
  "Nonlinear, queen 10,000" = case(from_weights(queen, 1e4, rho = 0, f = sigmoid), nonlinear),
  "Nonlinear, queen 100,000" = case(from_weights(queen, 1e5, rho = 0, f = sigmoid), nonlinear),
  "Nonlinear, queen 1,000,000" = case(from_weights(queen, 1e6, rho = 0, f = sigmoid), nonlinear),
  "Nonlinear by likelihood, queen 100,000" = case(
    from_weights(queen, 1e5, rho = 0, f = sigmoid),
    curve_likelihood
  ),
  "Nonlinear by likelihood, 6 nearest 100,000" = case(
    from_weights(nearest, 1e5, rho = 0, f = sigmoid), curve_likelihood
  ),
  "Robust nonlinear, queen 100,000" = case(
    from_weights(queen, 1e5, rho = 0, f = sigmoid), robust_curve
  ),
  "Robust nonlinear, queen 1,000,000" = case(
    from_weights(queen, 1e6, rho = 0, f = sigmoid), robust_curve
  ),
  "Varying by splines, queen 100,000" = case(
    from_weights(queen, 1e5),
    semisar = quote(first_of(
      sar_varying(y ~ x1 + x2, data, W, ~x3, ~u, estimator = "ml", smoother = "spline")
    ))
  ),
  "Linearity test, elect80" = case(
    election,
    semisar = bquote(linearity_test(.(differenced), B = 999)$statistic),
    "plain R" = quote(plain_linearity_test(formula, data, W))
  ),
  "Varying, queen 10,000" = case(from_weights(queen, 1e4), varying),
  "Varying, queen 100,000" = case(from_weights(queen, 1e5), varying),
  "Varying and test, elect80" = case(
    election,
    semisar = quote(glr_test(sar_varying(
      log(pc_turnout) ~ log(pc_homeownership) + log(pc_income), data, W, ~ log(pc_college), ~long, 8
    ))$statistic),
    "dense R" = quote(with(data, dense_glr_test(
      log(pc_turnout), cbind(log(pc_homeownership), log(pc_income)), cbind(1, log(pc_college)),
      long, W, 8
    )))
  )
))
