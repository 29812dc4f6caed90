test_that("objects and files of every format version open whole", {
  folders <- test_path("fixtures", paste0("version-", seq_len(max(format_versions))))
  withr::local_pdf(NULL)
  for (folder in folders) {
    saved <- readRDS(file.path(folder, "objects.rds"))
    # Summaries have gained tests, after those that they had. The Wald test of linearity is
    # gone.
    for (name in names(saved$fits)) {
      answers <- answers_of(saved$fits[[name]])
      expected <- saved$answers[[name]]
      if (upgraded(saved$fits[[name]])$parts[["estimator"]] == "curve_robust") {
        expected[[8]] <- numeric()
      }
      answers[[8]] <- utils::head(answers[[8]], length(expected[[8]]))
      expect_equal(answers, expected, tolerance = 1e-5, label = name)
    }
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
  fit$version <- format_versions[["fit"]] + 1L
  W$version <- format_versions[["weights"]] + 1L
  expect_error(impacts(fit), "Update the package", class = "semisar_error_version")
  expect_error(as_weights(W), class = "semisar_error_version")
})

# The result of a method in a list, or NULL if it refuses the fit. Some need more than a fit.
result_of_method <- function(method, fit) {
  set.seed(1)
  last <- utils::tail(names(stats::na.omit(coef(fit))), 1)
  or_refused(list(switch(method,
    linearHypothesis = car::linearHypothesis(fit, as.numeric(names(coef(fit)) == last)),
    set_coef = predict(marginaleffects::set_coef(fit, coef(fit) * 0.99), type = "trend"),
    get_predict = get_predict.semisar_fit(fit, upgraded(fit)$frame$data),
    emm_basis = list(recover_data.semisar_fit(fit), summary(emmeans::ref_grid(fit))),
    get(paste0(method, ".semisar_fit"))(fit)
  )))
}

# A method that read the old layout as the new one would fail, or give something else. Those that
# run the fit's call again are in test-released.R.
test_that("every method gives the same for a saved fit as for its migration", {
  peers <- c("car", "emmeans", "insight", "marginaleffects", "performance", "sandwich")
  for (package in peers) skip_if_not_installed(package)
  pins <- readRDS(test_path("fixtures", "release-0.3.1", "pins.rds"))
  first <- readRDS(test_path("fixtures", "release-0.1.0", "pins.rds"))$fits
  registered <- getNamespaceInfo("semisar", "S3methods")
  methods <- sub("\\.semisar_fit$", "", unlist(registered[registered[, 2] == "semisar_fit", 3]))
  refitting <- c("update", "add1", "drop1", "lrtest", "waldtest")
  methods <- setdiff(methods, c(refitting, "print", "plot", "autoplot", "$"))
  options <- c("unit_clusters", "dynamic", "random", "smooth", "instruments", "effects_varying")
  withr::local_pdf(NULL)
  answered <- NULL
  for (old in c(first[c("fixed", "nonlinear", "varying")], pins$option_fits[options])) {
    expect_identical(old$version, 1L)
    new <- upgraded(old)
    expect_true(all(names(new) %in% names(fit_fields)))
    expect_identical(
      new[c("coefficients", "logdet", "bandwidth", "cv")],
      old[c("coefficients", "logdet", "bandwidth", "cv")]
    )
    for (method in methods) {
      result <- result_of_method(method, new)
      expect_equal(result_of_method(method, old), result, label = method)
      if (!is.null(result)) answered <- c(answered, method)
    }
  }
  # These exist to refuse.
  expect_setequal(setdiff(methods, answered), c(
    "vcovBS", "bootstrap_model", "standardize_parameters", "check_heteroscedasticity",
    "ellipsis_info"
  ))
})
