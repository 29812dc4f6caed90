# The R side of the bootstrap driver. A job is the list that cpp_bootstrap() takes, less the range
# of replicates. Returns the `observed` statistic, where the core computes it, and the `replicates`.
run_bootstrap <- function(job, count, resample, cl) {
  if (!is.null(cl) && !inherits(cl, "cluster")) {
    refuse_argument("cl", "NULL or a cluster from parallel::makeCluster()", cl)
  }
  job$resample <- if (resample == "null") "wild" else resample
  if (resample != "null") job$residuals <- job$residuals - mean(job$residuals)
  job$seed <- if (count > 0) random_seed() else 0
  blocks <- ceiling(count / 8)
  if (is.null(cl) || blocks == 0) {
    results <- list(run_blocks(seq_len(blocks), job))
  } else {
    check_cluster(cl)
    by_node <- parallel::splitIndices(blocks, min(blocks, length(cl)))
    results <- parallel::clusterApply(cl, by_node, run_blocks, job)
  }
  replicates <- unlist(lapply(results, `[[`, "replicates"))[seq_len(count)]
  list(observed = results[[1]]$observed, replicates = replicates)
}

# The seed of the core's random streams, from R's own.
random_seed <- function() sum(floor(stats::runif(2) * 2^26) * c(1, 2^26))

run_blocks <- function(blocks, job) {
  core(cpp_bootstrap(c(job, first_block = c(blocks, 1)[1] - 1, blocks = length(blocks))))
}

check_cluster <- function(cl) {
  ready <- unlist(parallel::clusterCall(cl, requireNamespace, "semisar", quietly = TRUE))
  if (all(ready)) return(invisible())
  abort(
    "package", "semisar cannot be loaded on ", counted(sum(!ready), "node"), " of `cl`. Install ",
    "it there, or add its library with parallel::clusterEvalQ(cl, .libPaths(...))."
  )
}

bootstrap_labels <- c(
  null = "null-model wild", wild = "wild", residual = "residual", permuted = "permuted-sign"
)

check_resample <- function(bootstrap) check_choice(bootstrap, names(bootstrap_labels))

# The residuals of a fit of the null model, each scaled up to the size of its error.
restored_residuals <- function(problem, residuals) {
  residuals * core(cpp_residual_scales(problem))
}

# An htest that keeps its replicates. The observed statistic counts as one of them.
bootstrap_test <- function(fit, statistic, replicates, method, alternative, resample) {
  count <- length(replicates)
  failed <- sum(is.na(replicates))
  if (failed > 0) {
    warn("bootstrap", counted(failed, "replicate"), " had no statistic, and count as larger.")
  }
  structure(
    list(
      statistic = statistic, parameter = c(B = count),
      p.value = (1 + failed + sum(replicates >= statistic, na.rm = TRUE)) / (count + 1),
      method = paste0(method, ", ", bootstrap_labels[[resample]], " bootstrap"),
      alternative = alternative, data.name = deparse1(stats::formula(fit)), replicates = replicates
    ),
    class = c("semisar_test", "htest")
  )
}
