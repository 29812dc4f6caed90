# The outcomes of the studies of limited responses.

# Each has the `family`, the `intercept` of the latent mean, the scale `sd` of its errors, the
# response that it makes of z, and the slope of E(y) at a latent mean m and standard deviation t.
outcomes <- list(
  probit = list(family = "probit", intercept = 0, sd = 1, seen = function(z) z > 0,
                slope = function(m, t) dnorm(m / t) / t),
  "rare probit" = list(family = "probit", intercept = -1.5, sd = 1, seen = function(z) z > 0,
                       slope = function(m, t) dnorm(m / t) / t),
  ordered = list(family = "ordered", intercept = 0.5, sd = 1,
                 seen = function(z) findInterval(z, c(0, 1)),
                 slope = function(m, t) dnorm((1 - m) / t) / t),
  tobit = list(family = "tobit", intercept = 0, sd = 1, seen = function(z) pmax(z, 0),
               slope = function(m, t) pnorm(m / t)),
  poisson = list(
    family = "poisson", intercept = 1.5, sd = 0.4, seen = function(z) rpois(length(z), exp(z))
  ),
  binomial = list(
    family = "probit", intercept = -0.5, sd = 0.4,
    seen = function(z) {
      successes <- rbinom(length(z), 20, pnorm(z))
      cbind(successes, 20 - successes)
    },
    slope = function(m, t) dnorm(m / sqrt(1 + t^2)) / sqrt(1 + t^2)
  ),
  "30% missing" = list(
    family = "gaussian", intercept = 0, sd = 1, slope = function(m, t) 1,
    seen = function(z) replace(z, runif(length(z)) < 0.3, NA)
  )
)

# The direct, indirect and total impact, from each row's direct and total one on the latent scale.
# Those on counts are at the rates that the latent values `z` give.
true_impacts <- function(outcome, latent, means, deviations, z) {
  slopes <- if (outcome$family == "poisson") exp(z) else outcome$slope(means, deviations)
  sums <- colMeans(slopes * latent)
  c(sums[1], diff(sums), sums[2], use.names = FALSE)
}
