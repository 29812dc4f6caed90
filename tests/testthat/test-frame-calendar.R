# Periods that are written as text have their true order and gaps, or an error.

set.seed(1)
W <- weights_lattice(6)
long <- simulated_panel(W, 6, tau = 0.4)
by_labels <- function(labels, make = factor, dynamic = TRUE, ...) {
  data <- replace(long, "year", list(make(labels[long$year - 2000])))
  fit_panel(sar_ml, data, W, effects = ~id, dynamic = dynamic, ...)
}

# Seven successive periods each.
months <- seq(as.Date("1999-09-01"), by = "month", length.out = 7)
calendars <- list(
  c("Q3-99", "Q4-99", "Q1-00", "Q2-00", "Q3-00", "Q4-00", "Q1-01"),
  c("2018Q3", "2018Q4", "2019Q1", "2019Q2", "2019Q3", "2019Q4", "2020Q1"),
  c("2H 2018", "1H 2019", "2H 2019", "1H 2020", "2H 2020", "1H 2021", "2H 2021"),
  format(months), format(months, "%Y-%m"), format(months, "%m/%Y"), format(months + 14, "%d.%m.%Y"),
  paste(month.name[c(9:12, 1:3)], format(months, "%Y")),
  paste0(format(months, "%Y"), "m", c(9:12, 1:3)),
  c("2020-W50", "2020-W51", "2020-W52", "2020-W53", "2021-W01", "2021-W02", "2021-W03"),
  sprintf("%d/%02d", 1997:2003, (1998:2004) %% 100), paste("wave", 7:13)
)

for (labels in calendars) {
  test_that(paste("periods have their order and their gaps:", labels[1]), {
    expected <- by_labels(1:6, identity)
    for (make in list(factor, identity, ordered)) {
      expect_same_fit(by_labels(labels[1:6], make), expected)
      expect_error(by_labels(labels[-4], make), "evenly spaced", class = "semisar_error_data")
    }
    serial <- function(...) summary(by_labels(..., dynamic = FALSE))$tests$statistic
    expect_equal(serial(labels[-4]), serial(c(1:3, 5:7), identity))
  })
}

test_that("periods whose order is not known are not guessed", {
  for (labels in list(month.name[1:6], sprintf("01/%02d/%d", c(9:12, 1:2), rep(19:20, c(4, 2))))) {
    expect_error(by_labels(labels), "alphabet", class = "semisar_error_data")
    expect_output(
      print(summary(by_labels(labels, dynamic = FALSE))), "Serial correlation is not tested"
    )
    expect_same_fit(by_labels(labels, function(x) factor(x, labels)), by_labels(1:6))
  }
})

test_that("levels in the user's order still show their gaps", {
  dates <- lapply(c("%d/%m/%y", "%m/%d/%Y"), function(style) format(months, style))
  for (labels in c(dates, list(month.abb[c(9:12, 1:3)]))) {
    expect_same_fit(by_labels(labels, function(x) factor(x, labels)), by_labels(1:6))
    expect_error(by_labels(labels[-3], function(x) factor(x, labels[-3])), "evenly spaced")
  }
})

test_that("the dates of a pdata.frame keep their gaps", {
  skip_if_not_installed("plm")
  long$when <- months[-3][long$year - 2000]
  panel <- plm::pdata.frame(long, c("id", "when"))
  expect_error(sar(y ~ x1, panel, W, effects = ~id, dynamic = TRUE), "jumps from 1999-10-01")
})

test_that("na.exclude pads the first period of a dynamic panel", {
  fit <- by_labels(1:6, na.action = na.exclude)
  expect_identical(unname(is.na(residuals(fit))), long$year == 2001)
  expect_identical(is.na(augment(fit)$.fitted), long$year == 2001)
  expect_equal(na.omit(predict(fit)), predict(by_labels(1:6)), ignore_attr = TRUE)
})

test_that("leaving out whole periods does not claim that W was normalised again", {
  said <- function(rows) {
    capture_messages(sar(y ~ x1, long, W, id = "id", time = "year", subset = rows))
  }
  expect_false(grepl("normalised", said(long$year > 2001)))
  expect_match(said(long$id != "1"), "normalised W again")
})
