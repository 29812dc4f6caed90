# What is particular to counts. A normal log rate may fit them badly in its tail, and the mean of
# the model is then far from that of the data. So fitted values and impacts rest on the rates given
# the data, and the summary tests the model; equations (16.14) and (16.15).

# The `rates` are the expected Poisson means, given all the counts. The residual is the score in the
# log rate, which is the count less its rate unless that count is suppressed.
#' @export
outcome_residuals.poisson <- function(fit) {
  given <- fit$conditional
  rates <- require_finite(
    core(cpp_expected_rates(core_outcome(fit$frame), given$means, given$variances))
  )
  ranges <- count_ranges(fit$frame)
  residuals <- fit$frame$y - rates
  hidden <- which(ranges[, 1] < ranges[, 2])
  residuals[hidden] <- ((fit$latent - given$means) / given$variances)[hidden]
  list(
    rates = rates, expected = rates, residuals = residuals,
    residual_scales = sqrt(rates / (1 + rates * given$variances))
  )
}

# A fitted value that follows its own count would make any plot of the residuals rise.
#' @export
residual_points.poisson <- function(fit, level) {
  fit$expected <- exp(fit$conditional$means + fit$frame$offset)
  residual_points.limited(fit, level)
}

#' @export
part_summary.poisson <- function(fit, role) {
  answer <- NextMethod()
  if (!is.null(fit$frame$outcome[["limits"]])) return(answer)
  checks <- count_checks(fit)
  answer$tests <- checks$tests
  answer$advice <- c(answer$advice, checks$advice)
  answer
}

# Beyond 4,000 rows, the tests take that many, spread evenly over the expected counts.
count_checks <- function(fit) {
  y <- fit$frame$y
  means <- fit$conditional$means + fit$frame$offset
  rows <- which(!is.na(y))
  rows <- rows[order(means[rows])][unique(round(seq(1, length(rows), length.out = 4000)))]
  checks <- core(cpp_check_counts(y[rows], means[rows], fit$conditional$variances[rows]))
  scores <- checks$scores
  information <- checks$information
  # An estimated sigma has made the first score zero.
  slope <- information[2, 1] / information[1, 1]
  left <- information[2, 2] - slope * information[2, 1]
  statistics <- c(
    if (left > 1e-8 * information[1, 1]) (scores[2] - slope * scores[1])^2 / left,
    if (fit$sigma_vanishes) scores[1]^2 / information[1, 1]
  )
  zeros <- test_row("Excess zeros (z)", checks$zeros, NA, 2 * stats::pnorm(-abs(checks$zeros)))
  dispersion <- if (length(statistics) > 0) {
    chi_squared_row("Fit of the dispersion", sum(statistics), length(statistics))
  }
  list(tests = rbind(zeros, dispersion), advice = c(
    if (zeros$p.value < 0.01) {
      paste(
        "The counts have", if (checks$zeros > 0) "more" else "fewer", "zeros than the model",
        "expects, which may bias the estimates. Fit a probit for `count > 0` beside it."
      )
    },
    if (isTRUE(dispersion$p.value < 0.01) && !fit$sigma_vanishes) {
      paste(
        "The overdispersion changes with the size of the counts, so predict() and simulate() may",
        "be far from the data. fitted() and impacts() are not affected."
      )
    }
  ))
}

# The `margins` of the rates, with the Poisson noise in their sum.
with_rate_noise <- function(fit, margins) {
  errors <- margin_errors(margins)
  margins$root <- cbind(margins$root, margins$estimate / sqrt(sum(fit$frame$y, na.rm = TRUE)))
  if (is.null(margins[["quantiles"]])) return(margins)
  stretch <- ifelse(errors > 0, margin_errors(margins) / errors, 1)
  replace(margins, "quantiles", list(
    margins$estimate + stretch * (margins$quantiles - margins$estimate)
  ))
}

# The fit whose impacts are those on the log of the rate, which is linear.
log_rate_fit <- function(fit) {
  if (fit$parts[["outcome"]] != "poisson") {
    abort(
      "argument", "`type = \"percent\"` is for counts, with `family = \"poisson\"`. Leave it out; ",
      "for a response in logs, 100 times an impact is about the change in per cent."
    )
  }
  fit$parts[["outcome"]] <- "continuous"
  fit
}

in_per_cent <- function(margins) {
  for (name in intersect(c("estimate", "root", "bias", "noise", "quantiles"), names(margins))) {
    if (!is.null(margins[[name]])) margins[[name]] <- 100 * margins[[name]]
  }
  if (!is.null(margins[["ratio"]])) margins$ratio[, 1] <- 100 * margins$ratio[, 1]
  margins
}
