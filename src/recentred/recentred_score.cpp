#include "recentred/recentred_score.h"

#include <algorithm>

#include "model/concentrated.h"
#include "network/products.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

// The probes' standard error in an estimate, as a share of its own.
constexpr double kCentringShare = 0.015;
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
  filter_at(estimates.lambda());
  weights_ = less_lags(left_, estimates.rho()).cwiseAbs2().cwiseProduct(leverage_factors_);
  variance_ = weights_.mean();
  weights_ /= variance_;
}

void RecentredScore::filter_at(const double lambda) {
  if (lambda == lambda_) return;
  lambda_ = lambda;
  const Index responses = 1 + terms_.lag_columns();
  const Matrix filtered = terms_.error().present() ? data_ - lambda * lagged_data_ : Matrix();
  const Matrix& data = terms_.error().present() ? filtered : data_;
  effects_ = transform_.effects_at(lambda);
  maker_ =
      std::make_shared<const ResidualMaker>(data.leftCols(data.cols() - responses), absorber());
  left_ = maker_->residuals(data.rightCols(responses));
  leverage_factors_ = leverage_factors(maker_->one_minus_leverage());
}

Matrix RecentredScore::filtered_responses(const double lambda) const {
  const Index responses = 1 + terms_.lag_columns();
  if (!terms_.error().present()) return data_.rightCols(responses);
  return data_.rightCols(responses) - lambda * lagged_data_.rightCols(responses);
}

Operator RecentredScore::matrix(const Index j, const Estimates& at, const double tolerance) const {
  return transform_.on_rows(score_matrix(terms_, term(j), at, tolerance));
}

bool RecentredScore::is_probed() const {
  return Score::is_probed() || std::any_of(centrings_.begin(), centrings_.end(),
                                           [](const Centring& one) { return one.blocks > 0; });
}

Vector RecentredScore::values(const Estimates& at, const Effort effort) {
  for (Index j = 0; j < count(); ++j) transform_.prepare(term(j), at, effort, weights_);
  filter_at(at.lambda());
  ScorePoint point{at,
                   effects_,
                   maker_,
                   less_lags(left_, at.rho()),
                   leverage_factors_,
                   unfilled(data_.rows(), count())};
  const Vector& e = point.residuals;
  Vector score(count());
  for (Index j = 0; j < count(); ++j) {
    point.centres.col(j) = diagonal(j, point, effort).cwiseProduct(leverage_factors_);
    const double form = term(j).is_lag() ? e.dot(left_.col(1 + j))
                                         : e.dot(transform_.score_product(term(j), at, e));
    score[j] = (form - point.centres.col(j).dot(e.cwiseAbs2())) / variance_;
    if (effort == Effort::kNearby) continue;
    Jet& error = estimate(j).log_det_error;
    error = term(j).feedback->error(term(j).position, at.theta(term(j)), transform_.copies());
    error.slope =
        std::hypot(error.slope, centrings_[j].remainder_error, centrings_[j].effects_error);
  }
  checkpoint();
  if (effort != Effort::kNearby) settled_ = std::move(point);
  return score;
}

// With U = M'Q, R'R = M'M - U U' and R = M - Q U'. What involves Q takes a solution for each of its
// columns. It sums to about their number, so with many units rough solutions are enough.
Vector RecentredScore::diagonal(const Index j, const ScorePoint& point, const Effort effort) {
  const bool settle = effort != Effort::kNearby;
  Vector result = transform_.diagonal(term(j), point.at);
  const bool smooths = regression_.absorber != regression_.effects;
  if (smooths || (term(j).is_lag() && terms_.has_two_matrices())) result += remainder(j, point);
  if (effects_) {
    const EffectProbes::Traced lost = transform_.lost_diagonal(
        score_matrix(terms_, term(j), point.at, 1e-9), !term(j).is_lag(), point.at.lambda(),
        weights_, settle ? kCentringShare / estimate(j).rough_error : kInfinity);
    result = transform_.time_shares().cwiseProduct(result) - lost.values;
    if (settle) centrings_[j].effects_error = lost.error;
  }
  const Operator k = matrix(j, point.at, std::min(0.05, 1e-7 * real(data_.rows())));
  const MatrixRef q = maker_->basis();
  const MatrixRef u = maker_->transposed_basis();
  if (term(j).is_lag()) {
    result -= row_dots(u, applied(k, u, true));
  } else {
    const Matrix forward = applied(k, q, false);
    const Matrix both = forward + applied(k, q, true);
    result += row_dots(u, times(u, cross(q, forward)) -
                              (absorber() == nullptr ? both : absorber()->remove(both, true)));
  }
  return result;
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
