#include "outcomes/propagation.h"

#include "dense/eigenvalues.h"
#include "dense/least_squares.h"
#include "network/products.h"
#include "outcomes/mixing.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kMaxSweeps = 300;
constexpr int kSmoothnessSweeps = 30;    // after these, the penalties are held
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

// What the sweeps at one value of the parameters share.
struct Propagation::Given {
  const LatentParameters& at;
  Coefficients coefficients;
  std::optional<EffectPrior> prior{};
  Matrix columns{};     // X, as it enters the innovations
  double variance = 0;  // of the errors, with the most that the effects add
  Matrix complete{};    // the least information on b if z were seen
};

struct Propagation::Sweep {
  int number = 0;
  Vector step;        // in b
  Matrix integrated;  // a root of the covariance of the coefficients that are integrated out
  Vector means;       // of the unknowns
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

Propagation::Propagation(const LatentModel& model, const Weights& weights, const Exact exact)
    : model_(model),
      design_(model, weights, unknown_units(model.outcome, exact)),
      known_(Vector::Zero(model.outcome.size())),
      log_constant_(-real(known_.size() - design_.loadings.cols()) * std::log(2 * kPi) / 2) {
  for (Index i = 0; i < known_.size(); ++i) {
    if (model.outcome.is_exact(i)) known_[i] = model.outcome.response(i);
  }
  // With |L'L|, it is the likelihood of orthonormal combinations that are free of the effects.
  if (model.dummies.cols() > 0) {
    const Vector none = Vector::Zero(static_cast<Index>(weights.size()));
    log_constant_ += design_.precision.factor(none, 1, Vector::Zero(design_.loadings.cols()))
                         .log_abs_determinant() /
                     2;
  }
}

bool Propagation::has_exact_level() const {
  return model_.smooths == nullptr &&
         (model_.effects == nullptr || model_.effects->probes().empty());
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

Vector Propagation::site_precisions(const LatentParameters& at, const Sites& state) const {
  Vector added = Vector::Zero(design_.loadings.cols());
  for (Index j = 0; j < static_cast<Index>(design_.units.size()); ++j) {
    const int unit = design_.units[j];
    added[j] =
        model_.outcome.is_exact(unit) ? kExactPrecision / square(at.sigma) : state.sites[unit];
  }
  return added;
}

// The step to the maximum in b, unless that is held. The weights of any penalties maximise the
// restricted likelihood of the working model.
bool Propagation::update_coefficients(const Given& given, const Responses& solved, Sweep& sweep,
                                      Approximation& state) const {
  const Index k = model_.x.cols();
  sweep.step = Vector::Zero(k);
  if (k == 0) return true;
  const Matrix products = cross(given.columns, solved.innovations) / square(given.at.sigma) +
                          cross(solved.effects.leftCols(k), solved.descent);
  if (!products.allFinite()) return false;
  state.information = -(products.leftCols(k) + products.leftCols(k).transpose()) / 2;
  const Matrix ridged = state.information + kRidge * given.complete;
  const bool is_estimated = given.coefficients == Coefficients::kEstimated;
  Vector step;
  if (const LatentPenalties* const smooths = model_.smooths) {
    const SymmetricEigen spectrum(ridged);
    if (!(spectrum.values[0] > 0)) return false;
    const Matrix root = spectrum.with(spectrum.values.cwiseSqrt());
    state.penalised_data = join(
        {times(root, smooths->triangle),
         times(root, state.coefficients) +
             times(spectrum.with(spectrum.values.cwiseSqrt().cwiseInverse()), products.col(k))});
    const PenalisedFit fit =
        is_estimated && sweep.number < kSmoothnessSweeps
            ? fit_reml(state.penalised_data, kInfinity, smooths->penalties, state.log_weights)
            : PenalisedFit(state.penalised_data, kInfinity, smooths->penalties, state.log_weights);
    state.log_weights = fit.log_weights();
    const Matrix inverse_root = times(smooths->triangle, fit.inverse_root());
    const Matrix penalty_root = times(fit.penalty_root(), smooths->inverse_triangle);
    state.information += cross(penalty_root, penalty_root);
    state.covariance = times(inverse_root, inverse_root.transpose());
    sweep.integrated = inverse_root.rightCols(k - smooths->penalties.columns.front());
    step = times(smooths->triangle, fit.coefficients()) - state.coefficients;
  } else {
    state.covariance = inverse_positive(ridged);
    step = times(state.covariance, products.col(k));
  }
  if (!is_estimated) return true;
  if (!state.covariance.allFinite()) return false;
  state.coefficients += sweep.step = step;
  sweep.movement = times(model_.x, step).lpNorm<Eigen::Infinity>() / std::sqrt(given.variance);
  sweep.weakness = state.covariance.cwiseProduct(given.complete).sum();
  Index weakest = 0;
  state.covariance.diagonal().maxCoeff(&weakest);
  sweep.weakest_direction = state.covariance.col(weakest);
  return true;
}

// What the uncertainty of the effects and of the smooth terms adds to the variances of the
// unknowns, and to the expected slopes.
void Propagation::add_spread(const WorkingModel& working, const Responses& solved,
                             const Vector& added, Sweep& sweep, Approximation& state) const {
  const Index of_effects = working.spread_blocks();
  const Index blocks = of_effects + block_count(sweep.integrated.cols());
  if (blocks == 0) return;
  Matrix variances(added.size(), blocks);
  Matrix slopes(state.slopes.size(), blocks);
  state.probe_effects.resize(of_effects);
  parallel_columns(known_.size(), blocks, [&](const Index block) {
    const auto use = [&](const Response& left, const Response& right, const Block& inner) {
      for (Index j = 0; j < added.size(); ++j)
        variances(j, block) = lane_sum(left.unknowns[j] * right.unknowns[j]);
      slopes.col(block) = working.slopes(left, right, inner);
    };
    if (block < of_effects) {
      working.spread(block, state.probe_effects[block],
                     [&](const Response& left, const Response& right) { use(left, right, {}); });
      return;
    }
    const Index first = (block - of_effects) * kLanes;
    const MatrixRef some = sweep.integrated.middleCols(
        first, std::min<Index>(kLanes, sweep.integrated.cols() - first));
    const Response both = solved.combined(some);
    use(both, both, model_.is_lag ? Block() : pack(times(model_.x, some), 0));
  });
  state.slopes += slopes.rowwise().sum();
  // No probe's error may make a unit less certain than its own site does.
  const Vector room = added.cwiseInverse() - sweep.variances;
  sweep.variances += variances.rowwise().sum().cwiseMin(0.9999 * room).cwiseMax(0);
}

// The normal distribution that the sites imply. Returns false if rounding has made its precision
// indefinite.
bool Propagation::update_normal(const Given& given, Sweep& sweep, Approximation& state) const {
  const LatentParameters& at = given.at;
  const Index n = known_.size();
  const Index k = model_.x.cols();
  const Vector added = site_precisions(at, state);
  const WorkingModel working(design_, at, given.prior ? &*given.prior : nullptr, added);
  if (!working.is_definite()) return false;
  Vector pulls = Vector::Zero(added.size());
  for (Index j = 0; j < static_cast<Index>(design_.units.size()); ++j)
    pulls[j] = state.sites[n + design_.units[j]];
  const auto trend = [&]() -> Vector {
    return times(model_.x, state.coefficients) + model_.offset;
  };
  const Responses solved = working.respond_to_trends(
      join({model_.x, trend()}), pulls, known_.isZero(0) ? Vector() : known_, state.trend_effects);
  if (!update_coefficients(given, solved, sweep, state)) return false;

  const auto stepped = [&](const Matrix& columns) -> Vector {
    return columns.col(k) + times(columns.leftCols(k), sweep.step);
  };
  sweep.means = stepped(solved.unknowns);
  sweep.mean_slopes = solved.unknowns.leftCols(k);
  state.innovations = stepped(solved.innovations);
  state.effects = stepped(solved.effects);
  state.effect_slopes = solved.effects.leftCols(k);
  state.flat_effects = multiply(view(model_.dummies), sweep.means.tail(model_.dummies.cols()));
  state.latent = known_ + multiply(view(design_.loadings), sweep.means) + state.flat_effects;

  sweep.inverse = working.factor().selected_inverse();
  sweep.variances = design_.precision.analysis().diagonal(sweep.inverse);
  const Response mean{pack(sweep.means, 0), pack(state.effects, 0), pack(state.innovations, 0), {}};
  state.slopes =
      working.slopes(mean, mean, pack(model_.is_lag ? Vector(-known_) : trend() - known_, 0));
  state.slopes.head(at.rho.size()) +=
      design_.precision.lag_traces(at.rho, sweep.inverse) / square(at.sigma);
  state.slopes[at.sigma_place()] -= added.dot(sweep.variances) + real(n - added.size());
  state.log_likelihood =
      log_constant_ - real(n) * std::log(at.sigma) -
      (working.factor().log_abs_determinant() + working.log_effects_determinant(true) +
       state.innovations.squaredNorm() / square(at.sigma)) /
          2;
  if (given.prior) {
    const Block standard = given.prior->root_times(mean.effects);
    state.log_likelihood += given.prior->log_constant() - lane_sum(dot(standard, standard)) / 2;
    state.slopes.tail(at.prior.size()) += given.prior->constant_slopes();
  }
  add_spread(working, solved, added, sweep, state);
  return true;
}

// Each unit's cavity, its tilted distribution, and the site that would match their moments.
void Propagation::update_tilted(const LatentParameters& at, Sweep& sweep,
                                Approximation& state) const {
  const Index n = known_.size();
  const auto count = static_cast<Index>(design_.units.size());
  state.conditional_means = state.conditional_variances = Vector::Constant(n, kMissing);
  sweep.updated_sites = sweep.mismatches = Vector::Zero(2 * n);
  sweep.cumulants = Matrix::Zero(design_.loadings.cols(), 2);
  Matrix sums = Matrix::Zero(1 + at.cuts.size(), chunk_count(count));
  parallel_rows(count, [&](const Index begin, const Index end) {
    double log_likelihood = 0;
    Vector cut_slopes = Vector::Zero(at.cuts.size());
    for (Index j = begin; j < end; ++j) {
      const Index i = design_.units[j];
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
  state.slopes.segment(at.first_cut(), at.cuts.size()) =
      sums.bottomRows(at.cuts.size()).rowwise().sum();
  state.mismatch = sweep.mismatches.norm();
}

// The rough slope in b moves each cavity's mean, and holds its variance and the couplings
// S_ij / (s_i s_j).
void Propagation::add_pair_correction(const LatentParameters& at, const Sweep& sweep,
                                      Approximation& state) const {
  const Sparse& pattern = design_.precision.analysis().pattern();
  const Vector scales = sweep.variances.cwiseSqrt().cwiseInverse();
  Vector terms = Vector::Zero(design_.loadings.cols());
  Vector slopes = Vector::Zero(design_.loadings.cols());
  parallel_rows(static_cast<Index>(design_.units.size()), [&](const Index begin, const Index end) {
    for (Index j = begin; j < end; ++j) {
      const Index i = design_.units[j];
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
  Given given{at, coefficients};
  if (model_.effects != nullptr) given.prior.emplace(*model_.effects, at.prior);
  given.columns = model_.is_lag ? model_.x : filtered(design_.weights, at.rho, model_.x);
  given.variance = square(at.sigma) + (given.prior ? given.prior->largest_variance() : 0);
  given.complete = cross(given.columns, given.columns) / given.variance;
  AndersonMixing mixing;
  Sweep sweep;
  // Where all responses are nearly certain, every direction is weak, and b itself separates them.
  const auto separation = [&] {
    const bool is_complete =
        model_.outcome.scale() == Outcome::Scale::kOne && state.log_likelihood > kNearlyCertain;
    return Separation(is_complete ? state.coefficients : sweep.weakest_direction);
  };
  double last_mismatch = kInfinity;
  for (; sweep.number < kMaxSweeps; ++sweep.number) {
    if (!update_normal(given, sweep, state)) return false;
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
