#include "inference/linearity_test.h"

#include <algorithm>
#include <array>
#include <memory>

#include "dense/small_cholesky.h"
#include "dense/sorting.h"
#include "nonlinear/differencing.h"
#include "runtime/dispatch.h"
#include "smooth/differences.h"

namespace semisar {
namespace {

// What all replicates share.
struct Design {
  Design(const Regression& variables, const SparseView& w, const bool control)
      : regression(variables),
        x(LeastSquares(variables.within(variables.x)).q()),
        instruments(control ? Matrix(lag_instruments({w}, variables).q()) : Matrix()) {}

  bool has_control() const { return instruments.size() > 0; }

  // Zero where the model has none, which the regressions then leave out.
  Block control_function(const Block& lagged) const {
    Block residuals = has_control() ? lagged : Block(lagged.size(), Lanes{});
    if (!has_control()) return residuals;
    remove_effects(residuals);
    project_out(instruments, residuals);
    return residuals;
  }

  void remove_effects(Block& block) const {
    if (regression.effects != nullptr) regression.effects->remove_in_place(block, false);
  }

  Regression regression;
  Matrix x;
  Matrix instruments;
};

constexpr int kKnots = 5;
using Knots = std::array<Lanes, kKnots>;

// The truncated-power basis of natural cubic splines on [0, 1], less its linear part. Its knots
// are the extremes and the quartiles.
class NaturalSpline {
 public:
  explicit NaturalSpline(const Block& x) {
    Matrix columns = unfilled(static_cast<Index>(x.size()), kLanes);
    unpack(x, 0, columns);
    for (int lane = 0; lane < kLanes; ++lane) {
      const Vector numbers = quantiles(columns.col(lane), Vector::LinSpaced(kKnots, 0, 1));
      const double scale = 1 / (numbers[kKnots - 1] - numbers[0]);
      origin_.set(lane, numbers[0]);
      scale_.set(lane, scale);
      for (int k = 0; k < kKnots - 1; ++k) {
        const double knot = (numbers[k] - numbers[0]) * scale;
        knots_[k].set(lane, knot);
        weights_[k].set(lane, knot < 1 ? 1 / (1 - knot) : 0);
      }
    }
  }

  // Writes the scaled x and the three curved functions.
  void evaluate(const Lanes& x, Lanes* const out) const {
    out[0] = (x - origin_) * scale_;
    const Lanes last = cube(out[0], kKnots - 2);
    for (int k = 0; k < kKnots - 2; ++k) out[k + 1] = cube(out[0], k) - last;
  }

 private:
  Lanes cube(const Lanes& t, const int k) const {
    const Lanes beyond = positive_part(t - knots_[k]);
    return weights_[k] * beyond * beyond * beyond;
  }

  Lanes origin_{};
  Lanes scale_{};
  Knots knots_{};
  Knots weights_{};
};

// Columns: the control function, the spline's linear and curved parts, and the response.
constexpr Index kColumns = 6;

// The spline's columns without the effects, or nothing if there are none.
std::vector<Block> spline_within(const Design& design, const NaturalSpline& spline,
                                 const Block& lagged) {
  if (design.regression.effects == nullptr) return {};
  std::vector<Block> columns(kKnots - 1, Block(lagged.size()));
  std::array<Lanes, kKnots - 1> row;
  for (std::size_t i = 0; i < lagged.size(); ++i) {
    spline.evaluate(lagged[i], row.data());
    for (std::size_t j = 0; j < row.size(); ++j) columns[j][i] = row[j];
  }
  for (Block& column : columns) design.remove_effects(column);
  return columns;
}

Lanes relative_fall(const Design& design, Block& responses, const Block& lagged) {
  const Index k = design.x.cols();
  subtract_offset(design.regression.offset, responses);
  design.remove_effects(responses);
  project_out(design.x, responses);
  const Block control = design.control_function(lagged);
  const NaturalSpline spline(lagged);
  const std::vector<Block> within = spline_within(design, spline, lagged);
  Block products(kColumns * kColumns, Lanes{});
  Block along_x(k * kColumns, Lanes{});
  vectorised([&] {
    std::array<Lanes, kColumns> row;
    for (Index i = 0; i < design.x.rows(); ++i) {
      row.front() = control[i];
      if (within.empty()) spline.evaluate(lagged[i], &row[1]);
      for (std::size_t j = 0; j < within.size(); ++j) row[j + 1] = within[j][i];
      row.back() = responses[i];
      for (Index a = 0; a < kColumns; ++a) {
        for (Index b = 0; b <= a; ++b) products[a * kColumns + b] += row[a] * row[b];
      }
      // The other two columns are orthogonal to X already.
      for (Index j = 0; j < k; ++j) {
        for (Index a = 1; a < kColumns - 1; ++a)
          along_x[j * kColumns + a] += design.x(i, j) * row[a];
      }
    }
  });
  Lanes result{};
  Matrix gram(kColumns, kColumns);
  Vector floors(kColumns);
  for (int lane = 0; lane < kLanes; ++lane) {
    for (Index a = 0; a < kColumns; ++a) {
      floors[a] = 1e-13 * products[a * kColumns + a][lane];
      for (Index b = 0; b <= a; ++b) {
        gram(a, b) = products[a * kColumns + b][lane];
        for (Index j = 0; j < k; ++j)
          gram(a, b) -= along_x[j * kColumns + a][lane] * along_x[j * kColumns + b][lane];
      }
    }
    factor_skipping(gram, floors);
    double fall = 0;
    for (Index a = 2; a < kColumns - 1; ++a) {
      if (gram(a, a) > 0) fall += square(gram(kColumns - 1, a)) / gram(a, a);
    }
    const double reciprocal_rest = gram(kColumns - 1, kColumns - 1);
    result.set(lane, reciprocal_rest > 0 ? fall / (fall + 1 / reciprocal_rest) : 1);
  }
  return result;
}

}  // namespace

Statistic spline_statistic(const Regression& regression, const SparseView& w, const bool control) {
  return [design = std::make_shared<const Design>(regression, w, control)](Block& responses,
                                                                           const Block& lagged) {
    return relative_fall(*design, responses, lagged);
  };
}

Statistic yatchew_statistic(const Regression& regression, const SparseView& w, const bool control,
                            const int difference_order, const Interpolant& log_det) {
  return
      [design = std::make_shared<const Design>(regression, w, control),
       weights = difference_weights(difference_order), log_det](Block& responses, Block& lagged) {
        const Index k = design->x.cols();
        const double n = real(design->x.rows());
        subtract_offset(design->regression.offset, responses);
        const Block control_function = design->control_function(lagged);
        Matrix z(design->x.rows(), design->has_control() ? k : k - 1);
        z.leftCols(k - 1) = design->x.rightCols(k - 1);
        Lanes result{};
        for (int lane = 0; lane < kLanes; ++lane) {
          if (design->has_control()) z.col(k - 1) = lane_of(control_function, lane);
          result.set(
              lane,
              DifferencedFit(z, lane_of(responses, lane), lane_of(lagged, lane), weights).variance);
        }
        project_out(design->x, responses);
        project_out(design->x, lagged);
        const std::vector<LagResiduals> pairs = lag_residuals(responses, lagged);
        for (int lane = 0; lane < kLanes; ++lane) {
          const double linear = pairs[lane].sum_of_squares(pairs[lane].best_rho(log_det)) / n;
          result.set(lane, std::sqrt(real(weights.size() - 1) * n) * (linear / result[lane] - 1));
        }
        return result;
      };
}

}  // namespace semisar
