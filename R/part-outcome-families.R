# The outcomes that show a latent SAR or SEM in part; section 16 of vignette("methods"). Each has
#   label       its name in print
#   read        the frame's `y`, and the fields of its `outcome`, from the response; see
#               frame-response.R
#   core        its kind in src/bindings/outcomes.cpp, with the `values` that this takes
#   has_sigma   whether the scale of the latent errors is estimated
#   events      the number of responses that carry most of the information
#   draw        responses in the user's form, from latent values
# and these functions of a normal latent value `z`, a list of its `mean`, its `sd` and any `cuts`:
#   expected    E(y), as a list that has an element for each class of an ordered outcome
#   slopes      their derivatives in the mean
#   moments     the `mean` and the `variance` of the frame's `y`, for the residuals
#   index, from_index   E(y) on a scale where its estimate is near normal, and the way back

probit_outcome <- list(
  label = "probit", has_sigma = FALSE,
  read = function(...) read_binary(...),
  core = function(frame) list(kind = "ordered", y = frame$y),
  events = function(y) min(sum(y), sum(1 - y)),
  draw = function(z, frame, cuts) as_class(1 + (z > 0), frame$outcome$values),
  expected = function(z, outcome) list(stats::pnorm(z$mean / z$sd)),
  slopes = function(z, outcome) list(stats::dnorm(z$mean / z$sd) / z$sd),
  moments = function(z, outcome) {
    p <- stats::pnorm(z$mean / z$sd)
    list(mean = p, variance = p * stats::pnorm(-z$mean / z$sd))
  },
  index = function(z, outcome) z$mean / z$sd,
  from_index = function(index, outcome) stats::pnorm(index)
)

# The frame's y is the number of the class, from 1.
ordered_outcome <- list(
  label = "ordered probit", has_sigma = FALSE,
  read = function(...) read_classes(...),
  core = function(frame) list(kind = "ordered", y = frame$y - 1),
  events = function(y) length(y) - max(tabulate(y)),
  draw = function(z, frame, cuts) as_class(1 + findInterval(z, c(0, cuts)), frame$outcome$values),
  expected = function(z, outcome) between_cuts(z, stats::pnorm, 1),
  slopes = function(z, outcome) between_cuts(z, function(x) -stats::dnorm(x) / z$sd, 0),
  moments = function(z, outcome) {
    shares <- do.call(cbind, between_cuts(z, stats::pnorm, 1))
    mean <- drop(shares %*% seq_len(ncol(shares)))
    list(mean = mean, variance = rowSums(shares * (col(shares) - mean)^2))
  }
)

# The differences of f between successive standardised cuts. f is `last` above the highest.
between_cuts <- function(z, f, last) {
  at_cuts <- lapply(c(list(0), z$cuts), function(cut) f((cut - z$mean) / z$sd))
  Map(`-`, c(at_cuts, last), c(0, at_cuts))
}

as_class <- function(numbers, values) values[numbers]

tobit_outcome <- list(
  label = "tobit", has_sigma = TRUE,
  read = function(...) read_censored(...),
  core = function(frame) {
    list(
      kind = "censored", y = frame$y, values = limit_columns(frame$outcome$limits, length(frame$y))
    )
  },
  events = function(y) sum(!y %in% range(y)),
  draw = function(z, frame, cuts) censored(z, frame$outcome$limits),
  expected = function(z, outcome) list(z$mean + z$sd * censored_moment(z, outcome$limits, 1)),
  slopes = function(z, outcome) list(uncensored_share(z, outcome$limits)),
  moments = function(z, outcome) {
    first <- censored_moment(z, outcome$limits, 1)
    second <- uncensored_share(z, outcome$limits) + censored_moment(z, outcome$limits, 2)
    list(mean = z$mean + z$sd * first, variance = z$sd^2 * (second - first^2))
  },
  index = function(z, outcome) tobit_outcome$expected(z, outcome)[[1]],
  from_index = function(index, outcome) censored(index, outcome$limits)
)

uncensored_share <- function(z, limits) {
  below <- function(end) stats::pnorm((limit_at(limits, end) - z$mean) / z$sd)
  below(2) - below(1)
}

# What the finite limits add to the first or the second moment of a censored standard normal.
censored_moment <- function(z, limits, power) {
  ends <- Filter(function(end) any(is.finite(limit_at(limits, end))), 1:2)
  Reduce(`+`, init = 0, lapply(ends, function(end) {
    side <- c(1, -1)[end]
    x <- (clamped(limit_at(limits, end), c(-1e100, 1e100)) - z$mean) / z$sd
    x^power * stats::pnorm(side * x) + side * x^(power - 1) * stats::dnorm(x)
  }))
}

# The offset is the log of the exposure. It stays `outside` the feedback, and the `mean` of z has
# it.
poisson_outcome <- list(
  label = "Poisson", has_sigma = TRUE, outside = TRUE,
  read = function(...) read_counts(...),
  core = function(frame) {
    list(kind = "poisson", y = frame$y, values = frame$offset, ranges = count_ranges(frame))
  },
  events = function(y) sum(y > 0),
  draw = function(z, frame, cuts) {
    y <- stats::rpois(length(z), exp(z + frame$offset))
    limits <- frame$outcome[["limits"]]
    if (is.null(limits)) y else ifelse(y < frame$outcome$least, y, censored(y, limits))
  },
  expected = function(z, outcome) list(exp(z$mean + z$sd^2 / 2)),
  slopes = function(z, outcome) list(exp(z$mean + z$sd^2 / 2)),
  index = function(z, outcome) z$mean + z$sd^2 / 2,
  from_index = function(index, outcome) exp(index)
)

# The frame's y is the share of successes, each with the probability Phi(z).
binomial_outcome <- list(
  label = "binomial probit", has_sigma = TRUE,
  core = function(frame) list(kind = "binomial", y = frame$y, values = frame$outcome$trials),
  events = function(y) min(sum(y > 0), sum(y < 1)),
  draw = function(z, frame, cuts) {
    trials <- frame$outcome$trials
    successes <- stats::qbinom(stats::runif(length(z)), trials, stats::pnorm(z))
    cbind(successes, failures = trials - successes)
  },
  expected = function(z, outcome) probit_outcome$expected(with_trial_noise(z)),
  slopes = function(z, outcome) probit_outcome$slopes(with_trial_noise(z)),
  moments = function(z, outcome) {
    one <- probit_outcome$moments(with_trial_noise(z))
    between <- probability_variance(z)
    list(mean = one$mean, variance = between + (one$variance - between) / outcome$trials)
  },
  index = function(z, outcome) probit_outcome$index(with_trial_noise(z)),
  from_index = probit_outcome$from_index
)

with_trial_noise <- function(z) list(mean = z$mean, sd = sqrt(1 + z$sd^2))

# The variance of Phi(z), from Sheppard's integral for the bivariate normal by the midpoint rule.
probability_variance <- function(z) {
  angle <- asin(z$sd^2 / (1 + z$sd^2))
  squares <- z$mean^2 / (1 + z$sd^2)
  terms <- lapply((1:16 - 0.5) / 16, function(share) exp(-squares / (1 + sin(share * angle))))
  Reduce(`+`, terms) * angle / (32 * pi)
}

outcome_table <- list(
  probit = probit_outcome, ordered = ordered_outcome, tobit = tobit_outcome,
  poisson = poisson_outcome, binomial = binomial_outcome
)

# Whether the response is limited: binary, ordered, censored or a count.
is_limited <- function(fit) !is.null(fit$frame[["outcome"]])

family_of <- function(fit) outcome_table[[fit$frame$outcome$kind]]
