# Every place in R where size or shape picks between a fast path and its plain twin. Those of the
# core are in src/runtime/fast_paths.h. Tests force either with options(semisar.paths = ), a named
# logical vector.
r_fast_paths <- c(
  tabled_splines = "beyond 20,000 rows, a spline basis is interpolated from a grid",
  interpolated_bands = "the bands of a kernel smoother at very many points are interpolated",
  partial_interval = "where the admissible interval is costly, only a part of it is shown",
  period_impacts = "the impacts of a balanced panel come from the weights of one period",
  one_matrix_impacts = "impacts use the traces of one W, where that serves every lag",
  linear_limits = "beyond 2,500 rows, impacts on a limited outcome have the delta method's limits",
  interpolated_draws = "from 200 rows, their draws are interpolated from a few hundred points",
  probed_smoother_noise = "beyond 400 rows, probes carry a kernel's noise to single units",
  few_predictions = "the variances of a few predictions take one solution each",
  probed_variances = "those of many come from probes, where a factorisation costs more",
  backward_gradients = "the first impacts of variables in a curved feedback take one gradient each",
  like_periods = "a balanced dynamic panel sums over the eigenvalues of W, and is not stacked",
  even_lines = "a regular delimited file is read by fread(), and not by scan()",
  pair_correction = "always taken: its twin is expectation propagation alone"
)

reached_paths <- new.env()

# Whether to take the path: as a test has forced it, or else as it `suits` the problem.
takes_path <- function(name, suits) {
  forced <- getOption("semisar.paths")
  if (!name %in% names(forced)) return(suits)
  reached_paths[[name]] <- TRUE
  forced[[name]]
}
