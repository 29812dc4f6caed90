#include "outcomes/latent_residuals.h"

#include "dense/eigenvalues.h"
#include "dense/least_squares.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr Index kCentringBlocks = 4;
constexpr Index kMostResidualBlocks = 64;
// Where the clusters show less than about this share of a variance, the model's own is kept.
constexpr double kLeastShownShare = 0.01;

// Satterthwaite's degrees of freedom for each row of `shown`, from the spread of its variance over
// the drawn meats.
Vector drawn_df(const std::vector<std::vector<Matrix>>& meats, const Matrix& unseen,
                const Matrix& shown) {
  Matrix variances(shown.rows(), static_cast<Index>(meats.size()) * kLanes);
  for (Index draw = 0; draw < variances.cols(); ++draw)
    variances.col(draw) =
        row_dots(times(shown, meats[draw / kLanes][draw % kLanes] + unseen), shown);
  const Vector means = variances.rowwise().mean();
  const Vector spreads =
      (variances.colwise() - means).rowwise().squaredNorm() / real(variances.cols() - 1);
  return (spreads.array() > 0).select(2 * means.array().square() / spreads.array(), kInfinity);
}

// Nearly normal draws, each the sum of four signs.
Block keyed_normals(const KeyedProbes& signs, const Index stream) {
  Block sum(signs.size(), Lanes{});
  Block one;
  for (Index j = 0; j < 4; ++j) {
    signs.fill(4 * stream + j, one);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += 0.5 * one[i];
  }
  return sum;
}

Block in_all_lanes(const Vector& values) {
  Block block(values.size());
  for (Index i = 0; i < values.size(); ++i) block[i] = broadcast(values[i]);
  return block;
}

Matrix unpacked(const Block& block) {
  Matrix columns(block.size(), kLanes);
  unpack(block, 0, columns);
  return columns;
}

Matrix inverse_root(const Matrix& m) {
  const SymmetricEigen spectrum(m);
  return spectrum.with(
      spectrum.values.cwiseMax(1e-14 * spectrum.values.maxCoeff()).cwiseSqrt().cwiseInverse());
}

// T with T V T' = I, for a covariance whose rows may be on very different scales or be zero.
Matrix whitener(const Matrix& covariance) {
  const Vector variances = covariance.diagonal();
  const Vector scales = (variances.array() > 0).select(variances.cwiseSqrt().cwiseInverse(), 0);
  Matrix correlations = scales.asDiagonal() * covariance * scales.asDiagonal();
  correlations.diagonal().setOnes();
  return inverse_root(correlations) * scales.asDiagonal();
}

// Raises a `robust` covariance until no combination of the first `rhos` parameters has a smaller
// variance than in the model's. The others follow by their regression on those.
Matrix with_model_as_floor(const Matrix& robust, const Matrix& of_model, const Index rhos) {
  const Matrix white = whitener(of_model.topLeftCorner(rhos, rhos));
  const Matrix lacking = positive_part(Matrix::Identity(rhos, rhos) -
                                       sandwich(white, robust.topLeftCorner(rhos, rhos)));
  return robust + sandwich(times(of_model.leftCols(rhos), white.transpose()), lacking);
}

}  // namespace

LatentResiduals::LatentResiduals(const Propagation& propagation, const LatentParameters& at,
                                 const Approximation& state, const Solver* const solver)
    : design_(propagation.design()),
      at_(at),
      state_(state),
      solver_(solver),
      prior_(design_.model.effects == nullptr
                 ? std::optional<EffectPrior>()
                 : std::optional<EffectPrior>(std::in_place, *design_.model.effects, at.prior)),
      site_precisions_(propagation.site_precisions(at, state)),
      working_(design_, at, prior_ ? &*prior_ : nullptr, site_precisions_),
      row_signs_(state.latent),
      effect_signs_(state.effects) {
  if (!working_.is_definite()) throw std::logic_error("A fit's working model is indefinite.");
  const LatentModel& model = design_.model;
  columns_ = model.is_lag ? model.x : filtered(design_.weights, at.rho, model.x);
  std::vector<Block> starts = state.trend_effects;
  responses_ = working_.respond_to_trends(join({model.x, model.offset}), {}, {}, starts);
  if (solver == nullptr || !model.is_lag) return;
  const Vector means = solver->solve(times(model.x, state.coefficients) + model.offset);
  for (const SparseView& w : design_.weights) lagged_trends_.push_back(cleared(multiply(w, means)));
}

Block LatentResiduals::solved(Block x) const {
  if (solver_ != nullptr) solver_->solve_in_place(x, false);
  return x;
}

// The response with b at its maximum too. That leaves its change in `coefficients`.
Response LatentResiduals::fitted_to(const Forcing& forcing, Matrix& coefficients) const {
  Response response = working_.respond(forcing, {}, {1e-4, 1e-4});
  coefficients =
      times(state_.covariance, unpacked(cross(columns_, response.innovations))) / square(at_.sigma);
  const Index k = coefficients.rows();
  const auto add = [&](Block& sum, const Matrix& columns) {
    const Block moved = pack(times(columns.leftCols(k), coefficients), 0);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += moved[i];
  };
  add(response.innovations, responses_.innovations);
  add(response.effects, responses_.effects);
  return response;
}

// A column of the innovations' space, less what X and the effects take up of it.
Vector LatentResiduals::cleared(const Vector& column) const {
  Matrix coefficients;
  const Vector effects = lane_of(fitted_to({{}, pack(column, 0)}, coefficients).effects, 0);
  Vector rest = column + times(columns_, coefficients.col(0));
  if (const LatentEffects* const all = design_.model.effects) {
    rest += multiply(view(all->outer()), effects) +
            filtered(design_.weights, at_.rho, multiply(view(all->inner()), effects));
  }
  return rest;
}

LatentResiduals::Residuals LatentResiduals::observed() const {
  return {in_all_lanes(state_.innovations),
          prior_ ? prior_->root_times(in_all_lanes(state_.effects)) : Block()};
}

// The residuals of the least-squares problem, when each of its rows has a standard normal error.
LatentResiduals::Residuals LatentResiduals::drawn(const Index block) const {
  Forcing forcing{
      {}, keyed_normals(row_signs_, 3 * block), Block(site_precisions_.size(), Lanes{})};
  for (Lanes& value : forcing.outer) value = at_.sigma * value;
  const Block of_sites = keyed_normals(row_signs_, 3 * block + 1);
  for (Index j = 0; j < static_cast<Index>(design_.units.size()); ++j)
    forcing.pulls[j] = std::sqrt(site_precisions_[j]) * of_sites[design_.units[j]];
  const Block of_prior = keyed_normals(effect_signs_, 3 * block + 2);
  if (prior_) forcing.effect_pulls = prior_->transposed_root_times(of_prior);
  Matrix coefficients;
  Response response = fitted_to(forcing, coefficients);
  Residuals residuals{std::move(response.innovations), {}};
  if (prior_) residuals.standard_effects = prior_->root_times(response.effects);
  for (std::size_t j = 0; j < of_prior.size(); ++j) residuals.standard_effects[j] -= of_prior[j];
  return residuals;
}

// Each row's term of the score of each rho, times sigma^2 and before it is centred.
std::vector<Block> LatentResiduals::lag_scores(const Block& innovations) const {
  if (solver_ == nullptr) return {};
  const Block disturbances = solved(innovations);
  std::vector<Block> scores;
  for (std::size_t k = 0; k < design_.weights.size(); ++k) {
    Block& score = scores.emplace_back(multiply(design_.weights[k], disturbances));
    for (Index i = 0; i < static_cast<Index>(score.size()); ++i) {
      const double trend = lagged_trends_.empty() ? 0 : lagged_trends_[k][i];
      score[i] = innovations[i] * (score[i] + broadcast(trend));
    }
  }
  return scores;
}

// The mean of each of those terms under the working model, with a column for each rho.
Matrix LatentResiduals::lag_score_centres() const {
  const Index rhos = at_.rho.size();
  Matrix centres = Matrix::Zero(columns_.rows(), rhos);
  for (Index block = 0; block < kCentringBlocks && rhos > 0; ++block) {
    const std::vector<Block> scores = lag_scores(drawn(kMostResidualBlocks + block).innovations);
    for (Index j = 0; j < rhos; ++j)
      centres.col(j) += unpacked(scores[j]).rowwise().sum() / real(kCentringBlocks * kLanes);
  }
  return centres;
}

ProbedMatrix LatentResiduals::robust_covariance(const Matrix& covariance,
                                                const Matrix& slopes_in_rho,
                                                const Grouping* const clusters,
                                                const Matrix& to_coefficients) const {
  const Index n = columns_.rows();
  const Index rhos = at_.rho.size();
  const Index k = columns_.cols();
  const Index size = rhos + k;
  const Matrix centres = lag_score_centres();
  // From the scores to the estimates, in units in which the model's covariance is the identity.
  Matrix influence = Matrix::Zero(size, size);
  influence.topLeftCorner(rhos, rhos) = covariance.topLeftCorner(rhos, rhos);
  influence.bottomLeftCorner(k, rhos) = times(slopes_in_rho, covariance.topLeftCorner(rhos, rhos));
  influence.bottomRightCorner(k, k) = state_.covariance;
  const Matrix white = whitener(covariance.topLeftCorner(size, size));
  influence = times(white, influence) / square(at_.sigma);
  const auto meats = [&](const Block& innovations, const int lanes) {
    const std::vector<Block> of_lags = lag_scores(innovations);
    std::vector<Matrix> results;
    for (int lane = 0; lane < lanes; ++lane) {
      Matrix scores(n, size);
      for (Index j = 0; j < rhos; ++j) scores.col(j) = lane_of(of_lags[j], lane) - centres.col(j);
      scores.rightCols(k) = lane_of(innovations, lane).asDiagonal() * columns_;
      scores.leftCols(rhos).rowwise() -= scores.leftCols(rhos).colwise().mean().eval();
      if (clusters != nullptr) scores = clusters->sums(scores);
      results.push_back(sandwich(influence, cross(scores, scores)));
    }
    return results;
  };
  const double affordable = std::min(4e6 / real(n), 2e7 / square(real(size))) / kLanes;
  const auto blocks = static_cast<Index>(Interval{4, kMostResidualBlocks}.clamp(affordable));
  std::vector<std::vector<Matrix>> drawn_meats(blocks);
  Progress progress("Standard errors", blocks);
  parallel_columns(n, blocks, [&](const Index block) {
    drawn_meats[block] = meats(drawn(block).innovations, kLanes);
    progress.advance();
  });
  const double draws = real(blocks * kLanes);
  const Matrix unseen = kLeastShownShare * Matrix::Identity(size, size);
  Matrix expected = unseen;
  for (const std::vector<Matrix>& some : drawn_meats) {
    for (const Matrix& meat : some) expected += meat / draws;
  }
  const Matrix scale = inverse_root(expected);
  const Matrix ratio = sandwich(scale, meats(observed().innovations, 1)[0] + unseen);
  const Matrix loadings = times(covariance.leftCols(size), white.transpose());
  ProbedMatrix result{covariance + sandwich(loadings, ratio - Matrix::Identity(size, size))};
  // For a response that shows only a class, the ratio understates the variance of a high rho.
  if (rhos > 0 && design_.model.outcome.scale() == Outcome::Scale::kOne)
    result.matrix = with_model_as_floor(result.matrix, covariance, rhos);
  if (clusters == nullptr) return result;

  Matrix shown = times(loadings.topRows(size), scale);
  shown.bottomRows(k) = times(to_coefficients, shown.bottomRows(k));
  result.df = drawn_df(drawn_meats, unseen, shown).cwiseMin(real(clusters->levels() - 1));
  return result;
}

// The scores of the other parameters are control variates: each statistic is judged given those.
Vector LatentResiduals::deviates(const std::vector<ResidualTest>& tests,
                                 const std::vector<bool>& held) const {
  const LatentModel& model = design_.model;
  Vector trend = times(model.x, state_.coefficients) + model.offset;
  if (model.is_lag && solver_ != nullptr) trend = solver_->solve(trend);
  std::vector<Block> lagged_trends;
  for (const ResidualTest& test : tests) {
    Vector lagged = multiply(test.weights, trend);
    if (!model.is_lag) lagged = filtered(design_.weights, at_.rho, lagged);
    lagged_trends.push_back(test.is_lag ? in_all_lanes(cleared(lagged)) : Block());
  }
  const auto statistics = [&](const Residuals& residuals) {
    const Block& e = residuals.innovations;
    Block all;
    for (std::size_t j = 0; j < tests.size(); ++j) {
      all.push_back(dot(e, multiply(tests[j].weights, e)));
      if (tests[j].is_lag) all.back() += dot(e, lagged_trends[j]);
    }
    const Block ones(e.size(), broadcast(1));
    const std::vector<Block> of_lags = lag_scores(e);
    for (std::size_t k = 0; k < of_lags.size(); ++k) {
      if (!held[k]) all.push_back(dot(of_lags[k], ones));
    }
    if (!held[at_.sigma_place()]) all.push_back(dot(e, e));
    if (!prior_) return unpacked(all);
    const Block& standard = residuals.standard_effects;
    for (const LatentEffects::Term& term : model.effects->terms()) {
      const Block own(standard.begin() + term.first, standard.begin() + term.first + term.levels);
      all.push_back(dot(own, own));
    }
    for (const SparseView& w : model.effects->links())
      all.push_back(dot(standard, multiply(w, standard)));
    return unpacked(all);
  };
  const Vector seen = statistics(observed()).col(0);
  Matrix samples(kMostResidualBlocks * kLanes, seen.size());
  Progress progress("Testing the residuals", kMostResidualBlocks);
  parallel_columns(columns_.rows(), kMostResidualBlocks, [&](const Index block) {
    samples.middleRows(block * kLanes, kLanes) = statistics(drawn(block)).transpose();
    progress.advance();
  });
  samples.rowwise() -= seen.transpose();
  const auto count = static_cast<Index>(tests.size());
  const LeastSquares given(
      join({Vector::Ones(samples.rows()), samples.rightCols(seen.size() - count)}));
  const Vector spreads = given.residuals(samples.leftCols(count)).colwise().norm() /
                         std::sqrt(real(samples.rows() - given.rank()));
  return -given.coefficients(samples.leftCols(count)).row(0).transpose().cwiseQuotient(spreads);
}

// What some effects add to the latent values.
Block LatentResiduals::carried(const Block& effects) const {
  const LatentEffects& all = *design_.model.effects;
  Block latent = solved(multiply(view(all.outer()), effects));
  const Block inner = multiply(view(all.inner()), effects);
  for (std::size_t i = 0; i < latent.size(); ++i) latent[i] += inner[i];
  return latent;
}

Vector LatentResiduals::effect_variances() const {
  Matrix variances(columns_.rows(), working_.spread_blocks());
  std::vector<Block> starts = state_.probe_effects;
  parallel_columns(variances.rows(), variances.cols(), [&](const Index block) {
    working_.spread(block, starts[block], [&](const Response& left, const Response& right) {
      const Block first = carried(left.effects);
      const Block second = &left == &right ? first : carried(right.effects);
      for (Index i = 0; i < variances.rows(); ++i)
        variances(i, block) = lane_sum(first[i] * second[i]);
    });
  });
  return variances.rowwise().sum().cwiseMax(0);
}

}  // namespace semisar
