#include "smooth/bandwidth.h"

#include "dense/least_squares.h"
#include "dense/sorting.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr Index kCoarsePoints = 14;
constexpr double kUsableMargin = 1.1;

Interval central_range(const LocalDesign& design) {
  const Interval range{sorted_quantile(design.index(), 0.025),
                       sorted_quantile(design.index(), 0.975)};
  return range.lower < range.upper ? range
                                   : Interval{design.index()[0], design.index()[0] + design.span()};
}

double reference_constant(const Kernel kernel) {
  switch (kernel) {
    case Kernel::kEpanechnikov:
      return 2.34;
    case Kernel::kBiweight:
      return 2.78;
    case Kernel::kTriweight:
      return 3.15;
    default:
      return 1.06;
  }
}

double leave_one_out(const LocalDesign& design, const Matrix& data, const double bandwidth) {
  const LocalLinear smoother = LocalLinear::smoother(design, bandwidth);
  const Matrix rest = data - smoother.apply(data);
  const Vector residuals =
      LeastSquares(rest.leftCols(rest.cols() - 1)).residuals(rest.rightCols(1));
  const Vector leverages = smoother.leverages();
  const Interval scored = central_range(design);
  double sum = 0;
  double count = 0;
  for (Index k = 0; k < design.size(); ++k) {
    const int unit = design.order()[k];
    // A unit that determines its own fit has no leave-one-out error.
    if (scored.room(design.index()[k]) < 0 || leverages[unit] > 1 - 1e-6) continue;
    sum += square(residuals[unit] / (1 - leverages[unit]));
    count += 1;
  }
  return count > 0 ? sum / count : kInfinity;
}

}  // namespace

double rule_of_thumb(const LocalDesign& design) {
  const Vector& u = design.index();
  const double n = real(design.size());
  const double deviation = (u.array() - u.mean()).matrix().norm() / std::sqrt(n - 1);
  const double quartiles = (sorted_quantile(u, 0.75) - sorted_quantile(u, 0.25)) / 1.349;
  const double spread = quartiles > 0 ? std::min(deviation, quartiles) : deviation;
  return std::max(reference_constant(design.kernel()) * spread * std::pow(n, -0.2),
                  kUsableMargin * design.smallest_bandwidth());
}

CrossValidation cross_validate(const LocalDesign& design, const VectorRef& y, const MatrixRef& x) {
  const Matrix data = join({x, y});
  const Interval central = central_range(design);
  const double lowest =
      std::max(rule_of_thumb(design) / 8, kUsableMargin * design.smallest_bandwidth());
  const double highest =
      std::max(reference_constant(design.kernel()) * (central.upper - central.lower), 4 * lowest);
  double step = std::log(highest / lowest) / (kCoarsePoints - 1);
  Vector widths =
      Vector::LinSpaced(kCoarsePoints, std::log(lowest), std::log(highest)).array().exp();
  Vector scores(0);
  Progress progress("Cross-validation", kCoarsePoints + 6);
  Index best = 0;
  // Each later round halves the step on both sides of the best point so far.
  for (int round = 0; round < 4; ++round) {
    if (round > 0) {
      step /= 2;
      for (const double side : {-step, step}) {
        const double width = widths[best] * std::exp(side);
        if (width < lowest || width > highest) continue;
        widths.conservativeResize(widths.size() + 1);
        widths[widths.size() - 1] = width;
      }
    }
    const Index done = scores.size();
    scores.conservativeResize(widths.size());
    parallel_for(widths.size() - done, [&](const Index j) {
      scores[done + j] = leave_one_out(design, data, widths[done + j]);
      progress.advance();
    });
    scores.minCoeff(&best);
  }
  const std::vector<int> order = sort_order(widths);
  return {gather_rows(widths, order), gather_rows(scores, order), widths[best]};
}

}  // namespace semisar
