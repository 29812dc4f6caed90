# The covariance that another package's `vcov` argument asks for.

# `vcov` is a matrix, a function of the fit, a formula of clusters, or the name of a function or a
# type of the sandwich package. The result has the rows and columns of vcov(fit).
requested_covariance <- function(fit, vcov, arguments = NULL) {
  if (is.null(vcov)) return(stats::vcov(fit))
  if (inherits(vcov, "formula")) {
    arguments$cluster <- vcov
    vcov <- "vcovCL"
  }
  if (is_string(vcov)) {
    if (grepl("^HC[0-9]", vcov) && is.null(arguments$type)) arguments$type <- vcov
    vcov <- sandwich_function(vcov)
  }
  if (is.function(vcov)) vcov <- do.call(vcov, c(list(fit), arguments))
  if (methods::is(vcov, "Matrix")) vcov <- as.matrix(vcov)
  positions <- covariance_positions(fit, vcov)
  covariance <- stats::vcov(fit) * NA
  covariance[positions, positions] <- vcov
  covariance
}

sandwich_function <- function(name) {
  need_package("sandwich", "for this `vcov`")
  full <- if (grepl("^(vcov|kernHAC|NeweyWest)", name)) name else paste0("vcov", name)
  full <- sub("^vcovHC[0-9]m?$", "vcovHC", full)
  if (full %in% getNamespaceExports("sandwich")) return(getExportedValue("sandwich", full))
  abort(
    "argument", "`vcov` cannot be \"", name,
    "\" for this fit. Use \"HC0\" to \"HC3\" or a matrix, ",
    "or choose the covariance in the fit, with `se`, `cluster` or `estimator`."
  )
}

# The coefficient of each row of a covariance matrix: by name, or else in order.
covariance_positions <- function(fit, vcov) {
  estimates <- stats::coef(fit)
  free <- which(is_free_coefficient(fit))
  if (is.matrix(vcov) && is.numeric(vcov) && nrow(vcov) == ncol(vcov)) {
    named <- match(rownames(vcov), names(estimates))
    if (!anyNA(named) && !anyDuplicated(named) && all(free %in% named)) return(named)
    for (positions in list(free, which(!is.na(estimates)), seq_along(estimates))) {
      if (length(positions) == nrow(vcov) && all(is.na(named))) return(positions)
    }
  }
  refuse_argument("vcov", paste("a covariance of the", length(free), "coefficients"), vcov)
}

is_free_coefficient <- function(fit) parameters_of(fit)$estimated[coefficient_positions(fit)]

# The fit with that covariance, for the methods that read only its coefficients.
with_covariance <- function(fit, vcov, arguments = NULL) {
  fit <- upgraded(fit)
  if (is.null(vcov)) return(fit)
  fit$parameters$bias[] <- 0
  fit$parameters$test_df <- fit$score_paths <- NULL
  covariance <- requested_covariance(fit, vcov, arguments)
  with_parameters(fit, covariance = covariance, positions = coefficient_positions(fit))
}

# The same for methods that also read the smooth part, which such a covariance does not cover.
with_whole_covariance <- function(fit, vcov, arguments = NULL) {
  if (is.null(vcov) || !has_block(fit, "smooth")) return(with_covariance(fit, vcov, arguments))
  abort(
    "argument", "`vcov.` cannot cover the smooth terms of this fit. Choose the covariance in the ",
    "fit, with `se` or `estimator`."
  )
}

# car's `white.adjust` is TRUE or a type of HC covariance.
car_covariance <- function(vcov, white_adjust) {
  if (isFALSE(white_adjust)) return(vcov)
  if (!is.null(vcov)) abort("argument", "Give `vcov.` or `white.adjust`, not both.")
  if (isTRUE(white_adjust)) "HC3" else toupper(white_adjust)
}
