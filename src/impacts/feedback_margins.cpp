#include "impacts/feedback_margins.h"

#include <algorithm>
#include <cmath>

#include "dense/least_squares.h"
#include "factor/stability.h"
#include "network/links.h"
#include "network/products.h"
#include "network/walks.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr double kAverageError = 1e-4;  // in a mean diagonal
constexpr double kUnitError = 1e-3;
constexpr double kWalkWork = 2e9;

// The system here is that of V', so that its diagonals of b'A'^-1 are those of A^-1 b.
class Margins {
 public:
  explicit Margins(const MarginRequest& request)
      : request_(request),
        n_(request.among.size()),
        rows_(transposes(request.feedback)),
        probes_(Vector::LinSpaced(n_, 0, 1)),
        system_(views(), request.factors, Route::kAuto,
                [this]() -> const KeyedProbes& { return probes_; }),
        rho_(Vector::Unit(static_cast<Index>(rows_.size()), 0)) {
    if (!system_.admits(rho_) && !(system_.widen() && system_.admits(rho_))) {
      if (is_stable(Network(request.feedback[0]))) system_.allow_negative_pivots();
      if (!system_.admits(rho_)) throw RangeError(kSingularSystem);
    }
    const auto count = static_cast<Index>(request.factors.size());
    Vector sizes(count);
    for (Index j = 0; j < count; ++j) sizes[j] = mean_row_size(request.factors[j]);
    const Matrix map = (sizes * kAverageError).cwiseInverse().asDiagonal();
    system_.settle(
        {request.among, request.by_unit ? Matrix() : map, kUnitError * sizes.minCoeff()});
    if (request.highest < 0) return;
    const int wanted = static_cast<int>(request.highest / 2 + 1);
    const double budget = kWalkWork / real(count * static_cast<Index>(rows_.size()));
    depth_ = affordable_depth(system_.combined().network(), wanted, budget);
    if (takes(FastPath::kProbedPowers, false)) depth_ = 1;
  }

  std::vector<Matrix> here() {
    const Index width = request_.highest + 2;
    const auto count = static_cast<Index>(request_.factors.size());
    Matrix reached = unfilled(n_, width);
    reached.col(0) = system_.solver(rho_, 1e-11)->solve(request_.among);
    for (Index q = 0; q <= request_.highest; ++q) {
      reached.col(1 + q) = q == 0 ? Matrix(request_.among)
                                  : multiply(system_.combined().network().w(), reached.col(q));
    }
    const Matrix powers = request_.highest < 0 ? Matrix(n_, 0) : power_diagonals();
    const Matrix diagonals = system_.diagonals(rho_);
    std::vector<Matrix> result;
    for (Index j = 0; j < count; ++j) {
      Matrix margins = join({diagonals.col(j), powers.middleCols(j * (width - 1), width - 1),
                             multiply(request_.factors[j], reached)});
      margins.leftCols(width).array().colwise() *= request_.among.array();
      result.push_back(request_.summed ? Matrix(margins.colwise().sum()) : std::move(margins));
    }
    return result;
  }

  // One-sided differences, backwards if a step forwards is not admissible.
  std::vector<Matrix> derivatives(const Index parameter, const std::vector<Matrix>& values) {
    const auto count = static_cast<Index>(rows_.size());
    const double size =
        multiply(view(Sparse(rows_[parameter].cwiseAbs())), Vector::Ones(n_)).maxCoeff();
    double step = (system_.route() == Route::kSeries ? 1e-4 : 1e-7) / std::max(size, 1e-100);
    const auto moved = [&] {
      return system_.admits(rho_ = Vector::Unit(count, 0) + step * Vector::Unit(count, parameter));
    };
    if (!moved() && (step = -step, !moved())) throw RangeError(kSingularSystem);
    std::vector<Matrix> changes = here();
    for (std::size_t j = 0; j < changes.size(); ++j) changes[j] = (changes[j] - values[j]) / step;
    return changes;
  }

 private:
  static std::vector<Sparse> transposes(const std::vector<SparseView>& matrices) {
    std::vector<Sparse> result(matrices.size());
    std::transform(matrices.begin(), matrices.end(), result.begin(), transpose);
    return result;
  }

  static double mean_row_size(const SparseView& m) {
    return std::max(m.cwiseAbs().sum() / real(m.rows()), 1e-100);
  }

  std::vector<SparseView> views() const {
    std::vector<SparseView> result;
    result.reserve(rows_.size());
    for (const Sparse& m : rows_) result.push_back(view(m));
    return result;
  }

  // Exact as far as the walks reach, and beyond that from a fixed number of probes.
  Matrix power_diagonals() {
    const Network& network = system_.combined().network();
    const Index orders = request_.highest + 1;
    const Index walked_orders = 2 * static_cast<Index>(depth_);
    const auto count = static_cast<Index>(request_.factors.size());
    const Matrix walked = mixed_diagonals(network, request_.factors, depth_);
    const Index exact = std::min(orders, walked_orders);
    Matrix result = Matrix::Zero(n_, count * orders);
    for (Index j = 0; j < count; ++j)
      result.middleCols(j * orders, exact) = walked.middleCols(j * walked_orders, exact);
    const Index blocks = exact == orders ? 0 : std::clamp<Index>(1000000 / n_, 1, 256);
    Progress progress("Impacts", blocks);
    Block z;
    Block image;
    for (Index block = 0; block < blocks; ++block) {
      probes_.fill(block, z);
      Block power = z;
      for (Index q = 1; q < orders; ++q) {
        multiply(network.w(), power, image);
        power.swap(image);
        for (Index j = 0; q >= exact && j < count; ++j) {
          add_probed_diagonal(request_.factors[j], z, power, 1 / real(blocks),
                              result.col(j * orders + q).data());
        }
      }
      progress.advance();
    }
    return result;
  }

  const MarginRequest& request_;
  Index n_;
  std::vector<Sparse> rows_;  // of V and its derivatives
  KeyedProbes probes_;
  MatrixSum system_;
  Vector rho_;
  int depth_ = 1;
};

}  // namespace

std::vector<Matrix> feedback_margins(const MarginRequest& request) {
  Margins margins(request);
  const std::vector<Matrix> values = margins.here();
  std::vector<Matrix> all = values;
  for (Index parameter = 1; parameter < static_cast<Index>(request.feedback.size()); ++parameter) {
    for (Matrix& change : margins.derivatives(parameter, values)) all.push_back(std::move(change));
  }
  return all;
}

}  // namespace semisar
