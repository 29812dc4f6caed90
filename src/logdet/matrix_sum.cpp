#include "logdet/matrix_sum.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dense/least_squares.h"
#include "network/links.h"
#include "network/products.h"
#include "network/walks.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr Index kJointExactUnits = 1000;
constexpr double kJointCheapFlops = 5e7;
constexpr double kMostFlops = 2e11;
constexpr Index kProbedRows = 100000;  // units times blocks, at least, for the sake of derivatives
constexpr Index kJointMaxBlocks = 128;
constexpr int kJointMaxDepth = 8;
constexpr double kMostWalkWork = 1e10;
constexpr double kTolerance = 1e-5;
constexpr double kRoughestChange = 1e-3;      // the tolerance of a change in a solution
constexpr Index kMostAnchoredRows = 2000000;  // units times blocks
constexpr Index kFirstBlock = 1 << 13;        // apart from other probes

// The factor is that of A', whose rows R's matrices give without a copy.
class FactorSolver final : public Solver {
 public:
  explicit FactorSolver(std::shared_ptr<const Factor> factor) : factor_(std::move(factor)) {}

  void solve_in_place(Vector& x, const bool transposed) const override {
    factor_->solve(x.data(), !transposed);
  }

  void solve_in_place(Block& x, const bool transposed) const override {
    factor_->solve(x.data(), !transposed);
  }

 private:
  std::shared_ptr<const Factor> factor_;
};

// The polynomial in V that is nearest to A^-1 after one more product with V, as the probes z and
// their solutions x show it.
Vector nearest_polynomial(const SparseView& v, const Block& z, const Block& x, const Index count) {
  std::vector<Block> powers(count);
  for (Index q = 0; q < count; ++q) multiply(v, q == 0 ? z : powers[q - 1], powers[q]);
  Matrix gram(count, count);
  Vector right(count);
  for (Index a = 0; a < count; ++a) {
    right[a] = lane_sum(dot(powers[a], x) - dot(powers[a], z));
    for (Index b = 0; b <= a; ++b) gram(a, b) = gram(b, a) = lane_sum(dot(powers[a], powers[b]));
  }
  // The ridge pulls towards the plain series, whose coefficients are one, where powers are alike.
  const Vector ridge = 1e-10 * gram.diagonal().array() + 1e-200;
  gram.diagonal() += ridge;
  const Vector coefficients = times(inverse_positive(gram), right + ridge);
  return coefficients.allFinite() ? coefficients : Vector::Ones(count);
}

Block polynomial_times(const SparseView& v, const Vector& coefficients, const Block& z) {
  Block sum(z.size());
  Block next(z.size());
  for (std::size_t i = 0; i < z.size(); ++i) sum[i] = coefficients[coefficients.size() - 1] * z[i];
  for (Index q = coefficients.size() - 2; q >= 0; --q) {
    sweep(v, sum.data(),
          [c = coefficients[q], in = z.data(), out = next.data()](
              const Index i, const Lanes& lag, Sums<Lanes>&) { out[i] = lag + c * in[i]; });
    sum.swap(next);
  }
  return sum;
}

}  // namespace

void add_probed_diagonal(const SparseView& b, const Block& z, const Block& x, const double share,
                         double* const totals) {
  sweep(b, x.data(), [=, signs = z.data()](const Index i, const Lanes& lag, Sums<Lanes>&) {
    totals[i] += share / kLanes * lane_sum(signs[i] * lag);
  });
}

MatrixSum::MatrixSum(std::vector<SparseView> transposed, std::vector<SparseView> factors,
                     const Route requested, ProbeSource probes, const Vector* const scales)
    : given_transposed_(std::move(transposed)),
      given_factors_(std::move(factors)),
      scales_(scales),
      probes_(std::move(probes)),
      requested_(requested),
      blocks_(std::min(kJointMaxBlocks, (kProbedRows + size() - 1) / size())),
      slope_errors_(Vector::Zero(static_cast<Index>(given_factors_.size()))) {}

// A panel has a feedback over all rows and one over a period, and a fit uses only one of them.
void MatrixSum::set_up() {
  if (is_set_up()) return;
  unscaled_.reserve(given_transposed_.size() + given_factors_.size());
  for (const SparseView& m : given_transposed_) {
    transposed_.push_back(
        scales_ == nullptr ? m : view(unscaled_.emplace_back(conjugated_by(m, *scales_))));
  }
  for (const SparseView& m : given_factors_) {
    factors_.push_back(scales_ == nullptr ? m
                                          : view(unscaled_.emplace_back(
                                                conjugated_by(m, scales_->cwiseInverse()))));
  }
  double widest = 0;
  for (const SparseView& w : transposed_) links_ += real(w.nonZeros());
  for (const SparseView& b : factors_) widest = std::max(widest, real(b.nonZeros()));
  if (requested_ != Route::kAuto) {
    is_exact_ = requested_ != Route::kSeries;
    return;
  }
  const bool is_cheap =
      size() <= kJointExactUnits || (std::max(links_, widest) <= kQuickOrderingLinks &&
                                     analysis().plan().flops <= kJointCheapFlops);
  is_exact_ = !takes(FastPath::kSeries, !is_cheap);
}

Route MatrixSum::route() {
  set_up();
  return is_exact_ ? Route::kSparse : Route::kSeries;
}

const Analysis& MatrixSum::analysis() {
  if (analysis_) return *analysis_;
  Sparse pattern(size(), size());
  for (const std::vector<SparseView>* const matrices : {&transposed_, &factors_}) {
    for (const SparseView& m : *matrices) pattern = pattern + m.cwiseAbs();
  }
  return analysis_.emplace(view(pattern));
}

void MatrixSum::combine(Point& point) const {
  if (point.transposed.size() > 0) return;
  point.transposed = combination(transposed_, point.rho);
  if (point.transposed.nonZeros() > 0) point.system.emplace(view(point.transposed), Route::kSeries);
}

System& MatrixSum::combined() {
  combine(*point_);
  return point_->system.value();
}

// The rho that is admitted becomes the last one.
bool MatrixSum::admits(const Vector& rho) {
  if (point_ && point_->rho == rho) return true;
  set_up();
  const auto point = std::make_shared<Point>();
  point->rho = rho;
  if (!is_exact_) {
    combine(*point);
    is_exact_ = !point->system;
  }
  if (is_exact_) {
    if (aligned_.size() == 0) {
      analysis();
      analysis_.value().build_fronts();
      for (const std::vector<SparseView>* const matrices : {&transposed_, &factors_}) {
        for (const SparseView& m : *matrices) {
          const Vector values = analysis().align(m);
          aligned_.conservativeResize(values.size(), aligned_.cols() + 1);
          aligned_.rightCols(1) = values;
        }
      }
    }
    const Vector values = analysis().filter_values(times(aligned_.leftCols(rho.size()), rho), 1);
    const Factor& factor = point->factor.emplace(analysis(), values, false, Keep::kFactors);
    if (!(allows_negative_pivots_ ? std::isfinite(factor.log_abs_determinant())
                                  : factor.pivots_positive()))
      return false;
  } else {
    AdmissibleRange& range = point->system.value().range();
    range.widen_near(1);
    if (!range.known().contains(1 + 1e-4)) return false;
  }
  point_ = point;
  return true;
}

void MatrixSum::require(const Vector& rho) {
  if (admits(rho) || (widen() && admits(rho))) return;
  throw RangeError(
      "These values of `rho` are outside the admissible region: on the way to them from zero, "
      "I - sum(rho W) becomes singular, so the model has no stable solution. For row-standardised "
      "weights, it is enough that their sizes sum to less than one.");
}

// To the exact route, unless that is in use, too large, or not what was asked for.
bool MatrixSum::widen() {
  if (is_exact_ || requested_ != Route::kAuto || takes(FastPath::kSeries, false)) return false;
  if (point_ && combined().network().survey().flops > kSurveyExcess * kMostFlops) return false;
  if (analysis().plan().flops > kMostFlops) return false;
  is_exact_ = true;
  if (point_ && !admits(std::exchange(point_, nullptr)->rho)) throw RangeError(kSingularSystem);
  return true;
}

// How many products with V a solution takes.
double MatrixSum::sweeps() {
  System& system = combined();
  const double rate = IterativeSolver(system.network(), 1, system.range().spectrum(), 0).rate();
  return std::log(kTolerance) / std::log(std::clamp(rate, 0.01, 0.999));
}

// A factorisation and its selected inverse take about six times its flops, which run some ten times
// as fast as the multiplications of blocks.
bool MatrixSum::exact_is_cheaper(const double probe_work) {
  if (requested_ != Route::kAuto) return false;
  const double affordable = probe_work * 10 / 6;
  if (!analysis_ && combined().network().survey().flops > kSurveyExcess * affordable) return false;
  return analysis().plan().flops < affordable;
}

// Near an anchor, only the change in its solution is solved for. That takes fewer steps, and keeps
// differences in rho clear of the error in the anchor itself.
Block MatrixSum::solved_probes(const Index block, Block& z) {
  probes_().fill(kFirstBlock + block, z);
  const SparseView v = combined().network().w();
  const auto place = static_cast<std::size_t>(block);
  if (place < anchors_.size()) {
    const Anchor& anchor = anchors_[place];
    if (anchor.rho == rho()) return anchor.solution;
    Block change = multiply(v, anchor.solution);
    for (Index i = 0; i < size(); ++i) change[i] -= anchor.lagged[i];
    const double share = std::sqrt(lane_sum(dot(change, change)) / real(kLanes * size()));
    unscaled_solver(std::min(kRoughestChange, kTolerance / share))->solve_in_place(change, false);
    for (Index i = 0; i < size(); ++i) change[i] += anchor.solution[i];
    return change;
  }
  Block x = z;
  unscaled_solver(kTolerance)->solve_in_place(x, false);
  if (place == anchors_.size() && (block + 1) * size() <= kMostAnchoredRows) {
    anchors_.push_back({rho(), x, {}});
    multiply(v, x, anchors_.back().lagged);
  }
  return x;
}

// With p the nearest polynomial, walks give the diagonal of b p(V), and only b (A^-1 - p(V)) is
// left to the probes.
MatrixSum::Remainders MatrixSum::correct(const Vector& weights) {
  const Network& network = combined().network();
  const auto count = static_cast<Index>(factors_.size());
  const Index terms = 2 * static_cast<Index>(depth_);
  const double share = 1 / real(blocks_);
  correction_.setZero(size(), count);
  Matrix& probed = point_->diagonals.setZero(size(), count);
  Remainders remainders{Matrix(blocks_ * kLanes, count), 0};
  Vector squares = Vector::Zero(count);
  Vector polynomial;
  Block z;
  Progress progress("Probing", blocks_);
  for (Index block = 0; block < blocks_; ++block) {
    Block x = solved_probes(block, z);
    if (block == 0) polynomial = nearest_polynomial(network.w(), z, x, terms);
    const Block near = polynomial_times(network.w(), polynomial, z);
    for (Index i = 0; i < size(); ++i) x[i] -= near[i];
    for (Index j = 0; j < count; ++j) {
      add_probed_diagonal(factors_[j], z, near, -share, correction_.col(j).data());
      const Sums<Lanes> sums =
          sweep(factors_[j], x.data(),
                [share, signs = z.data(), by = weights.data(), out = probed.col(j).data()](
                    const Index i, const Lanes& lag, Sums<Lanes>& totals) {
                  const Lanes products = signs[i] * lag;
                  out[i] += share / kLanes * lane_sum(products);
                  totals.first += by[i] * products;
                  totals.second += products * products;
                });
      for (int lane = 0; lane < kLanes; ++lane)
        remainders.sums(block * kLanes + lane, j) = sums.first[lane];
      squares[j] += lane_sum(sums.second);
    }
    progress.advance();
  }
  const Matrix walked = mixed_diagonals(network, factors_, depth_);
  for (Index j = 0; j < count; ++j) {
    const Vector exact = times(walked.middleCols(j * terms, terms), polynomial);
    correction_.col(j) += exact;
    probed.col(j) += exact;
  }
  remainders.squares = squares.maxCoeff();
  return remainders;
}

// Each round takes the cheapest of longer walks, more probes and a factorisation.
Matrix MatrixSum::settle(const Target& target) {
  const auto count = static_cast<Index>(factors_.size());
  while (!is_exact_) {
    const Network& network = combined().network();
    if (depth_ == 0) depth_ = affordable_depth(network, 2, 40 * network.links());
    Remainders remainders = correct(target.weights);
    const double probes = real(remainders.sums.rows());
    remainders.sums.rowwise() -= remainders.sums.colwise().mean().eval();
    Matrix covariance = cross(remainders.sums, remainders.sums) / (probes * (probes - 1));
    const double excess =
        require_finite(target.map.size() > 0
                           ? sandwich(target.map, covariance).diagonal().maxCoeff()
                           : remainders.squares / real(size()) / square(probes * target.per_unit));
    if (excess <= 1) return covariance;

    const double wanted = std::ceil(1.2 * excess * real(blocks_));
    const double probe_work = wanted * sweeps() * network.links();
    const double walks =
        depth_ < kJointMaxDepth ? real(1 + count) * walk_work(network, depth_ + 1) / 2 : kInfinity;
    // Probes are solved for at every step of a search, and walks are taken once.
    if (walks < std::min(4 * probe_work, kMostWalkWork)) {
      ++depth_;
    } else if (!(exact_is_cheaper(probe_work) && widen())) {
      if (blocks_ == kJointMaxBlocks) return covariance;
      blocks_ = static_cast<Index>(std::min(wanted, real(kJointMaxBlocks)));
    }
  }
  return Matrix::Zero(count, count);
}

// Plain probes are enough to come near a root, and spare the walks until then. The errors are
// judged in each estimate, and in the mean row sum of V.
void MatrixSum::prepare(const Vector& rho, const Need& need, const bool is_near_root) {
  constexpr double kShare = 0.01;  // the probes' standard error in an estimate, over its own
  require(rho);
  if (!is_near_root) return;
  Vector mean_sums(rho.size());
  for (Index k = 0; k < rho.size(); ++k) mean_sums[k] = transposed_[k].sum() / real(size());
  const Matrix inverse = inverse_positive(need.information);
  const Matrix combinations = join({Matrix::Identity(rho.size(), rho.size()), mean_sums});
  const Vector errors = sandwich(combinations.transpose(), inverse).diagonal().cwiseSqrt();
  const Vector scales = (errors.array() > 0).select(errors.cwiseInverse() / kShare, 0);
  const Matrix covariance =
      settle({need.weights.size() > 0 ? need.weights : Vector::Constant(size(), need.copies),
              scales.asDiagonal() * cross(combinations, inverse)});
  slope_errors_ = sandwich(inverse, covariance)
                      .diagonal()
                      .cwiseAbs()
                      .cwiseSqrt()
                      .cwiseQuotient(inverse.diagonal());
}

Jet MatrixSum::error(const Index k, const Vector& /*rho*/, const double copies) {
  return is_exact_ ? Jet{} : Jet{copies * log_det_error_, slope_errors_[k], 0};
}

Matrix MatrixSum::diagonals(const Vector& rho) {
  require(rho);
  Matrix& result = point_->diagonals;
  if (result.size() > 0) return result;
  const auto count = static_cast<Index>(factors_.size());
  if (is_exact_) {
    const Vector inverse = point_->factor.value().selected_inverse();
    result.resize(size(), count);
    for (Index j = 0; j < count; ++j)
      result.col(j) = analysis().row_products(inverse, aligned_.col(point_->rho.size() + j));
    return result;
  }
  result = correction_.size() > 0 ? correction_ : Matrix::Zero(size(), count).eval();
  Block z;
  Progress progress("Probing", blocks_);
  for (Index block = 0; block < blocks_; ++block) {
    const Block x = solved_probes(block, z);
    for (Index j = 0; j < count; ++j)
      add_probed_diagonal(factors_[j], z, x, 1 / real(blocks_), result.col(j).data());
    progress.advance();
  }
  return result;
}

std::shared_ptr<const Solver> MatrixSum::solver(const Vector& rho, const double tolerance) {
  require(rho);
  if (scales_ == nullptr) return unscaled_solver(tolerance);
  return std::make_shared<const ScaledSolver>(unscaled_solver(tolerance), *scales_);
}

std::shared_ptr<const Solver> MatrixSum::unscaled_solver(const double tolerance) {
  if (is_exact_) {
    return std::make_shared<const FactorSolver>(
        std::shared_ptr<const Factor>(point_, &point_->factor.value()));
  }
  // The solver reads the point's matrices, so it keeps them too.
  const auto both =
      std::make_shared<std::pair<std::shared_ptr<Point>, std::shared_ptr<const Solver>>>(
          point_, combined().solver(1, tolerance));
  return {both, both->second.get()};
}

Operator MatrixSum::image(const Index k, const Vector& rho, const double tolerance) {
  return [inverse = solver(rho, tolerance), b = given_factors_[k], bt = given_transposed_[k]](
             Block& x, const bool transposed) {
    if (!transposed) inverse->solve_in_place(x, false);
    x = multiply(transposed ? bt : b, x);
    if (transposed) inverse->solve_in_place(x, true);
  };
}

TraceBudget MatrixSum::trace_budget() {
  constexpr double kExactWork = 5e8;
  const double work = !is_exact_ ? kInfinity
                                 : real(block_count(size())) * real(point_->rho.size()) *
                                       (4 * analysis_.value().plan().fill + 40 * real(size()));
  return {size(), is_exact_ && !takes(FastPath::kProbedTraces, work > kExactWork), 2e-3, 128};
}

double MatrixSum::log_det(const Vector& rho, const Need& /*need*/) {
  require(rho);
  if (is_exact_) return point_->factor.value().log_abs_determinant();
  System& system = combined();
  const double value =
      system.settled(1, system.typical_error() * system.network().norm_bound()).value;
  log_det_error_ = system.log_det().error(1).value;
  return value;
}

}  // namespace semisar
