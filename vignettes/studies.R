# The tables and the chart of the vignette "estimators", from the results of inst/validation.

# The heading of each column of the results. Rates are in per cent.
headings <- c(
  fit = "Fit", name = "Estimator", map = "Map", errors = "Errors", periods = "T", design = "Design",
  test = "Test", model = "Model", estimator = "Estimator", outcome = "Outcome", se = "se",
  quantity = "Of", clusters = "Clusters", truth = "True f", waves = "Waves", basis = "Basis",
  rho = "True rho", share = "Share incomplete", missing = "Share cut",
  cover_spatial = "rho, lambda", cover_rho = "rho", cover_slope = "Slopes", cover = "Coverage",
  plain_cover = "Plain", cover_first = "First rho", cover_second = "Second", direct = "Direct",
  indirect = "Indirect", total = "Total", cover_total = "Total", cover_impact = "Total",
  bias = "Bias", stated_bias = "Stated bias", refused = "Refused", stopped = "Stopped",
  width = "Width", width_rho = "Width: rho", width_total = "Width: total",
  total_width = "Width: total", slope_width = "Width: slope", width_ratio = "Width over plain",
  total_ratio = "Total over truth", slope_ratio = "Slope over truth",
  rmse_ratio = "Error over ML's", band_mean = "Band", band_worst = "Worst point",
  band_whole = "Simultaneous", band_curve = "Curve", band_surface = "Surface", f.band_mean = "f",
  f.band_worst = "f, worst", slope.band_mean = "f'", slope.band_worst = "f', worst",
  at_zero = "f' at zero", slope.width = "Width: f'", average.band_mean = "Average",
  rejects = "Test rejects", size = "Size", power = "Power",
  size_published = "Size, published scheme", classical = "Size, classical",
  size_omitted = "Size, lags omitted", lags_size = "Lags: size", lags_power = "Lags: power",
  bootstrap_size_omitted = "Bootstrap: size, lags omitted", bootstrap_power = "Bootstrap: power",
  impact_size = "Impact: size", impact_power = "Impact: power", joint_size = "Joint: size",
  joint_power = "Joint: power", chi_squared_size = "Chi-squared: size",
  weak_if_irrelevant = "Called weak: irrelevant", weak_if_strong = "Called weak: strong",
  common_size = "Common factor: size", common_power = "Common factor: power",
  smooth_size = "Line: size", smooth_power = "Line: power", picked = "True W picked",
  sure_and_wrong = "Sure and wrong"
)

# A table with a row for each combination of `by`, and the range of each of the `columns` over its
# cells. `cells` is a data frame, or the names of some results.
ranges <- function(cells, by, columns) {
  if (is.character(cells)) {
    cells <- do.call(rbind, lapply(cells, function(name) results(name)[c(by, columns)]))
  }
  keys <- do.call(paste, cells[by])
  first <- match(cells[[by[1]]], cells[[by[1]]])
  digits <- ifelse(grepl("bias|width|ratio", columns), 2, 1)
  rows <- lapply(split(cells, factor(keys, unique(keys[order(first)]))), function(own) {
    data.frame(own[1, by, drop = FALSE], t(mapply(limits, own[columns], digits)))
  })
  stopifnot(c(by, columns) %in% names(headings))
  show_table(do.call(rbind, rows), unname(headings[c(by, columns)]), 2)
}

# The same, with the three kinds of error that have one variance taken together.
by_variance <- function(cells, by, columns) {
  cells$errors <- ifelse(cells$errors == "unequal", "unequal", "equal")
  ranges(cells, c(by, "errors"), columns)
}

default_and_plain <- function(name) {
  cells <- results(paste0("intervals-", name))
  cells$width_ratio <- cells$width / cells$plain_width
  ranges(cells, c("fit", "quantity"), c("cover", "plain_cover", "width", "width_ratio"))
}

maps_of <- function(...) {
  cells <- do.call(rbind, lapply(c(...), function(name) results(name)[c("map", "periods")]))
  periods <- tapply(cells$periods, factor(cells$map, unique(cells$map)), unique, simplify = FALSE)
  toString(paste0(names(periods), " (T = ", vapply(periods, toString, ""), ")"))
}

# Every estimator's cells in the main study.
cross_sections <- function() {
  linear <- cbind(results("maps-linear"), band_worst = NA, band_whole = NA, width = NA)
  varying <- results("maps-varying")
  varying$model <- paste("Varying", varying$smoother)
  nonlinear <- cbind(results("maps-nonlinear"), model = "Nonlinear", bias = NA, cover_spatial = NA)
  fits <- rbind(linear, varying[names(linear)], nonlinear[names(linear)])
  fits$name <- paste(fits$model, fits$estimator, sep = ", ")
  fits$default <- fits$estimator == "robust" & fits$model != "Varying kernel"
  fits[order(match(fits$name, fits$name)), ]
}

cross_section_tests <- function() {
  tests <- results("maps-tests")
  score <- cbind(results("curves-linearity"), test = "linearity", size_published = NA)
  tests <- rbind(tests, score[names(tests)])
  tests$is_default <- tests$test != "likelihood_ratio"
  tests$test <- c(
    no_lag = "`glr_test()`, no lag", constant = "`glr_test()`, constancy",
    linearity = "`linearity_test()`", likelihood_ratio = "LR test of linearity"
  )[tests$test]
  tests[tests$n >= 100, ]
}

# The cells in which a default misses its target.
misses <- function(fits, tests) {
  missed <- function(cells, name, column, lower, upper, digits = 1) {
    out <- which(cells[[column]] < lower | cells[[column]] > upper)
    cell <- paste(cells$errors, formatC(cells[[column]], digits, format = "f"))
    do.call(rbind, lapply(split(out, name[out]), function(own) {
      maps <- split(cell[own], factor(cells$map[own], unique(cells$map[own])))
      listed <- paste0(names(maps), ": ", vapply(maps, toString, ""), collapse = ". ")
      data.frame(name = name[own[1]], measure = headings[[column]], listed)
    }))
  }
  fits <- fits[fits$default, ]
  tests <- tests[tests$is_default, ]
  table <- rbind(
    missed(fits, fits$model, "cover_spatial", 92, 98),
    missed(fits, fits$model, "cover_slope", 92, 98),
    missed(fits, fits$model, "bias", -0.25, 0.25, 2),
    missed(fits, fits$model, "band_worst", ifelse(fits$model == "Nonlinear", 90, 88), 100),
    missed(tests, tests$test, "size", 3, 7.5)
  )
  show_table(table[order(table$name), ], c("Model", "Measure", "Cells"))
}

plot_coverage <- function(fits) {
  row <- -match(fits$name, unique(fits$name))
  unequal <- fits$errors == "unequal"
  par(mfrow = c(1, 2), oma = c(1.5, 11.5, 0, 0), mar = c(3.8, 0.5, 2, 0.5), cex = 0.85)
  for (column in c("cover_spatial", "cover_slope")) {
    plot(
      fits[[column]], row + ifelse(unequal, -0.15, 0.15),
      xlim = c(min(fits[c("cover_spatial", "cover_slope")], na.rm = TRUE), 100),
      ylim = range(row) + c(-0.2, 0.2), yaxt = "n", bty = "l", xlab = "Coverage, %", font.main = 1,
      main = c(cover_spatial = "rho and lambda", cover_slope = "Slopes")[[column]],
      pch = ifelse(fits$n < 100, 1, 16) + unequal, col = ifelse(unequal, "#C8501EB0", "#1F5FA8B0"),
      panel.first = list(
        rect(92, -99, 98, 0, col = "gray90", border = NA), abline(h = unique(row), col = "gray85")
      )
    )
    if (column == "cover_slope") next
    first <- !duplicated(row)
    font <- 1 + fits$default[first]
    mtext(fits$name[first], 2, 0.5, at = row[first], las = 1, cex = 0.85, font = font)
  }
  par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), new = TRUE)
  plot.new()
  legend(
    "bottom", c("Equal variances", "Unequal variances", "Columbus, n = 49"),
    pch = c(16, 17, 1), col = c("#1F5FA8", "#C8501E", "black"), horiz = TRUE, bty = "n",
    text.width = 0.24
  )
}
