test_that("objects and files of every format version open whole", {
  folders <- test_path("fixtures", paste0("version-", seq_len(format_version)))
  withr::local_pdf(NULL)
  for (folder in folders) {
    saved <- readRDS(file.path(folder, "objects.rds"))
    expect_equal(lapply(saved$fits, answers_of), saved$answers, tolerance = 1e-5)
    for (object in c(saved$fits, saved$others, saved["weights"])) {
      expect_output(print(object))
      if (!inherits(object, "semisar_tests")) expect_invisible(plot(object))
    }
    for (file in c("weights.gwt", "edges.csv", "matrix.csv")) {
      expect_equal(
        as_sparse(read_weights(file.path(folder, file), "none")), as_sparse(saved$weights)
      )
    }
    links <- read_weights(file.path(folder, "links.gal"), "binary")
    expect_equal(as_sparse(links), as_sparse(as_weights(saved$weights, "binary")))
  }
})

test_that("fits survive saveRDS() and a new process", {
  skip_if_not_installed("callr")
  set.seed(1)
  W <- weights_distance(random_points(80), 0.3)
  data <- simulated_data(W)
  formula <- as.formula("y ~ x1 + poly(x2, 2)", globalenv())
  fits <- lapply(all_models, function(model) model(formula, data, W))
  ask <- answers_of
  environment(ask) <- globalenv()
  answers <- callr::r(args = list(fits, ask), function(fits, ask) {
    loadNamespace("semisar")
    lapply(fits, ask)
  })
  expect_equal(answers, lapply(fits, answers_of))
})

test_that("an object from a later format is refused", {
  set.seed(1)
  W <- weights_lattice(5)
  fit <- sar(y ~ x1, simulated_data(W), W)
  fit$version <- W$version <- format_version + 1L
  expect_error(impacts(fit), "Update the package", class = "semisar_error_version")
  expect_error(as_weights(W), class = "semisar_error_version")
})
