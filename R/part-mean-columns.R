# The mean X b + offset, on which every other kind builds.

#' @export
mean_absorber.columns <- function(fit) NULL

#' @export
mean_noise.columns <- function(fit) NULL

#' @export
mean_setup.columns <- function(model) model

#' @export
mean_change.columns <- function(fit, change, low, high) change

#' @export
part_trend.columns <- function(fit, role, units) {
  drop(units$x %*% column_coefficients(fit)) + units$offset
}

#' @export
mean_varying.columns <- function(fit, regressors) vector("list", nrow(regressors))
