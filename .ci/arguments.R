# Writes the manual's table of which argument works with which model, from the table of rules.
package <- asNamespace("semisar")

# How each argument is written, what it comes `with`, and the change that it makes to a call.
row <- function(with, ...) {
  list(with = with, change = c(list(...), if (with == "panel") list(id = TRUE, time = TRUE)))
}
rows <- list(
  "durbin = TRUE" = row("", durbin = TRUE),
  "estimator = \"ml\"" = row("", estimator = "ml"),
  "s(x) in the formula" = row("", smooth = TRUE), "effects = ~region" = row("", effects = TRUE),
  "time = \"year\"" = row("panel"), "se = \"cluster\"" = row("panel", se = "cluster"),
  "effects = ~ region[year] + year" = row("panel", effects = TRUE),
  "se = \"driscoll_kraay\", hac_lags = 1" = row("panel", se = "driscoll_kraay", hac_lags = TRUE),
  "dynamic = TRUE" = row("panel", dynamic = TRUE), "random = TRUE" = row("panel", random = TRUE),
  "dynamic = TRUE, estimator = \"corrected_ml\"" =
    row("panel", dynamic = TRUE, estimator = "corrected_ml"),
  "weights = size" = row("", weights = TRUE),
  "endogenous = ~p, instruments = ~q" = row("", endogenous = TRUE, instruments = TRUE),
  "cluster = ~region" = row("", cluster = TRUE), "hac_cutoff = 3" = row("", hac_cutoff = TRUE),
  "cluster = ~ region + year" = row("panel", cluster = TRUE, two_way = TRUE),
  "cluster = ~region, se = \"jackknife\"" = row("", cluster = TRUE, se = "jackknife"),
  "hac_cutoff = 3, hac_kernel = \"flat_top\"" = row("", hac_cutoff = TRUE, hac_kernel = TRUE),
  "small_sample = FALSE" = row("", large_sample = TRUE),
  "row_sums = FALSE" = row("", row_sums = FALSE), "rho = 0.2" = row("", rho = TRUE),
  "W = weights_set(a = W, b = M)" = row("", weights_set = TRUE),
  "rho = ~g" = row("", rho_formula = TRUE), "W_durbin = M" = row("", W_durbin = TRUE),
  "family = \"probit\"" = row("binary", family = "probit"),
  "family = \"probit\", effects = ~region" = row("binary", family = "probit", effects = TRUE),
  "smoother = \"kernel\"" = row("", smoother = "kernel"),
  "k = 6" = row("", k = TRUE),
  "knots = list(x = c(-4, 4))" = row("smooth", knots = TRUE, smooth = TRUE)
)

works <- function(row, model) {
  lacks_rho <- isTRUE(row$change[["rho_formula"]]) && !package$takes_arguments(model, "rho")
  if (lacks_rho || is.null(package$completed(list(model = model), row$change))) "" else "yes"
}
table <- data.frame(
  argument = names(rows), with = vapply(rows, `[[`, "", "with"),
  lapply(package$model_functions, function(model) vapply(rows, works, "", model))
)
write.csv(table, "inst/extdata/arguments.csv", row.names = FALSE)
