template:
  bootstrap: 5

reference:
- title: Overview
  contents: [semisar-package]
- title: Weights
  contents: ['has_concept("weights")']
- title: Models
  contents: ['has_concept("models")', semisar_panels, semisar_smooths, sar_simulate]
- title: Impacts
  contents: [impacts, unit_impacts]
- title: Tests
  contents: [spatial_tests, anova.semisar_fit, linearity_test, glr_test]
- title: After the fit
  contents: [semisar_fit, predict.semisar_fit, smooth_terms, fixef.semisar_fit]
- title: Plots
  contents: ['starts_with("plot.")', autoplot.semisar_fit]
- title: Tables and other packages
  contents: [tidy.semisar_fit, semisar_others]

articles:
- title: Guides
  navbar: ~
  contents: [semisar, estimators, impacts, panels, smooths, nonlinear, varying]
- title: Reference
  navbar: Reference
  contents: [methods, spatialreg, performance]
