# The tables of the vignette "performance", from the results of inst/bench.

timings <- results("timings", "bench")
steps <- results("steps", "bench")
refusals <- results("refusals", "bench")
machine <- read.dcf(system.file("bench", "results", "machine.dcf", package = "semisar"))[1, ]

short <- function(values) trimws(formatC(signif(values, 3), format = "fg", big.mark = ","))

# Binds what `rows` gives for the timings of each case of a table, and rounds the numbers.
by_case <- function(table, headings, rows) {
  own <- timings[startsWith(timings$case, paste0(table, ": ")), ]
  cases <- split(own, factor(own$case, unique(own$case)))
  show_figures(do.call(rbind, lapply(cases, function(case) {
    shown <- data.frame(rows(case))
    cbind(c(sub("^[a-z]+: ", "", case$case[1]), character(nrow(shown) - 1)), shown)
  })), headings)
}

show_figures <- function(table, headings) {
  are_numbers <- vapply(table, is.numeric, NA)
  table[are_numbers] <- lapply(table[are_numbers], function(x) ifelse(is.finite(x), short(x), ""))
  align <- ifelse(are_numbers, "r", "l")
  knitr::kable(table, col.names = headings, align = align, row.names = FALSE)
}

against_spatialreg <- function() {
  headings <- c(
    "Data", "Seconds", "MB", "Over our likelihood", "Exact", "Monte Carlo", "Chebyshev", "Exact, MB"
  )
  by_case("spatialreg", headings, function(case) {
    fastest <- function(method) {
      rows <- case[startsWith(case$method, method), ]
      rows[which.min(rows$seconds)[1], ]
    }
    peers <- do.call(rbind, lapply(c("exact", "MC", "Chebyshev"), fastest))
    ours <- case[1, ]
    t(c(
      ours$seconds, ours$megabytes, ours$seconds / fastest("likelihood")$seconds,
      peers$seconds / ours$seconds, peers$megabytes[1]
    ))
  })
}

against_others <- function() {
  by_case("others", c("Task", "Seconds", "Peer", "Peer's time over ours"), function(case) {
    list(ours = case$seconds[1], peer = case$method[-1], ratio = case$seconds[-1] / case$seconds[1])
  })
}

over_a_fit <- function() {
  by_case("steps", c("Data", "Step", "Seconds", "Over the base", "MB"), function(case) {
    data.frame(case[c("method", "seconds")], case$seconds / case$seconds[1], case$megabytes)
  })
}

against_size <- function() {
  by_case("growth", c("Units on a lattice", "Seconds", "MB"), function(case) {
    case[c("seconds", "megabytes")]
  })
}

by_route <- function() {
  headings <- c("Weights", "Automatic, s", "Series, s", "Sparse, s", "Over the faster")
  by_case("routes", headings, function(case) {
    t(c(case$seconds, case$seconds[1] / min(case$seconds[-1])))
  })
}

awkward_networks <- function() {
  both <- merge(
    steps[steps$n == 20000, ], steps[steps$n == 2000, ], c("network", "model", "step"), sort = FALSE
  )
  networks <- factor(both$network, unique(steps$network))
  medians <- tapply(both$seconds.x, list(factor(both$step, unique(steps$step)), networks), median)
  medians <- rbind(
    medians[which(apply(medians, 1, max) > 0.15), ],
    growth = tapply(both$seconds.x / both$seconds.y, networks, median)
  )
  show_figures(data.frame(rownames(medians), signif(medians, 2)), c("Step", colnames(medians)))
}

series_errors <- function() {
  series <- results("series")
  errors <- series[c("rho", "standard_errors", "impacts", "log_likelihood")]
  worst <- aggregate(errors, series[1], max)
  worst$exact <- tapply(!series$stayed_on_series, series$weights, sum)[worst$weights]
  headings <- c("rho, %", "Standard errors, %", "Impacts, %", "Log-likelihood", "Sent to exact")
  show_table(worst, c("Weights", headings), 3)
}
