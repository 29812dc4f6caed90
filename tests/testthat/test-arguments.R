# The manual's table of which argument works with which model.

table <- read.csv(system.file("extdata", "arguments.csv", package = "semisar"))
set.seed(1)
W <- weights_lattice(12)
long <- transform(simulated_panel(W), size = exp(rnorm(576)), q = rnorm(576))
long$x <- long$x2
long$p <- long$q + rnorm(576) / 2
section <- long[long$year == 2001, ]

for (row in seq_len(nrow(table))) {
  test_that(paste("the table of arguments is true for", table$argument[row]), {
    smooth <- startsWith(table$argument[row], "s(x)")
    in_panel <- table$with[row] == "panel"
    formula <- if (smooth) "y ~ x1 + s(x2)" else "y ~ x1 + x2"
    if (table$with[row] == "smooth") formula <- "y ~ x1 + s(x, bs = 'cc')"
    given <- c(
      formula, if (in_panel) "long" else "section",
      "W, id = 'id'", if (!smooth) table$argument[row],
      if (in_panel && !startsWith(table$argument[row], "time")) "time = 'year'"
    )
    for (model in names(table)[-(1:2)]) {
      arguments <- toString(c(given, if (model == "sar_varying") "index = ~u"))
      result <- tryCatch(
        class(quietly(suppressWarnings(eval(str2lang(paste0(model, "(", arguments, ")")))))),
        semisar_error_argument = function(error) "refused"
      )
      expected <- if (table[row, model] == "yes") "semisar_fit" else "refused"
      expect_identical(utils::tail(result, 1), expected, label = model)
    }
  })
}
