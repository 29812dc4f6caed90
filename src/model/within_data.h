#pragma once

#include "model/concentrated.h"
#include "model/within_transform.h"

namespace semisar {

// The columns [X, y, W_1 y, W_2 y, ...] without the absorbed part of the mean, at any lambda.
class WithinData {
 public:
  // The regression must outlive this. Throws if a lag or y is a combination of the other columns.
  WithinData(const Regression& regression, const SpatialTerms& terms);

  WithinTransform& transform() { return transform_; }
  const SpatialTerms& terms() const { return transform_.terms(); }

  // Q B times the columns. The result serves until the next call.
  const Matrix& at(double lambda);

  // The lag by M of the columns at lambda = 0, without the effects again. Empty without lambda.
  Matrix lagged_within() const;

  // These two are exact if the error term is invariant, and otherwise a guide.
  const Condensed& condensed_columns() const { return condensed_; }
  ErrorProfile profile() const { return {condensed_, lags_.cols(), regression_.within_df()}; }

  // A matrix with the inner products of at(lambda).
  Matrix coordinates(double lambda);

  // The mean that leaves these innovations: y - rho W y - B^-1 e.
  Vector mean(const Estimates& at, const Vector& innovations) const;

 private:
  const Regression& regression_;
  WithinTransform transform_;
  Matrix plain_;
  Matrix lags_;  // before the transform
  Matrix lagged_;
  Condensed condensed_;
  double lambda_ = 0;
  Matrix filtered_;
};

}  // namespace semisar
