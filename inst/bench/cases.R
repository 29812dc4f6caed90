# Each case has a function that makes its inputs, and methods: expressions in those inputs. The
# first method is the one that the others are compared with. A method that returns numbers gives an
# estimate and its standard error. A case's name starts with the table that it belongs to.
library(semisar)
options(semisar.progress = FALSE)
source("inst/bench/baselines.R")
source("inst/bench/inputs.R")

case <- function(inputs, ...) list(inputs = inputs, methods = c(...))

first_of <- function(fit) c(coef(fit)[[1]], sqrt(vcov(fit)[1, 1]))

peer_first <- function(fit) c(c(fit$rho, fit$lambda)[1], c(fit$rho.se, fit$lambda.se, NA)[1])

# A fit with its standard errors, by the defaults but for the options that are given.
ours <- function(model = "sar", ..., formula = quote(formula), W = quote(W)) {
  options <- eval(substitute(alist(...)))
  call("first_of", as.call(c(as.name(model), formula, quote(data), W, options)))
}

with_impacts <- function(fit) bquote(unlist(impacts(.(fit[[2]]))[3, c("estimate", "std.error")]))

# Against spatialreg -------------------------------------------------------------------------------

peer <- function(model = "lagsarlm", ...) {
  fitter <- call("::", quote(spatialreg), as.name(model))
  call("peer_first", as.call(c(fitter, quote(formula), quote(data), quote(listw), list(...))))
}

# Its simplicial and supernodal factorisations, of which the faster counts.
cholesky <- function(model = "lagsarlm") {
  list(
    "exact, Matrix" = peer(model, method = "Matrix"),
    "exact, supernodal" = peer(model, method = "Matrix", control = list(super = TRUE))
  )
}

approximations <- function(model = "lagsarlm") {
  list(MC = peer(model, method = "MC"), Chebyshev = peer(model, method = "Chebyshev"))
}

both_estimators <- function(model = "sar") {
  list(
    default = ours(model, W = quote(listw)),
    likelihood = ours(model, estimator = "ml", W = quote(listw))
  )
}

lag_methods <- c(both_estimators(), cholesky(), approximations())

against_spatialreg <- list(
  "3,107 counties" = case(election, lag_methods),
  "25,357 house sales" = case(houses, lag_methods),
  "Lattice of 100,000" = case(from_listw(queen, 1e5), lag_methods),
  # The two methods that are left out take minutes, or too much memory.
  "Lattice of a million" = case(from_listw(queen, 1e6), lag_methods[-c(3, 6)]),
  "Lattice of 100,000, rho 0.95" = case(from_listw(queen, 1e5, rho = 0.95), lag_methods),
  "6 nearest of 100,000" = case(
    from_listw(nearest, 1e5), both_estimators(),
    "exact, LU" = peer(method = "LU"), approximations()[1]
  ),
  "SEM, lattice of 100,000" = case(
    from_listw(queen, 1e5, rho = 0, lambda = 0.6),
    both_estimators("sar_error"), cholesky("errorsarlm")[2], approximations("errorsarlm")[1]
  ),
  "SAC, lattice of 100,000" = case(
    from_listw(queen, 1e5, rho = 0.5, lambda = 0.3),
    both_estimators("sarar"), cholesky("sacsarlm")[2], approximations("sacsarlm")[1]
  )
)

# Against other software ---------------------------------------------------------------------------

in_panel <- function(...) ours(id = "id", time = "year", ...)

differenced <- quote(sar_nonlinear(formula, data, W, estimator = "differencing"))

against_others <- list(
  "6 nearest of a million points" = case(
    scattered(1e6), semisar = quote(weights_knn(points, 6)), RANN = quote(RANN::nn2(points, k = 7))
  ),
  "Contiguity of 50,000 polygons" = case(
    voronoi, semisar = quote(weights_contiguity(polygons)), spdep = quote(spdep::poly2nb(polygons))
  ),
  "Moran's I, 100,000 units, 999 permutations" = case(
    from_listw(queen, 1e5), semisar = quote(moran_test(data$y, listw)),
    spdep = quote(spdep::moran.mc(data$y, listw, 999))
  ),
  "Local Moran, the same" = case(
    from_listw(queen, 1e5), semisar = quote(local_moran(data$y, listw)),
    spdep = quote(list(spdep::localmoran_perm(data$y, listw, 999)))
  ),
  "From 100,000 points to impacts and a file" = case(
    from_weights(nearest, 1e5), semisar = quote(first_of(our_script(formula, data, W$coords))),
    "spdep and spatialreg" = quote(peer_first(peer_script(formula, data, W$coords)))
  ),
  # Of splm's methods, this is the fastest exact one.
  "Panel of 10,000 by 10" = case(
    panel(1e4), semisar = in_panel(effects = ~id),
    splm = quote(first_of(splm::spml(
      formula, data, c("id", "year"), listw, model = "within", lag = TRUE, spatial.error = "none",
      LeeYu = TRUE, method = "Matrix", Hess = TRUE
    )))
  ),
  "Two-way panel of 100,000 by 10" = case(
    panel(1e5), semisar = in_panel(effects = ~ id + year),
    "fixest, not spatial" =
      quote(fixest::feols(y ~ x1 + x2 + x3 | id + year, data, nthreads = 2))
  ),
  "Three smooths, 2,500 units" = case(
    curved(2500),
    semisar = ours(formula = quote(y ~ s(x1, bs = "ps") + s(x2, bs = "ps") + s(x3, bs = "ps"))),
    pspatreg = quote(with(
      pspatreg::pspatfit(
        y ~ pspl(x1, nknots = 7) + pspl(x2, nknots = 7) + pspl(x3, nknots = 7), data,
        listw = listw, type = "sar", method = "Matrix"
      ),
      c(rho, se_rho)
    ))
  ),
  "Three smooths, a million units" = case(
    curved(1e6), semisar = ours(formula = quote(y ~ s(x1) + s(x2) + s(x3))),
    "mgcv, not spatial" = quote(mgcv::bam(
      y ~ s(x1, bs = "cr") + s(x2, bs = "cr") + s(x3, bs = "cr"), data = data, discrete = TRUE,
      nthreads = 2
    ))
  ),
  # Both peers are at their fastest: spatialprobit's default run, and ProbitSpatial without errors.
  "Probit, 10,000 units" = case(
    with_binary(1e4), semisar = with_impacts(ours(formula = quote(binary), family = "probit")),
    spatialprobit =
      quote(spatialprobit::sarprobit(binary, W$matrix, data, showProgress = FALSE)$rho),
    ProbitSpatial =
      quote(ProbitSpatial::ProbitSpatialFit(binary, data, W$matrix, varcov = "precision")@rho)
  ),
  "Bootstrap test of linearity, counties" = case(
    election, semisar = bquote(linearity_test(.(differenced), B = 999)$statistic),
    "plain R" = quote(plain_linearity_test(formula, data, W))
  ),
  "Bootstrap GLR test, counties" = case(
    election,
    semisar = quote(glr_test(sar_varying(
      log(pc_turnout) ~ log(pc_homeownership) + log(pc_income), data, W, ~ log(pc_college), ~long, 8
    ))$statistic),
    "dense R" = quote(with(data, dense_glr_test(
      log(pc_turnout), cbind(log(pc_homeownership), log(pc_income)), cbind(1, log(pc_college)),
      long, W, 8
    )))
  )
)

# Each model and step over a plain fit -------------------------------------------------------------

plain <- list(SAR = ours())
sigmoid <- function(v) plogis(2 * v) - 0.5

# The fit, and then some steps that start from its result.
after <- function(make, fit, ...) {
  inputs <- function() {
    made <- make()
    c(made, list(fit = suppressMessages(eval(fit[[2]], made))))
  }
  case(inputs, list("the fit" = fit), eval(substitute(alist(...))))
}

two_lags <- list(
  "one matrix" = ours(W = quote(set$near)), "two matrices" = ours(W = quote(set)),
  "two, with impacts" = with_impacts(ours(W = quote(set)))
)

crossed_models <- list(SAR = ours(effects = ~ a + b), SEM = ours("sar_error", effects = ~ a + b))

over_a_fit <- list(
  "Lattice of a million" = case(
    from_weights(queen, 1e6), plain, "SDM with impacts" = with_impacts(ours("sdm")),
    SAC = ours("sarar"), nonlinear = ours("sar_nonlinear"),
    varying = ours("sar_varying", varying = ~x3, index = ~u, formula = quote(y ~ x1 + x2)),
    "a tenth missing" = ours(formula = quote(replace(y, u < 0.1, NA) ~ x1 + x2 + x3))
  ),
  "6 nearest of a million" = after(
    with_files(from_weights(nearest, 1e6)), ours(),
    "impacts by order" = impacts(fit, orders = 0:9), "unit_impacts()" = unit_impacts(fit),
    "reading GAL" = read_weights(gal), "reading CSV" = read_weights(csv)
  ),
  "All pairs of 3,000" = after(
    from_weights(inverse_distance, 3000), ours(), "unit_impacts()" = unit_impacts(fit)
  ),
  "Lattice of 100,000" = case(
    from_weights(queen, 1e5), plain,
    "50 clusters" = ours(cluster = ~ ceiling(50 * seq_along(y) / length(y))),
    "linearity_test() with its fit" =
      quote(linearity_test(sar_nonlinear(formula, data, W))$p.value),
    "by a bootstrap" = quote(linearity_test(sar_nonlinear(formula, data, W), B = 999)$p.value),
    "glr_test() with its fit" = quote(glr_test(sar_varying(y ~ x1 + x2, data, W, ~x3, ~u))$p.value)
  ),
  "A square term, 100,000" = after(
    from_weights(queen, 1e5), ours(formula = quote(y ~ x1 + I(x1^2) + x2 + x3)),
    impacts = impacts(fit)
  ),
  "Nonlinear, 50 nearest of 20,000" = after(
    from_weights(function(n) nearest(n, 50), 2e4, rho = 0, f = sigmoid), ours("sar_nonlinear"),
    impacts = impacts(fit)
  ),
  "Ordered probit, 2,000" = after(
    from_weights(nearest, 2000),
    ours(formula = quote(cut(rank(y), 4) ~ x1 + x2 + x3), family = "ordered"),
    impacts = impacts(fit), "counterfactual()" = counterfactual(fit, transform(data, x1 = x1 + 1))
  ),
  "6 nearest of 100,000" = case(
    with_binary(1e5), plain, probit = ours(formula = quote(binary), family = "probit")
  ),
  "Counts, 3,107 by 20" = case(
    limited_panel, pooled = in_panel(formula = quote(count ~ x), family = "poisson"),
    "two-way effects" =
      in_panel(formula = quote(count ~ x), family = "poisson", effects = ~ id + year)
  ),
  "Network of 20,000" = case(
    from_weights(random_links, 2e4), plain,
    "populations as weights" = ours(weights = exp(1.5 * qnorm(u)))
  ),
  "Two rings, 100,000" = case(two_matrices(1e5, "ring"), two_lags),
  "Lattice and random links, 100,000" = case(two_matrices(1e5, "random"), two_lags),
  "Crossed effects, 15,000" = case(crossed(15000, weights = queen), crossed_models),
  "Crossed effects, 150,000" = case(crossed(150000, weights = queen), crossed_models),
  "25,000 levels, 100,000 rows" = case(
    crossed(1e5, 4, 4), "one factor" = ours(effects = ~a), "two, crossed" = crossed_models$SAR
  )
)

# Growth, and the choice of a route ----------------------------------------------------------------

sizes <- 10^(3:7)
growth <- lapply(sizes, function(n) case(from_weights(queen, n), plain))
names(growth) <- formatC(sizes, format = "d", big.mark = ",")

near_bound <- expand.grid(
  rho = c(0.9, 0.98), weights = c("queen", "triangulated", "nearest"), stringsAsFactors = FALSE
)
routes <- .mapply(function(rho, weights) {
  case(
    from_weights(get(weights), 1e5, rho = rho),
    auto = ours(), series = ours(logdet = "series"), sparse = ours(logdet = "sparse")
  )
}, near_bound, NULL)
names(routes) <- paste0(near_bound$weights, ", rho ", near_bound$rho)

tables <- list(
  spatialreg = against_spatialreg, others = against_others, steps = over_a_fit, growth = growth,
  routes = routes
)
cases <- do.call(c, unname(Map(function(table, name) {
  stats::setNames(table, paste0(name, ": ", names(table)))
}, tables, names(tables))))
