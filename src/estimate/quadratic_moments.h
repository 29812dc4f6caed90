#pragma once

#include "dense/grouping.h"
#include "logdet/system.h"

namespace semisar {

// E(e'A e) = 0 whatever the variances of e, if A has a zero diagonal. The two matrices are M'M and
// M with their diagonals removed. They are held as forms A + A', and a moment is e'form e / 2.
class QuadraticMoments {
 public:
  // Errors may be correlated within clusters, so the entries within those are removed too.
  explicit QuadraticMoments(const Network& network, const Grouping* clusters = nullptr);

  Index count() const { return static_cast<Index>(forms_.size()); }
  SparseView form(const Index r) const { return view(forms_[r]); }
  Matrix images(const Vector& e) const;

  // Their covariance if the variances of e were known and nothing else were estimated.
  Matrix covariance(const Vector& variances) const;

 private:
  std::vector<Sparse> forms_;
};

// Moments that are quadratic in lambda.
struct MomentPath {
  // Those of e = u - lambda M u.
  MomentPath(const QuadraticMoments& moments, const Vector& u, const Vector& lagged);

  // Through their values at centre - step, centre and centre + step.
  MomentPath(const std::function<Vector(double)>& moments, double centre, double step);

  Vector at(const double lambda) const { return constant + lambda * (linear + lambda * quadratic); }
  Vector slope(const double lambda) const { return linear + 2 * lambda * quadratic; }

  // The admissible lambda at which the criterion with these weights is least, or has the trough
  // nearest to `start`.
  double minimise(const Matrix& weights, System& system,
                  std::optional<double> start = std::nullopt) const;

  Vector constant;
  Vector linear;
  Vector quadratic;
};

}  // namespace semisar
