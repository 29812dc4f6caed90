#include "estimate/recentred_score.h"

#include <algorithm>

#include "network/products.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

// The probes' standard error in an estimate, as a share of its own standard error.
constexpr double kProbeShare = 0.015;
constexpr Index kMaxBlocks = 128;
constexpr Index kFirstBlock = 1 << 10;  // apart from the probes of the diagonal of G

// It moves with its unit, and keeps its order when the origin or the scale of y changes.
Vector probe_key(const Regression& regression) {
  const Vector y = regression.response - regression.offset;
  const Vector centred = y.array() - y.mean();
  // The regressors part the units that have the same response.
  const Vector residuals = LeastSquares(regression.x).residuals(centred);
  return residuals.cwiseAbs();
}

}  // namespace

RecentredScore::RecentredScore(const Regression& regression, const SpatialParameter& lag,
                               const SpatialParameter& error, const Maximum& start)
    : regression_(regression),
      lag_(lag),
      error_(error),
      contrasts_(regression, lag, error),
      data_(regression_data(regression, lag)),
      lagged_data_(error.present() ? multiply(error.system->network().w(), data_) : Matrix()),
      probes_(probe_key(regression)) {
  filter_at(start.lambda.value);
  weights_ = (residual_pair_.col(0) - start.rho.value * residual_pair_.col(1))
                 .cwiseAbs2()
                 .cwiseProduct(inverse_shares_);
  weights_ /= weights_.mean();
  centred_weights_ = weights_.array() - 1;
  for (const SpatialParameter* const parameter : {&lag, &error}) {
    if (!parameter->free()) continue;
    const SpatialEstimate& estimate = parameter == &lag ? start.rho : start.lambda;
    terms_.push_back({parameter->system, parameter == &lag, estimate,
                      std::make_unique<LagDiagonal>(*parameter->system, probes_, centred_weights_,
                                                    kProbeShare / estimate.rough_error)});
  }
}

void RecentredScore::filter_at(const double lambda) {
  if (lambda == lambda_) return;
  lambda_ = lambda;
  const Matrix filtered = error_.present() ? data_ - lambda * lagged_data_ : Matrix();
  const Matrix& data = error_.present() ? filtered : data_;
  effects_ = contrasts_.effects_at(lambda);
  maker_ = std::make_shared<const ResidualMaker>(data.leftCols(data.cols() - 2), absorbed());
  residual_pair_ = maker_->residuals(data.rightCols(2));
  inverse_shares_ = inverse_shares(maker_->shares());
}

Matrix RecentredScore::filtered_pair(const ScorePoint& point) const {
  if (!error_.present()) return data_.rightCols(2);
  return data_.rightCols(2) - point.lambda * lagged_data_.rightCols(2);
}

Vector RecentredScore::settle(const Vector& theta) {
  for (Index j = 0; j < count(); ++j) terms_[j].diagonal->prepare(theta[j], start(j).rough_error);
  settled_ = at(theta, true);
  return settled_.score;
}

bool RecentredScore::is_probed() const {
  return Score::is_probed() || std::any_of(terms_.begin(), terms_.end(),
                                           [](const Term& term) { return term.blocks > 0; });
}

ScorePoint RecentredScore::at(const Vector& theta, const bool settle) {
  const double rho = lag_.free() ? theta[0] : lag_.fixed.value_or(0);
  filter_at(error_.free() ? theta[count() - 1] : error_.fixed.value_or(0));
  ScorePoint point{theta,           rho,
                   lambda_,         effects_,
                   maker_,          evaluated(residual_pair_.col(0) - rho * residual_pair_.col(1)),
                   inverse_shares_, unfilled(data_.rows(), count()),
                   Vector(count())};
  const Vector& e = point.residuals;
  for (Index j = 0; j < count(); ++j) {
    point.centres.col(j) = diagonal(j, point, settle).cwiseProduct(inverse_shares_);
    const double form =
        is_lag(j)
            ? e.dot(residual_pair_.col(1))
            : e.dot(multiply(system(j).network().w(), system(j).solver(lambda_, 1e-9)->solve(e))
                        .col(0));
    point.score[j] = form - point.centres.col(j).dot(e.cwiseAbs2());
  }
  checkpoint();
  return point;
}

Operator RecentredScore::kernel(const Index j, const ScorePoint& point,
                                const double tolerance) const {
  return score_kernel(lag_, error_, is_lag(j), point.rho, point.lambda, tolerance);
}

// With U = M'Q, R'R = M'M - U U' and R = M - Q U'. What involves Q takes a solution for each of its
// columns. It sums to about their number, so with many units rough solutions are enough.
Vector RecentredScore::diagonal(const Index j, const ScorePoint& point, const bool settle) {
  Vector result = terms_[j].diagonal->at(point.theta[j]);
  const bool smooths = regression_.absorbed != regression_.effects;
  if (smooths || (is_lag(j) && has_two_matrices(lag_, error_))) result += remainder(j, point);
  if (effects_) {
    const EffectProbes::Traced lost =
        contrasts_.lost_diagonal(score_kernel(contrasts_.lag(), contrasts_.error(), is_lag(j),
                                              point.rho, point.lambda, 1e-9),
                                 !is_lag(j), point.lambda, weights_,
                                 settle ? kProbeShare / start(j).rough_error : kInfinity);
    result = contrasts_.share() * result - lost.values;
    if (settle) terms_[j].effects_error = lost.error;
  }
  const Operator k = kernel(j, point, std::min(0.05, 1e-7 * real(data_.rows())));
  const MatrixRef q = maker_->columns().q();
  const MatrixRef u = maker_->pulled();
  if (is_lag(j)) {
    result -= row_dots(u, applied(k, u, true));
  } else {
    const Matrix forward = applied(k, q, false);
    const Matrix both = forward + applied(k, q, true);
    result += row_dots(u, times(u, cross(q, forward)) -
                              (absorbed() == nullptr ? both : absorbed()->remove(both, true)));
  }
  return result;
}

// The diagonal of M'M K - G for rho, and of M'K M - K for lambda, where M leaves out any effects.
// The number of probes is settled at the first call, so that the score stays smooth.
Vector RecentredScore::remainder(const Index j, const ScorePoint& point) {
  Term& term = terms_[j];
  const Operator k = kernel(j, point, 1e-5);
  const Operator g = lag_operator(*term.system, point.theta[j], 1e-5);
  const bool shares_solution = term.is_lag && !has_two_matrices(lag_, error_);
  const auto remove = [absorbed = effects_ ? nullptr : regression_.absorbed](
                          Block& x, const bool transposed) {
    if (absorbed != nullptr) absorbed->remove_in_place(x, transposed);
  };
  const Operator difference = [&](Block& x, bool /*transposed*/) {
    Block plain = x;
    g(plain, false);
    if (!term.is_lag) remove(x, false);
    if (shares_solution) {
      x = plain;
    } else {
      k(x, false);
    }
    if (term.is_lag) remove(x, false);
    remove(x, true);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] -= plain[i];
  };
  const Index n = data_.rows();
  Vector samples(0);
  if (!takes(FastPath::kProbedScore, n > kExactUnits))
    return probe_remainder(difference, 0, block_count(n), true, samples);
  const bool settled = term.blocks > 0;
  Vector total = Vector::Zero(n);
  for (Index done = 0, blocks = settled ? term.blocks : 1; done < blocks;) {
    total += probe_remainder(difference, done, blocks, false, samples);
    term.blocks = done = blocks;
    term.remainder_error = error_of_mean(samples);
    if (settled) break;
    blocks = blocks_needed(done, term.remainder_error, kProbeShare / term.start.rough_error,
                           std::min(4 * done, kMaxBlocks));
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
      exact ? fill_unit_vectors(block, z) : probes_.fill(kFirstBlock + block, z);
      Block image = z;
      op(image, false);
      Lanes weighted{};
      for (Index i = 0; i < n; ++i) {
        const Lanes own = z[i] * image[i];
        totals(i, part) += lane_sum(own);
        weighted += weights_[i] * own;
      }
      for (int lane = 0; lane < kLanes; ++lane) sums[block * kLanes + lane] = weighted[lane];
      progress.advance();
    }
  });
  return totals.rowwise().sum();
}

double RecentredScore::probe_error(const Index j) const {
  return std::hypot(terms_[j].diagonal->error(), terms_[j].remainder_error,
                    terms_[j].effects_error);
}

}  // namespace semisar
