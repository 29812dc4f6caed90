#include "estimate/gmm.h"

#include "estimate/cluster.h"
#include "estimate/within_moments.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

class Estimator {
 public:
  Estimator(const Regression& regression, const SpatialParameter& lag,
            const SpatialParameter& error, const LeastSquares& instruments,
            const Grouping* const clusters)
      : regression_(regression),
        error_(*error.system),
        clusters_(clusters),
        contrasts_(regression, {}, error),
        z_(lag.present() ? with_lag(regression, lag.system->network().w())
                         : regression.within(regression.x)),
        y_(regression.target()),
        instruments_(instruments) {
    if (regression.is_grouped() || clusters != nullptr) {
      within_.emplace(contrasts_, error_.network().w(),
                      regression.panel == nullptr ? clusters : nullptr);
    } else {
      plain_.emplace(error_.network());
    }
  }

  MomentFit fit() {
    const Index exogenous = regression_.x.cols();
    const Index k = z_.cols();
    const Index count = within_ ? within_->count() : plain_->count();
    MomentFit result;
    const Vector first_u = y_ - times(z_, filtered_fit(0).coefficients);
    if (is_negligible(first_u.norm(), regression_.response.norm())) throw FitError(kExactFit);
    const double first_lambda = minimise(first_u, Matrix::Identity(count, count)).lambda;

    const InstrumentedFit second = filtered_fit(first_lambda);
    const Vector& coefficients = second.coefficients;
    const Dependence dependence{true, nullptr, clusters_};
    result.overidentification =
        contrasts_.error_is_closed()
            ? overidentification(instruments_, second, dependence, regression_.contrasts())
            : overidentification(LeastSquares(contrasts_.remove(instruments_.q(), first_lambda)),
                                 second, dependence, regression_.contrasts());
    const Vector u = y_ - times(z_, coefficients);
    const auto [lambda, slope] = minimise(u, weights_of(joint_covariance(u, first_lambda), count));

    const Matrix joint = joint_covariance(u, lambda);
    const Vector pull = times(weights_of(joint, count), slope);
    Matrix response = Matrix::Zero(k + 1, count + k);
    response.topRightCorner(k, k).setIdentity();
    response.row(k).head(count) = -pull / pull.dot(slope);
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
    return contrasts_.remove(m - lambda * multiply(error_.network().w(), m), lambda);
  }

  InstrumentedFit filtered_fit(const double lambda) {
    const Matrix z = filtered(z_, lambda);
    const Vector y = filtered(y_, lambda);
    if (contrasts_.error_is_closed()) return {instruments_, z, y};
    return {LeastSquares(contrasts_.remove(instruments_.q(), lambda)), z, y};
  }

  WithinMoments::Minimum minimise(const Vector& u, const Matrix& weights) {
    if (within_) return within_->minimise(u, weights);
    const MomentPath path(*plain_, u, multiply(error_.network().w(), u));
    const double lambda = path.minimise(weights, error_);
    return {lambda, path.slope(lambda)};
  }

  // Of the moments and then the coefficients. The error in the coefficients is influence' e, and it
  // adds a linear part to the moments.
  Matrix joint_covariance(const Vector& u, const double lambda) {
    const Vector e = filtered(u, lambda);
    const Matrix halves = within_ ? within_->halves(e, lambda) : Matrix(plain_->images(e) / 2);
    const Index count = halves.cols();
    const Matrix influence = filtered_fit(lambda).projected.influence();
    Matrix scores = join({-2 * times(influence, cross(filtered(z_, lambda), halves)), influence});
    if (clusters_ != nullptr) {
      scores.leftCols(count) += halves;
      return cluster_covariance(e.asDiagonal() * scores, *clusters_, within_->kernels(),
                                within_->mean_centres(lambda), e)
          .matrix;
    }
    scores.array().colwise() *= e.array();
    if (within_) scores.array().colwise() *= within_->inverse_shares(lambda).array().sqrt();
    Matrix joint = cross(scores, scores);
    auto own = joint.topLeftCorner(count, count);
    own = within_ ? within_->add_covariance(own, e, lambda)
                  : Matrix(own + plain_->covariance(e.cwiseAbs2()));
    return joint;
  }

  const Regression& regression_;
  System& error_;
  const Grouping* clusters_;
  Contrasts contrasts_;
  const Matrix z_;
  const Vector y_;
  const LeastSquares& instruments_;
  std::optional<QuadraticMoments> plain_;
  std::optional<WithinMoments> within_;
};

}  // namespace

MomentFit fit_gmm(const Regression& regression, const SpatialParameter& lag,
                  const SpatialParameter& error, const LeastSquares& instruments,
                  const Grouping* const clusters) {
  return Estimator(regression, lag, error, instruments, clusters).fit();
}

}  // namespace semisar
