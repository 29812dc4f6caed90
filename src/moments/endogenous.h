#pragma once

#include "moments/instruments.h"
#include "score/dependence.h"

// What the moment estimators share: their instruments, their result, and its tests.
namespace semisar {

// The columns of X that are endogenous, and their excluded instruments.
struct Endogenous {
  std::vector<int> columns;
  Matrix excluded;
};

LeastSquares instrument_span(const Regression& regression, const Endogenous& endogenous,
                             const SpatialTerms& terms);

// A fit by instruments or moments. The parameters are rho and lambda, where present, and then b.
struct MomentFit {
  Vector parameters;
  Matrix covariance;
  Vector df;  // of each variance, or empty
  Vector innovations;
  double overidentification = kMissing;  // chi-squared on the instruments less the regressors

  // The first stages of W y, where the model has it, and then of each endogenous column.
  std::vector<FirstStage> first_stages;
  double endogeneity = kMissing;  // chi-squared on the number of those columns
};

using MomentEstimator =
    std::function<MomentFit(const Regression&, const LeastSquares& instruments)>;

// The estimator's fit, with the first stages and the test that the columns are in fact exogenous.
// Each first stage's F is conditional on the other endogenous regressors (Sanderson and Windmeijer
// 2016), and allows for the `dependence`. The test adds their first-stage residuals to the model,
// and is the Wald test of those.
MomentFit fit_by_instruments(const Regression& regression, const Endogenous& endogenous,
                             const SpatialTerms& terms, const Dependence& dependence,
                             const MomentEstimator& estimator);

}  // namespace semisar
