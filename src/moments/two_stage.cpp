#include "moments/two_stage.h"

#include <algorithm>

#include "network/products.h"

namespace semisar {

// The covariance of the moments Q'e, for the orthonormal instruments Q.
Matrix moment_covariance(const LeastSquares& instruments, const InstrumentedFit& fit,
                         const Dependence& dependence, const Index df) {
  if (!dependence.is_classical())
    return score_covariance(instruments.q(), fit.residuals, dependence, df);
  return fit.residuals.squaredNorm() / real(df) *
         Matrix::Identity(instruments.rank(), instruments.rank());
}

// The least value of the GMM criterion, which for homoskedastic errors is Sargan's statistic. Only
// the moments that the coefficients cannot move enter it. The others may have no variance, as that
// of a dummy for one row has none, so they get any positive one.
double overidentification(const LeastSquares& instruments, const InstrumentedFit& fit,
                          const Dependence& dependence, const Matrix& covariance) {
  const Index rank = instruments.rank();
  const bool too_few = dependence.clusters != nullptr && dependence.cluster_count() <= rank;
  if (rank == fit.coefficients.size() || too_few) return kMissing;
  const Matrix slopes = instruments.coordinates(fit.projected.q());
  const Matrix moved = times(slopes, slopes.transpose());
  const Matrix rest = Matrix::Identity(rank, rank) - moved;
  const Matrix moments = times(rest, instruments.coordinates(fit.residuals));
  const Matrix variance = sandwich(rest, covariance) + covariance.trace() / real(rank) * moved;
  // A kernel over fewer periods than there are moments leaves their covariance singular.
  if (LeastSquares(variance).rank() < rank) return kMissing;
  return sandwich(moments.transpose(), inverse_positive(variance))(0, 0);
}

Matrix with_lags(const Regression& regression, const SpatialTerms& terms) {
  return regression.within(join({regression.x, regression.lags(terms)}));
}

void move_to_front(const Index spatial, MomentFit& fit) {
  const Index size = fit.parameters.size();
  Matrix order = Matrix::Zero(size, size);
  for (Index j = 0; j < size; ++j) order((j + spatial) % size, j) = 1;
  fit.parameters = times(order, fit.parameters);
  fit.covariance = sandwich(order, fit.covariance);
  std::rotate(fit.df.data(), fit.df.data() + std::max<Index>(fit.df.size() - spatial, 0),
              fit.df.data() + fit.df.size());
}

MomentFit fit_two_stage(const Regression& regression, const SpatialTerms& terms,
                        const LeastSquares& instruments, const Dependence& dependence) {
  const Index df = regression.within_df();
  const InstrumentedFit fit(instruments, with_lags(regression, terms), regression.target());
  const double squares = fit.residuals.squaredNorm();
  regression.require_error_variance(std::sqrt(squares));

  MomentFit result;
  result.parameters = fit.coefficients;
  result.innovations = fit.residuals;
  const Matrix moments = moment_covariance(instruments, fit, dependence, df);
  if (dependence.is_classical()) {
    result.covariance =
        squares / real(df - fit.coefficients.size()) * fit.projected.unscaled_covariance();
  } else {
    const ProbedMatrix robust =
        coefficient_covariance(fit.projected, fit.residuals, dependence, df);
    result.covariance = robust.matrix;
    result.df = robust.df;
  }
  result.overidentification = overidentification(instruments, fit, dependence, moments);
  move_to_front(terms.lags().count(), result);
  return result;
}

}  // namespace semisar
