#include "estimate/gmm.h"

#include <algorithm>

#include "estimate/search.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// E(e'A e) = 0 whatever the variances of e, if A has a zero diagonal. The two matrices are M'M and
// M with their diagonals removed, held here as A + A'.
class QuadraticMoments {
 public:
  explicit QuadraticMoments(const Network& network)
      : forms_{2 * cross_product(network.w()), network.w() + network.wt()} {
    for (Sparse& form : forms_)
      form.prune([](const Index i, const Index j, double) { return i != j; });
    // With one neighbour each, or none shared, M'M is diagonal and gives no moment.
    if (forms_[0].nonZeros() == 0) forms_.erase(forms_.begin());
  }

  Index count() const { return static_cast<Index>(forms_.size()); }

  Matrix images(const Vector& e) const {
    Matrix result(e.size(), count());
    for (Index r = 0; r < count(); ++r) result.col(r) = multiply(view(forms_[r]), e);
    return result;
  }

  // Their covariance if the variances of e were known and nothing else were estimated.
  Matrix covariance(const Vector& variances) const {
    Matrix result(count(), count());
    for (Index r = 0; r < count(); ++r) {
      for (Index s = 0; s <= r; ++s) {
        const Sparse products = forms_[r].cwiseProduct(forms_[s]);
        result(r, s) = result(s, r) = variances.dot(multiply(view(products), variances).col(0)) / 2;
      }
    }
    return result;
  }

 private:
  std::vector<Sparse> forms_;
};

// The moments of e = u - lambda M u, which are quadratic in lambda.
struct MomentPath {
  MomentPath(const QuadraticMoments& moments, const Vector& u, const Vector& lagged)
      : constant(cross(moments.images(u), u) / 2),
        linear(-cross(moments.images(u), lagged)),
        quadratic(cross(moments.images(lagged), lagged) / 2) {}

  Vector at(const double lambda) const { return constant + lambda * (linear + lambda * quadratic); }
  Vector slope(const double lambda) const { return linear + 2 * lambda * quadratic; }

  double minimise(const Matrix& weights, System& system) const {
    const auto criterion = [&](const double x) {
      return sandwich(at(x).transpose(), weights)(0, 0);
    };
    const Slope descent = [&](const double x) {
      return -slope(x).dot(times(weights, at(x)).col(0));
    };
    double lambda = 0;
    do {
      const Interval range{0.9999 * system.range().searched().lower,
                           0.9999 * system.range().searched().upper};
      const std::vector<double> troughs = find_peaks(descent, range, 64);
      lambda = *std::min_element(
          troughs.begin(), troughs.end(),
          [&](const double a, const double b) { return criterion(a) < criterion(b); });
      lambda = climb(descent, lambda, range);
    } while (system.range().widen_near(lambda));
    return lambda;
  }

  Vector constant;
  Vector linear;
  Vector quadratic;
};

class Estimator {
 public:
  Estimator(const Regression& regression, const System* const lag, System& error)
      : error_(error),
        z_(lag != nullptr ? with_lag(regression, lag->network().w()) : Matrix(regression.x)),
        y_(regression.response - regression.offset),
        instruments_(choose_instruments(regression.x, lag, error)),
        moments_(error.network()) {}

  MomentFit fit(const Index exogenous) const {
    MomentFit result;
    if (z_.cols() > exogenous)
      result.first = first_stage(instruments_, exogenous, z_.col(exogenous));
    const Vector first_u = y_ - times(z_, filtered_fit(0).coefficients);
    if (!(first_u.norm() > 1e-13 * y_.norm())) throw FitError(kExactFit);
    const double first_lambda =
        path(first_u).minimise(Matrix::Identity(moments_.count(), moments_.count()), error_);

    const Vector coefficients = filtered_fit(first_lambda).coefficients;
    const Vector u = y_ - times(z_, coefficients);
    const MomentPath moments = path(u);
    const double lambda = moments.minimise(linearise(u, first_lambda).weights, error_);

    const Linearisation at = linearise(u, lambda);
    const Vector slope = moments.slope(lambda);
    const double lambda_variance = 1 / sandwich(slope.transpose(), at.weights)(0, 0);
    const Index k = z_.cols();
    result.innovations = filtered(u, lambda);
    const Matrix scores = result.innovations.asDiagonal() * at.influence;
    const Matrix moment_scores = result.innovations.asDiagonal() * at.through_coefficients;
    result.covariance.resize(k + 1, k + 1);
    result.covariance.topLeftCorner(k, k) = cross(scores, scores);
    result.covariance.col(k).head(k) =
        -lambda_variance * times(cross(scores, moment_scores), times(at.weights, slope));
    result.covariance.row(k).head(k) = result.covariance.col(k).head(k).transpose();
    result.covariance(k, k) = lambda_variance;
    result.parameters.resize(k + 1);
    result.parameters << coefficients, lambda;
    move_to_front(k + 1 - exogenous, result);
    return result;
  }

 private:
  struct Linearisation {
    Matrix influence;             // the error in the coefficients is influence' e
    Matrix through_coefficients;  // and it adds through_coefficients' e to the moments
    Matrix weights;               // the inverse covariance of the moments
  };

  // The error model needs no more than X, which is also what the sphet package uses.
  static LeastSquares choose_instruments(const MatrixRef& x, const System* const lag,
                                         const System& error) {
    if (lag == nullptr) return LeastSquares(x);
    LeastSquares base = lag_instruments(lag->network().w(), x);
    if (lag == &error) return base;
    return LeastSquares(join({base.q(), multiply(error.network().w(), base.q())}));
  }

  Matrix filtered(const MatrixRef& m, const double lambda) const {
    return m - lambda * multiply(error_.network().w(), m);
  }

  InstrumentedFit filtered_fit(const double lambda) const {
    return {instruments_, filtered(z_, lambda), filtered(y_, lambda).col(0)};
  }

  MomentPath path(const Vector& u) const {
    return {moments_, u, multiply(error_.network().w(), u)};
  }

  Linearisation linearise(const Vector& u, const double lambda) const {
    const Vector e = filtered(u, lambda);
    const Matrix influence = filtered_fit(lambda).influence();
    const Matrix through = -times(influence, cross(filtered(z_, lambda), moments_.images(e)));
    const Matrix scores = e.asDiagonal() * through;
    const Matrix covariance = moments_.covariance(e.cwiseAbs2()) + cross(scores, scores);
    // For groups of equal size the two moments are proportional; the ridge then picks one.
    Matrix ridged = covariance;
    ridged.diagonal() *= 1 + 1e-10;
    return {influence, through, inverse_positive(ridged)};
  }

  System& error_;
  const Matrix z_;
  const Vector y_;
  const LeastSquares instruments_;
  const QuadraticMoments moments_;
};

}  // namespace

MomentFit fit_gmm(const Regression& regression, const System* const lag, System& error) {
  return Estimator(regression, lag, error).fit(regression.x.cols());
}

}  // namespace semisar
