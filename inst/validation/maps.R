# The real maps of the studies in estimators.R. Each has weights, a real response `y`, real
# regressors `x1`, `x2`, ... and its east-west coordinate `u`, scaled to [0, 1].

from_spdata <- function(name) {
  place <- new.env()
  suppressMessages(utils::data(list = name, package = "spData", envir = place))
  place
}

new_map <- function(W, formula, data, east) {
  variables <- scale(model.frame(formula, data))
  colnames(variables) <- c("y", paste0("x", seq_len(ncol(variables) - 1)))
  data <- data.frame(variables, u = (east - min(east)) / diff(range(east)), row.names = NULL)
  formula <- reformulate(colnames(variables)[-1], "y")
  fit <- suppressMessages(sar(formula, data, W))
  list(W = as_weights(W), data = data, formula = formula, fit = fit, n = nrow(data))
}

maps <- list(
  Columbus = with(
    from_spdata("columbus"), new_map(col.gal.nb, CRIME ~ INC + HOVAL, columbus, columbus$X)
  ),
  "North Carolina" = local({
    counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
    W <- weights_contiguity(counties)
    formula <- sqrt((SID74 + 0.5) / BIR74) ~ I(NWBIR74 / BIR74) + log(BIR74)
    new_map(W, formula, sf::st_drop_geometry(counties), W$coords[, 1])
  }),
  Baltimore = with(from_spdata("baltimore"), new_map(
    weights_knn(baltimore[c("X", "Y")], 5), log(PRICE) ~ NROOM + log(SQFT) + AGE, baltimore,
    baltimore$X
  )),
  # These weights are binary and scaled as a whole, so their rows have unequal sums.
  "New York" = with(from_spdata("nydata"), new_map(
    as_weights(listw_NY, "spectral"), Z ~ PCTAGE65P + PCTOWNHOME + PEXPOSURE, nydata, nydata$X
  )),
  Boston = with(from_spdata("boston"), new_map(
    boston.soi, log(CMEDV) ~ log(LSTAT) + RM + CRIM + log(DIS) + PTRATIO, boston.c, boston.c$LON
  )),
  # The first whole components, with about 3,000 of the 25,357 sales.
  house = with(from_spdata("house"), {
    component <- spdep::n.comp.nb(LO_nb)$comp.id
    kept <- component <= which(cumsum(tabulate(component)) >= 3000)[1]
    sales <- as.data.frame(house)[kept, ]
    W <- as_weights(as_weights(LO_nb)$matrix[kept, kept])
    new_map(W, log(price) ~ age + log(TLA) + log(lotsize), sales, sales$long)
  }),
  elect80 = with(from_spdata("elect80"), new_map(
    e80_queen, log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income),
    as.data.frame(elect80), as.data.frame(elect80)$long
  ))
)

# Errors of variance 1 on average. Unequal ones are normal, and each has the size of its unit's
# residual in the SAR for the real response.
map_errors <- function(map, shape) {
  if (shape != "unequal") return(draw_errors(map$n, shape))
  rnorm(map$n) * abs(map$fit$residuals) / sigma(map$fit)
}

with_response <- function(map, ...) replace(map$data, "y", list(sar_simulate(map$W, ...)))
