# The remedies for arguments and objects that users bring from other packages.

# From a list of arguments under each remedy, to the remedy under each argument.
by_argument <- function(remedies) {
  stats::setNames(rep(names(remedies), lengths(remedies)), unlist(remedies))
}

# What other packages call our arguments.
foreign_arguments <- by_argument(
  list(
    "Where weights are needed, pass them as `W`." = c("listw", "nb", "w", "Wmat"),
    "Pass them as `W_error`." = c("listw2", "M"),
    "Use `durbin`." = c("Durbin", "etype"),
    "Units without neighbours need no setting, so leave it out." = "zero.policy",
    "Use `logdet` for the log-determinant, or `estimator`." = "method",
    "Choose the model by its function: sar(), sdm(), sar_error(), sarar() or slx()." =
      c("type", "model", "lag", "spatial.error"),
    "Use `estimator = \"robust\"`, or `se`." = c("het", "robust", "HC", "HAC", "vcov"),
    "There is nothing to tune, so leave it out." =
      c("tol.solve", "control", "trs", "tr", "evalues", "interval", "quiet"),
    "Spatial weights go in `W`, and `weights` are case weights." = "weights",
    "Name a panel's columns with `id` and `time`, and its effects with `effects`." =
      c("index", "effect"),
    "Effects are always removed as Lee and Yu do, so leave it out." = "LeeYu",
    "Use `endogenous` and `instruments`." = "endog",
    "The instruments are always lagged too, so leave it out." = "lag.instr",
    "Use `hac_cutoff`." = "distance",
    "Write offset() in the formula." = "offset",
    "Use `se = \"simulation\"` and `draws`." = "R", "Use `orders`." = "Q",
    "Use `type`." = "pred.type"
  )
)

# Those that spatialreg's impacts() needs.
impact_arguments <- by_argument(
  list("The fit holds its weights, so leave it out." = c("listw", "W", "tr", "evalues"))
)

# terra's objects, which are S4 and hold neither a table nor a geometry that we could read.
refuse_terra <- function(value) {
  if (inherits(value, "SpatVector")) {
    abort("argument", "This is a SpatVector of terra. Convert it with sf::st_as_sf().")
  }
  if (!inherits(value, "SpatRaster")) return(invisible())
  abort(
    "argument", "This is a raster of terra. Take its cells with cells <- as.data.frame(x, xy = ",
    "TRUE), and their weights with weights_distance(cells[c(\"x\", \"y\")], 1.01 * terra::xres(x))."
  )
}

# The arguments of other packages' generics that change a result.
result_arguments <- by_argument(
  list(
    "Choose the covariance in the fit, with `se`, `cluster` or `estimator`." = c(
      "vcov", "vcov.", "vcov_args", "vcov.type", "robust", "se.type", "cluster", "white.adjust"
    ),
    "Scale the variables in the data, and fit again." = "standardize",
    "Resampled rows lose their neighbours. Use `estimator = \"robust\"`." = "bootstrap",
    "Transform the estimates and their limits yourself." = "exponentiate",
    "Apply p.adjust() to the p-values." = "p_adjust",
    "The fit has no restricted likelihood, so leave it out." = "REML",
    "Use `newdata` with `interval`." = "se_fit"
  )
)
