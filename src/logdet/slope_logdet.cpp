#include "logdet/slope_logdet.h"

#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {

// I - W diag(s) has the same determinant, and G = (I - W diag(s))^-1 W. A symmetric form of W has
// the same diagonals.
std::optional<SlopeLogDet> slope_log_det(const Factoriser& factoriser, const Vector& slopes) {
  const Analysis& analysis = factoriser.analysis();
  const Vector values =
      analysis.filter_values(analysis.scale_columns(factoriser.aligned(), slopes), 1);
  const Factor factor(analysis, values, false, Keep::kFactors);
  if (!factor.pivots_positive()) return std::nullopt;
  const Vector transposed = analysis.align(factoriser.network().similar_transposed());
  return SlopeLogDet{factor.log_abs_determinant(),
                     analysis.row_products(factor.selected_inverse(), transposed)};
}

Matrix diagonal_changes(const Factoriser& factoriser, const Vector& slopes, const Vector& diagonal,
                        const MatrixRef& x) {
  Matrix changes = unfilled(x.rows(), x.cols());
  Progress progress("Standard errors", x.cols());
  parallel_for(x.cols(), [&](const Index j) {
    const double step = 1e-7 / (factoriser.network().norm_bound() * x.col(j).cwiseAbs().maxCoeff());
    const std::optional<SlopeLogDet> moved = slope_log_det(factoriser, slopes + step * x.col(j));
    if (!moved) {
      throw FitError(
          "The likelihood is highest where the feedback is on the edge of exploding, so there are "
          "no standard errors. Look for an omitted trend, or use sar() or `estimator = "
          "\"differencing\"`.");
    }
    changes.col(j) = (moved->diagonal - diagonal) / step;
    progress.advance();
  });
  return changes;
}

}  // namespace semisar
