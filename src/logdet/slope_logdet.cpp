#include "logdet/slope_logdet.h"

#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {

Factor slope_factor(const Factoriser& factoriser, const Vector& slopes) {
  const Analysis& analysis = factoriser.analysis();
  return {analysis, analysis.filter_values(analysis.scale_columns(factoriser.aligned(), slopes), 1),
          false, Keep::kFactors};
}

// I - W diag(s) has the same determinant, and G = (I - W diag(s))^-1 W. A symmetric form of W has
// the same diagonals.
std::optional<SlopeLogDet> slope_log_det(const Factoriser& factoriser, const Vector& slopes) {
  const Analysis& analysis = factoriser.analysis();
  const Factor factor = slope_factor(factoriser, slopes);
  if (!factor.pivots_positive()) return std::nullopt;
  const Vector transposed = analysis.align(factoriser.network().similar_transposed());
  return SlopeLogDet{factor.log_abs_determinant(),
                     analysis.row_products(factor.selected_inverse(), transposed)};
}

std::function<void(Block&)> slope_lag_operator(const Factoriser& factoriser, const Vector& slopes) {
  return [factor = std::make_shared<const Factor>(slope_factor(factoriser, slopes)),
          &network = factoriser.network()](Block& x) {
    const Vector& scale = network.scale();
    Block lagged = multiply(network.w(), x);
    scale_rows(scale, false, lagged.data());
    factor->solve(lagged.data(), false);
    scale_rows(scale, true, lagged.data());
    x.swap(lagged);
  };
}

Matrix diagonal_changes(const Factoriser& factoriser, const Vector& slopes, const Vector& diagonal,
                        const MatrixRef& x) {
  Matrix changes = unfilled(x.rows(), x.cols());
  Progress progress("Standard errors", x.cols());
  parallel_for(x.cols(), [&](const Index j) {
    const double step = 1e-7 / (factoriser.network().norm_bound() * x.col(j).cwiseAbs().maxCoeff());
    const std::optional<SlopeLogDet> moved = slope_log_det(factoriser, slopes + step * x.col(j));
    if (!moved) throw FitError(kEdgeOfStability);
    changes.col(j) = (moved->diagonal - diagonal) / step;
    progress.advance();
  });
  return changes;
}

}  // namespace semisar
