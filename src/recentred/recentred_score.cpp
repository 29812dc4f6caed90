#include "recentred/recentred_score.h"

#include <algorithm>

#include "model/concentrated.h"
#include "network/products.h"
#include "recentred/unmixing.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

// The probes' standard error in an estimate, as a share of its own.
constexpr double kCentringShare = 0.015;
constexpr double kGapTolerance = 1e-5;  // of the solutions for gaps, blocks and large effects
constexpr Index kLeverageKeptRows = 5000;
constexpr double kLeverageReach = 0.01;  // in lambda, on the scale of W
constexpr Index kCentringMaxBlocks = 128;
constexpr Index kCentringFirstBlock = 1 << 10;  // apart from the probes of the diagonal of G

}  // namespace

RecentredScore::RecentredScore(WithinTransform& transform, const SpatialTerms& terms,
                               const KeyedProbes& probes, Estimates& estimates,
                               const QuasiDemeaning* const omega)
    : Score(transform.terms(), estimates),
      regression_(transform.regression()),
      transform_(transform),
      terms_(transform.terms()),
      data_(regression_.columns(terms)),
      lagged_data_(terms.error().present() ? multiply(terms.error().weights(), data_) : Matrix()),
      probes_(probes),
      centrings_(count()) {
  if (omega != nullptr) {
    data_ = (*omega)(std::move(data_));
    if (terms.error().present()) lagged_data_ = (*omega)(std::move(lagged_data_));
  }
  if (regression_.unknown_responses != nullptr) unknown_.emplace(regression_, terms_);
  if (regression_.has_blocks) blocks_.emplace(*regression_.clusters, terms.weights());
  filter_at(estimates, Effort::kStep);
  weights_ = less_lags(left_, estimates.rho()).cwiseAbs2().cwiseProduct(leverage_factors_);
  variance_ = weights_.mean();
  weights_ /= variance_;
}

Matrix RecentredScore::filtered(const Index first, const Index count, const double lambda) const {
  if (!terms_.error().present()) return join({data_.middleCols(first, count)});
  return data_.middleCols(first, count) - lambda * lagged_data_.middleCols(first, count);
}

void RecentredScore::filter_at(const Estimates& at, const Effort effort) {
  if (at.lambda() == lambda_ && (!unknown_ || at.rho() == rho_)) return;
  lambda_ = at.lambda();
  rho_ = at.rho();
  const Index k = regression_.x.cols();
  effects_ = unknown_ ? unknown_->effects_at(at) : transform_.effects_at(lambda_);
  maker_ = std::make_shared<const ResidualMaker>(
      lambda_ == 0 ? MatrixRef(data_.leftCols(k)) : MatrixRef(filtered(0, k, lambda_)), absorber());
  if (unknown_) predict_unknown(at);
  left_ = maker_->residuals(filtered(k, data_.cols() - k, lambda_));
  if (keeps_leverages(at, effort)) return;
  leverage_factors_ = leverage_factors(maker_->one_minus_leverage());
  leverage_lambda_ = lambda_;
}

// The leverages of large crossed effects are costly. Their sum does not change with lambda, so the
// score hardly feels the change in them over a small step.
bool RecentredScore::keeps_leverages(const Estimates& at, const Effort effort) const {
  if (std::isnan(leverage_lambda_) || !effects_ || unknown_) return false;
  const double moved =
      std::abs(at.lambda() - leverage_lambda_) * terms_.error().system->network().norm_bound();
  return takes(FastPath::kKeptCentres, data_.rows() > kLeverageKeptRows && effects_->fills_in()) &&
         (effort == Effort::kNearby || moved < kLeverageReach);
}

// Puts into the data the responses that leave the least sum of squares.
void RecentredScore::predict_unknown(const Estimates& at) {
  const Index k = regression_.x.cols();
  const Matrix all = filtered(0, data_.cols(), lambda_);
  const Vector target = less_lags(all, at.rho());
  const Matrix excess = unknown_->lags_of(
      effects_->coefficients(target - times(all.leftCols(k), maker_->coefficients(target))).col(0));
  data_.rightCols(excess.cols()) -= excess;
  if (terms_.error().present())
    lagged_data_.rightCols(excess.cols()) -= multiply(terms_.error().weights(), excess);
}

Matrix RecentredScore::filtered_responses() const {
  const Index k = regression_.x.cols();
  return unknown_ ? settled_responses_ : filtered(k, data_.cols() - k, settled_.at.lambda());
}

Operator RecentredScore::matrix(const Index j, const Estimates& at, const double tolerance) const {
  return transform_.on_rows(score_matrix(terms_, term(j), at, tolerance));
}

bool RecentredScore::is_probed() const {
  return Score::is_probed() || std::any_of(centrings_.begin(), centrings_.end(),
                                           [](const Centring& one) { return one.blocks > 0; });
}

bool RecentredScore::has_final_touch() const {
  return (regression_.has_gaps() && !blocks_) ||
         std::any_of(centrings_.begin(), centrings_.end(),
                     [](const Centring& one) { return one.anchor.is_needed; });
}

Vector RecentredScore::values(const Estimates& at, const Effort effort) {
  for (Index j = 0; j < count(); ++j)
    transform_.prepare(term(j), at, effort, blocks_ ? Vector() : weights_);
  filter_at(at, effort);
  ScorePoint point{at,
                   effects_,
                   maker_,
                   less_lags(left_, at.rho()),
                   leverage_factors_,
                   unfilled(data_.rows(), count()),
                   unfilled(data_.rows(), blocks_ ? count() : 0)};
  const Vector& e = point.residuals;
  Vector score(count());
  for (Index j = 0; j < count(); ++j) {
    if (blocks_) {
      point.centres.col(j).setZero();
      point.blocks.col(j) =
          blocks_->centred(*maker_, matrix(j, at, is_probed() ? kGapTolerance : 1e-9),
                           !term(j).is_lag() || unknown_, e);
    } else {
      point.centres.col(j) = centres(j, point, effort);
    }
    const double form = term(j).is_lag() ? e.dot(left_.col(1 + j))
                                         : e.dot(transform_.score_product(term(j), at, e));
    const double centre =
        blocks_ ? point.blocks.col(j).dot(e) : point.centres.col(j).dot(e.cwiseAbs2());
    score[j] = (form - centre) / variance_;
    if (effort == Effort::kNearby) continue;
    Jet& error = estimate(j).log_det_error;
    error = term(j).feedback->error(term(j).position, at.theta(term(j)), transform_.copies());
    error.slope =
        std::hypot(error.slope, centrings_[j].remainder_error, centrings_[j].effects_error);
  }
  checkpoint();
  if (effort == Effort::kNearby) return score;
  settled_ = std::move(point);
  if (unknown_) settled_responses_ = filtered(regression_.x.cols(), left_.cols(), lambda_);
  return score;
}

// A residual beside a gap holds much of its neighbours' errors, so diag(F) / diag(R R') would leave
// a bias that does not fade on a large map. What mends that leaves the sum of d diag(R R') alone.
Vector RecentredScore::centres(const Index j, const ScorePoint& point, const Effort effort) {
  // The final touch comes at the point of the last step.
  const bool is_known = effort == Effort::kNearRoot && regression_.has_gaps() &&
                        term(0).is_single() && centrings_[j].unmixing.size() == 0 &&
                        !centrings_[j].anchor.is_needed && settled_.maker == maker_ &&
                        settled_.at.rho() == point.at.rho();
  Vector d = is_known ? Vector(settled_.centres.col(j))
                      : Vector(diagonal(j, point, effort).cwiseProduct(leverage_factors_));
  Vector& change = centrings_[j].unmixing;
  if (effort == Effort::kNearRoot && regression_.has_gaps()) {
    const bool is_probed = takes(FastPath::kProbedScore, d.size() > kExactUnits);
    change = unmixing(*effects_, d, is_probed ? &probes_ : nullptr);
  }
  if (change.size() == 0) return d;
  const Vector shares = leverage_factors(leverage_factors_);
  return d.array() + change.array() - change.dot(shares) / shares.sum();
}

// With U = M'Q, R'R = M'M - U U' and R = M - Q U'. What involves Q takes a solution for each of its
// columns. It sums to about their number, so with many units rough solutions are enough.
Vector RecentredScore::diagonal(const Index j, const ScorePoint& point, const Effort effort) {
  const bool settle = effort != Effort::kNearby;
  Vector result = transform_.diagonal(term(j), point.at);
  const bool smooths = regression_.absorber != regression_.effects;
  if (smooths || (term(j).is_lag() && terms_.has_two_matrices())) result += remainder(j, point);
  if (effects_) {
    const double lambda = point.at.lambda();
    const bool is_rough = regression_.has_gaps() || transform_.takes_anchors();
    const Operator k = score_matrix(terms_, term(j), point.at, is_rough ? kGapTolerance : 1e-9);
    WithinTransform::SecondSide second;
    if (!term(j).is_lag()) {
      second = [&](const Block& v, const Block& /*z*/) { return applied(k, v, false); };
    } else if (unknown_) {
      second = [&](const Block& /*v*/, const Block& z) {
        return unknown_->filtered_lag(j, lambda, z);
      };
    }
    const EffectProbes::Traced lost =
        transform_.lost_diagonal(k, second, lambda, unknown_ ? effects_.get() : nullptr, weights_,
                                 {settle ? kCentringShare / estimate(j).rough_error : kInfinity,
                                  effort, &centrings_[j].anchor});
    result = transform_.time_shares().cwiseProduct(result) - lost.values;
    if (settle) centrings_[j].effects_error = lost.error;
  }
  const auto k = [&] { return matrix(j, point.at, std::min(0.05, 1e-7 * real(data_.rows()))); };
  const MatrixRef u = maker_->transposed_basis();
  if (term(j).is_lag()) {
    if (!keeps_regressors(j, point.at, effort)) {
      centrings_[j].found_at = point.at.rho();
      centrings_[j].of_regressors = row_dots(u, applied(k(), u, true));
    }
    return result - centrings_[j].of_regressors;
  }
  const MatrixRef q = maker_->basis();
  const Matrix forward = applied(k(), q, false);
  const Matrix both = forward + applied(k(), q, true);
  return result + row_dots(u, times(u, cross(q, forward)) -
                                  (absorber() == nullptr ? both : absorber()->remove(both, true)));
}

// The slope in rho of the sum of diag(U U'K) is at most the number of regressors over the square of
// the distance to the bound. Where that is under 1% of the information, the sum is kept until it
// could move the estimate by 0.1% of its standard error.
bool RecentredScore::keeps_regressors(const Index j, const Estimates& at,
                                      const Effort effort) const {
  const Vector& found_at = centrings_[j].found_at;
  if (found_at.size() == 0 || terms_.error().present() || unknown_) return false;
  // All distances are in the units of this rho.
  Vector sizes(found_at.size());
  for (Index k = 0; k < sizes.size(); ++k) sizes[k] = terms_[k].system->network().norm_bound();
  const double room = term(j).is_single()
                          ? term(j).used_system().range().searched().room(found_at[0])
                          : (1 - sizes.dot(found_at.cwiseAbs())) / sizes[j];
  const double moved = sizes.dot((at.rho() - found_at).cwiseAbs()) / sizes[j];
  const double error = estimate(j).rough_error;
  const double share = real(maker_->rank()) * square(error / room);
  return takes(FastPath::kKeptCentres, data_.rows() > kExactUnits && share < 0.01) && room > 0 &&
         (effort == Effort::kNearby || share * moved < 1e-3 * error);
}

// The diagonal of M'M K - G for rho, and of M'K M - K for lambda, where M leaves out any effects.
// The number of probes is settled at the first call, so that the score stays smooth.
Vector RecentredScore::remainder(const Index j, const ScorePoint& point) {
  Centring& centring = centrings_[j];
  const bool is_lag = term(j).is_lag();
  const Operator k = matrix(j, point.at, 1e-5);
  const Operator g =
      transform_.on_rows(term(j).feedback->image(term(j).position, point.at.theta(term(j)), 1e-5));
  const bool shares_solution = is_lag && !terms_.has_two_matrices();
  const auto remove = [absorber = effects_ ? nullptr : regression_.absorber](
                          Block& x, const bool transposed) {
    if (absorber != nullptr) absorber->remove_in_place(x, transposed);
  };
  const Operator difference = [&](Block& x, bool /*transposed*/) {
    Block plain = x;
    g(plain, false);
    if (!is_lag) remove(x, false);
    if (shares_solution) {
      x = plain;
    } else {
      k(x, false);
    }
    if (is_lag) remove(x, false);
    remove(x, true);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] -= plain[i];
  };
  const Index n = data_.rows();
  Vector samples(0);
  if (!takes(FastPath::kProbedScore, n > kExactUnits))
    return probe_remainder(difference, 0, block_count(n), true, samples);
  Vector total = Vector::Zero(n);
  const auto draw = [&](const Index first, const Index last) {
    total += probe_remainder(difference, first, last, false, samples);
    return centring.remainder_error = error_of_mean(samples);
  };
  if (centring.blocks > 0) {
    draw(0, centring.blocks);
  } else {
    centring.blocks =
        probe_until({kCentringShare / estimate(j).rough_error, kCentringMaxBlocks}, draw);
  }
  return total / real(samples.size());
}

// The sum of z o (op z) over the blocks from `first` to `last`. `sums` gets each z's weighted sum.
Vector RecentredScore::probe_remainder(const Operator& op, const Index first, const Index last,
                                       const bool exact, Vector& sums) const {
  constexpr Index kParts = 4;
  const Index n = data_.rows();
  sums.conservativeResize(last * kLanes);
  Matrix totals = Matrix::Zero(n, std::min(kParts, last - first));
  Progress progress("Recentring", last - first);
  parallel_for(totals.cols(), [&](const Index part) {
    Block z(n);
    for (Index block = first + part; block < last; block += totals.cols()) {
      exact ? fill_unit_vectors(block, z) : probes_.fill(kCentringFirstBlock + block, z);
      Block image = z;
      op(image, false);
      Lanes weighted{};
      for (Index i = 0; i < n; ++i) {
        const Lanes products = z[i] * image[i];
        totals(i, part) += lane_sum(products);
        weighted += weights_[i] * products;
      }
      for (int lane = 0; lane < kLanes; ++lane) sums[block * kLanes + lane] = weighted[lane];
      progress.advance();
    }
  });
  return totals.rowwise().sum();
}

}  // namespace semisar
