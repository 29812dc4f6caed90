#include "outcomes/propagation.h"

#include "dense/least_squares.h"
#include "network/links.h"
#include "network/products.h"
#include "outcomes/mixing.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kMaxSweeps = 300;
constexpr double kExactPrecision = 1e8;  // of the site of an exact response, times sigma^2

// The variance of b over what it would be if z were seen, summed over the columns. Under
// separation it grows without bound, and a ridge that pulls b to its last value keeps it finite.
constexpr double kWeak = 100;
constexpr double kSeparated = 1e8;
constexpr double kRidge = 1e-11;
constexpr double kNearlyCertain = -3;  // a log-likelihood

std::vector<int> unknown_units(const Outcome& outcome, const Propagation::Exact exact) {
  std::vector<int> units;
  for (int i = 0; i < outcome.size(); ++i) {
    if (exact == Propagation::Exact::kLeftOutInTurn || !outcome.is_exact(i)) units.push_back(i);
  }
  return units;
}

// A column of the identity for each of the units, and then -D.
Sparse loadings_of(const std::vector<int>& units, const Sparse& dummies) {
  const auto count = static_cast<Index>(units.size());
  Sparse loadings(dummies.rows(), count + dummies.cols());
  loadings.reserve(count + dummies.nonZeros());
  Index next = 0;
  for (Index i = 0; i < dummies.rows(); ++i) {
    loadings.startVec(i);
    if (next < count && units[next] == i) loadings.insertBack(i, next++) = 1;
    for (Sparse::InnerIterator it(dummies, i); it; ++it) {
      loadings.insertBack(i, count + it.index()) = -it.value();
    }
  }
  loadings.finalize();
  return loadings;
}

// The plain update where the mixed one has a negative precision.
Vector admissible_sites(Vector mixed, const Vector& plain) {
  const Index n = mixed.size() / 2;
  for (Index i = 0; i < n; ++i) {
    if (mixed[i] >= 0) continue;
    mixed[i] = plain[i];
    mixed[n + i] = plain[n + i];
  }
  return mixed;
}

}  // namespace

// The innovations are A L u - columns b - target. The products are over sigma^2.
struct Propagation::Regressions {
  Matrix columns;        // with the target as the last
  Matrix gram;           // of those
  Matrix with_unknowns;  // (A L)' times those
};

struct Propagation::Sweep {
  Vector means;  // of the unknowns
  Vector inverse;
  Vector variances;
  Matrix mean_slopes;  // of those means in b
  double weakness = 0;
  double movement = 0;  // the largest change in X b, over sigma
  Vector weakest_direction;
  Vector updated_sites;
  Vector mismatches;
  Matrix cumulants;  // the skewness and the excess kurtosis of each unknown
};

Propagation::Propagation(const LatentModel& model, const SparseView& w, const Exact exact)
    : model_(model),
      w_(w),
      units_(unknown_units(model.outcome, exact)),
      loadings_(loadings_of(units_, model.dummies)),
      transposed_loadings_(transpose(view(loadings_))),
      transposed_weights_(transpose(w)),
      precision_(w, view(loadings_)),
      known_(Vector::Zero(w.rows())),
      log_constant_(-real(w.rows() - loadings_.cols()) * std::log(2 * kPi) / 2) {
  for (Index i = 0; i < known_.size(); ++i) {
    if (model.outcome.is_exact(i)) known_[i] = model.outcome.response(i);
  }
  // With |L'L|, it is the likelihood of orthonormal combinations that are free of the effects.
  if (model.dummies.cols() > 0) {
    log_constant_ +=
        precision_.factor(0, 1, Vector::Zero(loadings_.cols())).log_abs_determinant() / 2;
  }
}

bool Propagation::has_site(const Index unit) const {
  return !model_.outcome.is_missing(unit) && !model_.outcome.is_exact(unit);
}

Approximation Propagation::first_approximation() const {
  const Index n = known_.size();
  Approximation state;
  state.coefficients = Vector::Zero(model_.x.cols());
  state.sites = Vector::Zero(2 * n);
  for (Index i = 0; i < n; ++i) {
    if (!has_site(i)) continue;
    const Guess guess = model_.outcome.guess(i);
    state.sites[i] = guess.precision;
    state.sites[n + i] = guess.precision * guess.value;
  }
  return state;
}

Propagation::Regressions Propagation::regressions(const LatentParameters& at) const {
  const Index k = model_.x.cols();
  Matrix columns = join({model_.x, model_.offset - known_});
  if (model_.is_lag) {
    columns.col(k) += at.rho * multiply(w_, known_);
  } else {
    columns -= at.rho * multiply(w_, columns);
  }
  const double scale = 1 / square(at.sigma);
  Matrix gram = scale * cross(columns, columns);
  const Matrix filtered = columns - at.rho * multiply(view(transposed_weights_), columns);
  Matrix with_unknowns = scale * multiply(view(transposed_loadings_), filtered);
  return {std::move(columns), std::move(gram), std::move(with_unknowns)};
}

// The normal distribution that the sites imply, with b at its maximum unless it is held. Returns
// false if rounding has made its precision indefinite.
bool Propagation::update_normal(const LatentParameters& at, const Regressions& given,
                                const Coefficients coefficients, Sweep& sweep,
                                Approximation& state) const {
  const Index n = known_.size();
  const Index k = model_.x.cols();
  const auto count = static_cast<Index>(units_.size());
  Vector added = Vector::Zero(loadings_.cols());
  Matrix right = given.with_unknowns;
  for (Index j = 0; j < count; ++j) {
    const bool is_exact = model_.outcome.is_exact(units_[j]);
    added[j] = is_exact ? kExactPrecision / square(at.sigma) : state.sites[units_[j]];
    right(j, k) += state.sites[n + units_[j]];
  }
  const Factor factor = precision_.factor(at.rho, at.sigma, added);
  if (!factor.pivots_positive()) return false;
  const Matrix solved = solve_columns(factor, right);
  sweep.inverse = factor.selected_inverse();
  sweep.variances = precision_.analysis().diagonal(sweep.inverse);
  sweep.mean_slopes = solved.leftCols(k);

  const Matrix left = given.gram.topRows(k) - cross(given.with_unknowns.leftCols(k), solved);
  state.information = (left.leftCols(k) + left.leftCols(k).transpose()) / 2;
  if (coefficients == Coefficients::kEstimated && k > 0) {
    const Matrix complete = given.gram.topLeftCorner(k, k);
    const Matrix inverse = inverse_positive(state.information + kRidge * complete);
    if (!inverse.allFinite()) return false;
    const Vector step = -times(inverse, left.col(k) + times(state.information, state.coefficients));
    state.coefficients += step;
    sweep.movement = times(model_.x, step).lpNorm<Eigen::Infinity>() / at.sigma;
    sweep.weakness = inverse.cwiseProduct(complete).sum();
    Index weakest = 0;
    inverse.diagonal().maxCoeff(&weakest);
    sweep.weakest_direction = inverse.col(weakest);
  }
  sweep.means = solved.col(k) + times(sweep.mean_slopes, state.coefficients);

  const Vector shift = multiply(view(loadings_), sweep.means);
  state.innovations = shift - at.rho * multiply(w_, shift) - given.columns.col(k) -
                      times(given.columns.leftCols(k), state.coefficients);
  state.effects = multiply(view(model_.dummies), sweep.means.tail(model_.dummies.cols()));
  state.latent = known_ + shift + state.effects;
  Vector lagged = known_ + shift;
  if (!model_.is_lag) lagged -= times(model_.x, state.coefficients) + model_.offset;
  const double squares = state.innovations.squaredNorm() / square(at.sigma);
  state.log_likelihood =
      log_constant_ - real(n) * std::log(at.sigma) - (factor.log_abs_determinant() + squares) / 2;
  state.slopes = Vector::Zero(2 + at.cuts.size());
  state.slopes[0] = (state.innovations.dot(multiply(w_, lagged).col(0)) +
                     precision_.lag_trace(at.rho, sweep.inverse)) /
                    square(at.sigma);
  state.slopes[1] = squares - added.dot(sweep.variances) - real(n - loadings_.cols());
  return true;
}

// Each unit's cavity, its tilted distribution, and the site that would match their moments.
void Propagation::update_tilted(const LatentParameters& at, Sweep& sweep,
                                Approximation& state) const {
  const Index n = known_.size();
  const auto count = static_cast<Index>(units_.size());
  state.conditional_means = state.conditional_variances = Vector::Constant(n, kMissing);
  sweep.updated_sites = sweep.mismatches = Vector::Zero(2 * n);
  sweep.cumulants = Matrix::Zero(loadings_.cols(), 2);
  Matrix sums = Matrix::Zero(1 + at.cuts.size(), chunk_count(count));
  parallel_rows(count, [&](const Index begin, const Index end) {
    double log_likelihood = 0;
    Vector cut_slopes = Vector::Zero(at.cuts.size());
    for (Index j = begin; j < end; ++j) {
      const Index i = units_[j];
      const double tau =
          model_.outcome.is_exact(i) ? kExactPrecision / square(at.sigma) : state.sites[i];
      const Normal marginal{sweep.means[j], sweep.variances[j]};
      const double variance = 1 / (1 / marginal.variance - tau);
      const Normal cavity{marginal.mean + variance * (tau * marginal.mean - state.sites[n + i]),
                          variance};
      state.conditional_means[i] = known_[i] + cavity.mean;
      state.conditional_variances[i] = variance;
      if (!has_site(i)) continue;
      if (!(variance > 0 && std::isfinite(cavity.mean))) {
        sweep.mismatches[i] = kInfinity;
        continue;
      }
      const Tilted tilted = model_.outcome.tilt(i, cavity, at.cuts);
      log_likelihood += tilted.log_mass + (std::log(variance / marginal.variance) +
                                           square(marginal.mean - cavity.mean) / variance) /
                                              2;
      model_.outcome.add_cut_slopes(i, tilted, cut_slopes);
      sweep.mismatches[i] = tilted.variance / marginal.variance - 1;
      sweep.mismatches[n + i] = (tilted.mean - marginal.mean) / std::sqrt(marginal.variance);
      const double updated = std::max(0.0, 1 / tilted.variance - 1 / variance);
      sweep.updated_sites[i] = updated;
      sweep.updated_sites[n + i] = updated * tilted.mean + (tilted.mean - cavity.mean) / variance;
      sweep.cumulants.row(j) << tilted.skewness, tilted.excess_kurtosis;
    }
    sums(0, begin / kChunkRows) = log_likelihood;
    sums.col(begin / kChunkRows).tail(at.cuts.size()) = cut_slopes;
  });
  state.log_likelihood += sums.row(0).sum();
  state.slopes.tail(at.cuts.size()) = sums.bottomRows(at.cuts.size()).rowwise().sum();
  state.mismatch = sweep.mismatches.norm();
}

// The rough slope in b moves each cavity's mean, and holds its variance and the couplings
// S_ij / (s_i s_j).
void Propagation::add_pair_correction(const LatentParameters& at, const Sweep& sweep,
                                      Approximation& state) const {
  const Sparse& pattern = precision_.analysis().pattern();
  const Vector scales = sweep.variances.cwiseSqrt().cwiseInverse();
  Vector terms = Vector::Zero(loadings_.cols());
  Vector slopes = Vector::Zero(loadings_.cols());
  parallel_rows(static_cast<Index>(units_.size()), [&](const Index begin, const Index end) {
    for (Index j = begin; j < end; ++j) {
      const Index i = units_[j];
      if (!has_site(i)) continue;
      double third = 0;
      double fourth = 0;
      for (int p = pattern.outerIndexPtr()[j]; p < pattern.outerIndexPtr()[j + 1]; ++p) {
        const int other = pattern.innerIndexPtr()[p];
        if (other == j) continue;
        const double correlation = sweep.inverse[p] * scales[j] * scales[other];
        third += correlation * square(correlation) * sweep.cumulants(other, 0) / 6;
        fourth += square(square(correlation)) * sweep.cumulants(other, 1) / 24;
      }
      terms[j] = third * sweep.cumulants(j, 0) + fourth * sweep.cumulants(j, 1);
      const double variance = state.conditional_variances[i];
      const auto term_at = [&](const double mean) {
        const Tilted tilted = model_.outcome.tilt(i, {mean, variance}, at.cuts);
        const double ratio = tilted.variance / sweep.variances[j];
        return ratio * (third * tilted.skewness * std::sqrt(ratio) +
                        fourth * tilted.excess_kurtosis * ratio);
      };
      const double mean = state.conditional_means[i];
      const double step = 1e-3 * std::sqrt(variance);
      slopes[j] = (term_at(mean + step) - term_at(mean)) / step * variance / sweep.variances[j];
    }
  });
  state.pair_correction = terms.sum() / 2;
  state.rough_pair_slopes = cross(sweep.mean_slopes, slopes);
}

bool Propagation::converge(const LatentParameters& at, const Coefficients coefficients,
                           const Tolerance& tolerance, Approximation& state) const {
  const Regressions given = regressions(at);
  AndersonMixing mixing;
  Sweep sweep;
  // Where all responses are nearly certain, every direction is weak, and b itself separates them.
  const auto separation = [&] {
    const bool is_complete =
        model_.outcome.scale() == Outcome::Scale::kOne && state.log_likelihood > kNearlyCertain;
    return Separation(is_complete ? state.coefficients : sweep.weakest_direction);
  };
  double last_mismatch = kInfinity;
  for (int count = 0; count < kMaxSweeps; ++count) {
    if (!update_normal(at, given, coefficients, sweep, state)) return false;
    update_tilted(at, sweep, state);
    if (!std::isfinite(state.mismatch + state.log_likelihood)) return false;
    if (sweep.weakness > kSeparated && state.mismatch < 0.01) throw separation();
    const bool is_done =
        state.mismatch <= tolerance(state) && (sweep.weakness < kWeak || sweep.movement < 0.01);
    if (state.mismatch > last_mismatch) {
      mixing.restart();
      state.sites = (state.sites + sweep.updated_sites) / 2;
    } else {
      // Mixing would look for the fixed point that separated data do not have.
      if (sweep.weakness > kWeak && sweep.movement > 0.05) mixing.restart();
      state.sites =
          admissible_sites(mixing.next(sweep.updated_sites, sweep.mismatches), sweep.updated_sites);
    }
    if (is_done) {
      add_pair_correction(at, sweep, state);
      return true;
    }
    last_mismatch = state.mismatch;
    checkpoint();
  }
  if (sweep.weakness > 1e-3 * kSeparated) throw separation();
  return false;
}

}  // namespace semisar
