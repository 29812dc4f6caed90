# Which combinations the sweep takes, and what fixtures/sweep.csv expects of each.
#
# The table has a row for each set of `options`. A column for each model holds "fit", or the kind of
# its refusal. `refuse` names the methods that refuse the first model to fit, in the set's order.

# The `sets` of options with the `orders` in which they take the models. The first are `sampled`.
sweep_plan <- function() {
  set.seed(1)
  sets <- c(list(c("sorted", "unit_effects"), c("smooth", "pooled")), drawn_options(40))
  sampled <- length(unique(Filter(are_compatible, sets)))
  sets <- c(sets, utils::combn(names(sweep_options), 2, simplify = FALSE))
  sets <- unique(Filter(are_compatible, sets))
  orders <- replace(lapply(sets, function(set) sample(sweep_models)), 1:2, list(sweep_models))
  list(sets = sets, orders = orders, sampled = sampled)
}

# The table's row for a set, from the package as it is. The first model to fit has every check.
sweep_row <- function(set, order) {
  row <- list(options = paste(set, collapse = " "))
  for (model in order) {
    if (is.null(row$refuse)) {
      result <- sweep_model(model, set)
      row[c(model, if (result$outcome == "fit") "refuse")] <- result
    } else {
      fit <- fit_or_refusal(seeded_case(model, set))
      row[[model]] <- if (is.character(fit)) fit else "fit"
    }
  }
  data.frame(c(row, refuse = "")[c("options", sweep_models, "refuse")])
}

# A test for each set of options and each model, until enough models have taken those options. Two
# files share the sets, so that they run side by side.
sweep_tests <- function(part) {
  depth <- Sys.getenv("SEMISAR_SWEEP", "sample")
  enough <- c(sample = 1, once = 1, pairs = 2, models = length(sweep_models))[[depth]]
  plan <- sweep_plan()
  table <- utils::read.csv(testthat::test_path("fixtures", "sweep.csv"), colClasses = "character")
  testthat::test_that("the table of the sweep has every set of options", {
    testthat::expect_identical(table$options, vapply(plan$sets, paste, "", collapse = " "))
  })
  taken <- seq_len(if (depth == "sample") plan$sampled else length(plan$sets))
  for (j in taken[taken %% 2 == part %% 2]) {
    order <- plan$orders[[j]]
    is_fit <- unlist(table[j, order]) == "fit"
    earlier_fits <- cumsum(is_fit) - is_fit
    for (model in order[earlier_fits < enough]) {
      testthat::test_that(paste0(model, "() is right or refuses with ", table$options[j]), {
        result <- sweep_model(model, plan$sets[[j]])
        testthat::expect_identical(result$outcome, table[j, model])
        if (is_fit[[model]] && earlier_fits[[model]] == 0) {
          testthat::expect_identical(result$refuse, table$refuse[j])
        }
      })
    }
  }
}
