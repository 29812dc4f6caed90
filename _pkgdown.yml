template:
  bootstrap: 5

reference:
- title: Overview
  contents: [semisar-package]
- title: Weights
  contents: [as_weights, weights_points, weights_areas, read_weights, sar_weights,
    subset.sar_weights, spatial_lag]
- title: Models
  contents: [sar, sar_error, sar_nonlinear, sar_varying, semisar_panels, semisar_smooths,
    semisar_several, semisar_outcomes, semisar_missing, semisar_intervals, sar_simulate]
- title: Impacts
  contents: [impacts, coef.semisar_impacts, unit_impacts, counterfactual]
- title: Tests
  contents: [moran_test, spatial_tests, anova.semisar_fit, linearity_test, glr_test, compare_weights]
- title: After the fit
  contents: [semisar_fit, semisar_groups, predict.semisar_fit, smooth_terms, fixef.semisar_fit]
- title: Plots
  contents: ['starts_with("plot.")', autoplot.semisar_fit]
- title: Tables and other packages
  contents: [tidy.semisar_fit, semisar_others]

articles:
- title: Guides
  navbar: ~
  contents: [semisar, recipes, estimators, impacts, which-w, panels, outcomes, smooths, nonlinear, varying]
- title: Reference
  navbar: Reference
  contents: [methods, spatialreg, performance]
