#include "moments/gmm.h"

#include "moments/quadratic_moments.h"
#include "network/products.h"
#include "score/dependence.h"

namespace semisar {
namespace {

class Estimator {
 public:
  Estimator(const Regression& regression, const SpatialTerms& terms,
            const LeastSquares& instruments)
      : regression_(regression),
        error_(*terms.error().system),
        clusters_(regression.clusters),
        transform_(regression, {terms.error()}),
        z_(with_lags(regression, terms)),
        y_(regression.target()),
        instruments_(instruments),
        moments_(regression, transform_, error_.network().w()) {}

  MomentFit fit() {
    const Index exogenous = regression_.x.cols();
    const Index k = z_.cols();
    const Index count = moments_.count();
    MomentFit result;
    const Vector first_u = y_ - times(z_, filtered_fit(0).coefficients);
    regression_.require_error_variance(first_u.norm());
    const double first_lambda = moments_.minimise(first_u, Matrix::Identity(count, count)).lambda;

    const InstrumentedFit second = filtered_fit(first_lambda);
    const Vector& coefficients = second.coefficients;
    const Dependence dependence{true, clusters_};
    const LeastSquares& span = instruments_at(first_lambda);
    result.overidentification =
        overidentification(span, second, dependence,
                           moment_covariance(span, second, dependence, regression_.within_df()));
    const Vector u = y_ - times(z_, coefficients);
    const auto [lambda, slope] =
        moments_.minimise(u, weights_of(joint_covariance(u, first_lambda), count));

    const Matrix joint = joint_covariance(u, lambda);
    const Vector weighted_slope = times(weights_of(joint, count), slope);
    Matrix response = Matrix::Zero(k + 1, count + k);
    response.topRightCorner(k, k).setIdentity();
    response.row(k).head(count) = -weighted_slope / weighted_slope.dot(slope);
    result.covariance = sandwich(response, joint);
    result.innovations = filtered(u, lambda);
    result.parameters.resize(k + 1);
    result.parameters << coefficients, lambda;
    move_to_front(k + 1 - exogenous, result);
    return result;
  }

 private:
  // For groups of equal size the two moments are proportional; the ridge then picks one.
  static Matrix weights_of(const Matrix& joint, const Index count) {
    Matrix ridged = joint.topLeftCorner(count, count);
    ridged.diagonal() *= 1 + 1e-10;
    return inverse_positive(ridged);
  }

  Matrix filtered(const MatrixRef& m, const double lambda) {
    return transform_.remove(m - lambda * multiply(error_.network().w(), m), lambda);
  }

  // The instruments without the filtered effects. The result serves until the next call.
  const LeastSquares& instruments_at(const double lambda) {
    if (transform_.error_is_invariant()) return instruments_;
    return filtered_instruments_.emplace(transform_.remove(instruments_.q(), lambda));
  }

  InstrumentedFit filtered_fit(const double lambda) {
    return {instruments_at(lambda), filtered(z_, lambda), filtered(y_, lambda)};
  }

  // The covariance of the moments and then the coefficients. The error in the coefficients is
  // influence' e, and it adds a linear part to the moments.
  Matrix joint_covariance(const Vector& u, const double lambda) {
    const Vector e = filtered(u, lambda);
    const Matrix images = moments_.images(e, lambda);
    const Index count = images.cols();
    const Matrix influence = filtered_fit(lambda).projected.influence();
    Matrix scores = join({-2 * times(influence, cross(filtered(z_, lambda), images)), influence});
    if (clusters_ != nullptr) {
      scores.leftCols(count) += images;
      const Effects* const effects = transform_.effects_at(lambda).get();
      return cluster_covariance(
                 residual_inflation(regression_, effects, clusters_).asDiagonal() * scores, e,
                 *clusters_, moments_.matrices(), moments_.mean_centres(lambda))
          .matrix;
    }
    scores.array().colwise() *= e.array();
    if (regression_.is_grouped())
      scores.array().colwise() *= moments_.leverage_factors().array().sqrt();
    Matrix joint = cross(scores, scores);
    joint.topLeftCorner(count, count) =
        moments_.add_covariance(joint.topLeftCorner(count, count), e, lambda);
    return joint;
  }

  const Regression& regression_;
  System& error_;
  const Grouping* clusters_;
  WithinTransform transform_;
  const Matrix z_;
  const Vector y_;
  const LeastSquares& instruments_;
  std::optional<LeastSquares> filtered_instruments_;
  QuadraticMoments moments_;
};

}  // namespace

MomentFit fit_gmm(const Regression& regression, const SpatialTerms& terms,
                  const LeastSquares& instruments) {
  return Estimator(regression, terms, instruments).fit();
}

}  // namespace semisar
