# Times every step after a fit, for each family of model on awkward networks, at a usual size and at
# ten times it. It writes results/steps.csv. An argument is a pattern that picks "network model"
# pairs, and the others then keep their results. Memory is what a step adds at its peak, on Linux.
library(semisar)
options(semisar.progress = FALSE, width = 160)
source("inst/bench/inputs.R")
pdf(NULL)

points <- function(n) cbind(runif(n), runif(n))

# Each makes the weights and the number of periods for n rows.
networks <- list(
  "directed, with hubs" = function(n) list(W = with_hubs(n)),
  "small groups" = function(n) {
    list(W = weights_groups(rep(seq_len(n), sample(2:8, n, TRUE))[seq_len(n)]))
  },
  "50 neighbours" = function(n) list(W = weights_knn(points(n), 50)),
  # A tenth of the units live in towns of 100, which lie wholly within the band.
  "uneven band" = function(n) {
    towns <- points(n / 1000)[rep(seq_len(n / 1000), 100), ] + points(n / 10) / sqrt(n)
    list(W = weights_distance(rbind(points(0.9 * n), towns), 1.8 / sqrt(n), power = 0))
  },
  "long panel" = function(n) list(W = weights_knn(points(50), 4), periods = n / 50),
  "wide panel" = function(n) list(W = weights_knn(points(n / 5), 6), periods = 5)
)

# All are the defaults. The dynamic model is fitted only to the panels.
models <- alist(
  lag = sdm(y ~ x + z), error = sar_error(y ~ x + z), both = sarar(y ~ x + z),
  hac = sar(y ~ x + z, se = "hac"), clusters = sar(y ~ x + z, cluster = ~district),
  gaps = sar(replace(y, u < 0.1, NA) ~ x + z), dynamic = sar(y ~ x + z, dynamic = TRUE),
  smooth = sar(y ~ x + s(z)), nonlinear = sar_nonlinear(y ~ x + z),
  varying = sar_varying(y ~ x, varying = ~z, index = ~u),
  probit = sar(y > 0 ~ x + z, family = "probit"), count = sar(count ~ x + z, family = "poisson")
)

steps <- alist(
  summary = summary(fit), impacts = impacts(fit), "by order" = impacts(fit, orders = 0:4),
  "of a variable" = impacts(fit, variables = "x"), unit_impacts = unit_impacts(fit),
  impact_matrix = impact_matrix(fit, "x", 1:3),
  counterfactual = counterfactual(fit, transform(data, x = x + (u > 0.9))),
  predict = predict(fit), blup = predict(fit, type = "blup"),
  "confidence interval" = predict(fit, predicted, interval = "confidence"),
  "prediction interval" = predict(fit, predicted, interval = "prediction"),
  simulate = simulate(fit),
  spatial_tests = spatial_tests(fit), linearity_test = linearity_test(fit),
  local_moran = local_moran(fit), glance = glance(fit), plot = plot(fit)
)

megabytes <- function(field) {
  if (!file.exists("/proc/self/status")) return(NA)
  as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}

# A step that does not apply to the model has no row, and one that is too large is `refused`.
timed <- function(step, call, env) {
  gc(full = FALSE)
  if (file.exists("/proc/self/clear_refs")) cat("5", file = "/proc/self/clear_refs")
  before <- megabytes("VmRSS")
  start <- Sys.time()
  result <- tryCatch(suppressMessages(suppressWarnings(eval(call, env))), semisar_error = identity)
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  if (inherits(result, "semisar_error_internal")) stop(result)
  if (inherits(result, "semisar_error_argument")) return(NULL)
  data.frame(
    step, seconds = signif(seconds, 2), megabytes = round(megabytes("VmHWM") - before),
    refused = inherits(result, "semisar_error")
  )
}

time_model <- function(network, model, n) {
  set.seed(1)
  map <- suppressMessages(networks[[network]](n))
  data <- data.frame(id = map$W$ids, x = rnorm(n), z = rnorm(n), u = runif(n))
  data$year <- ceiling(seq_len(n) / nrow(map$W))
  errors <- matrix(data$x + sin(data$z) + rnorm(n), nrow(map$W))
  data$y <- c(sar_simulate(map$W, rho = 0.5, errors = errors))
  data$count <- rpois(n, exp(data$y / 4))
  data$district <- ceiling(25 * seq_len(nrow(map$W)) / nrow(map$W))
  call <- models[[model]]
  call[c("data", "W")] <- lapply(c("data", "W"), as.name)
  if (!is.null(map$periods)) {
    call[c("id", "time")] <- list("id", "year")
    call$effects <- ~ id + year
  }
  # Beside effects, the work of intervals is the rows times the predictions.
  predicted <- if (!is.null(map$periods)) data[1:100, ]
  env <- list2env(list(data = data, W = map$W, predicted = predicted))
  rows <- timed("fit", call("<-", quote(fit), call), env)
  if (is.null(rows)) return(NULL)
  if (!rows$refused) {
    rows <- do.call(rbind, c(list(rows), Map(timed, names(steps), steps, list(env))))
  }
  cbind(network, model, n, rows, row.names = NULL)
}

file <- "inst/bench/results/steps.csv"
pairs <- expand.grid(model = names(models), network = names(networks), stringsAsFactors = FALSE)
label <- function(table) paste(table$network, table$model)
for (row in grep(c(commandArgs(trailingOnly = TRUE), "")[1], label(pairs))) {
  network <- pairs$network[row]
  model <- pairs$model[row]
  # A limited outcome factorises A'A some 40 times, and here that factor is nearly full.
  is_costly <- !is.null(models[[model]]$family) &&
    network %in% c("directed, with hubs", "50 neighbours")
  sizes <- if (is_costly) c(300, 3000) else c(2000, 20000)
  rows <- do.call(rbind, lapply(sizes, time_model, network = network, model = model))
  print(rows[rows$step == "fit" | rows$seconds > 1, ], row.names = FALSE)
  kept <- if (file.exists(file)) read.csv(file)
  table <- rbind(kept[label(kept) %in% label(pairs)[-row], ], rows)
  write.csv(table[order(match(label(table), label(pairs))), ], file, row.names = FALSE)
}
