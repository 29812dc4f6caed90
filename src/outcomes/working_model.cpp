#include "outcomes/working_model.h"

#include "dense/least_squares.h"
#include "dense/small_cholesky.h"
#include "mean/cross_products.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kMaxEffectSteps = 500;

// A column of the identity for each of the units, and then -C.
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

// Adds a multiple of x to a sum. Either may be empty, and so zero.
void add_block(Block& sum, const Lanes& multiple, const Block& x) {
  if (x.empty()) return;
  if (sum.empty()) sum.assign(x.size(), Lanes{});
  vectorised([&] {
    for (std::size_t i = 0; i < x.size(); ++i) sum[i] += multiple * x[i];
  });
}

void add_block(Block& sum, const double multiple, const Block& x) {
  add_block(sum, broadcast(multiple), x);
}

// sum + m x, which is empty if both are zero.
Block plus_product(const Block& sum, const Sparse& m, const Block& x) {
  if (m.nonZeros() == 0 || x.empty()) return sum;
  Block result = multiply(view(m), x);
  add_block(result, 1, sum);
  return result;
}

void add_transposed_product(Block& sum, const double multiple, const Sparse& m, const Block& x) {
  vectorised([&] {
    for (Index i = 0; i < m.rows(); ++i) add_row(m, i, multiple * x[i], sum.data());
  });
}

}  // namespace

Response Responses::combined(const MatrixRef& coefficients) const {
  const auto of = [&](const Matrix& columns) {
    return pack(times(columns.leftCols(coefficients.rows()), coefficients), 0);
  };
  return {of(unknowns), of(effects), of(innovations), {}};
}

LatentDesign::LatentDesign(const LatentModel& of, const Weights& w, std::vector<int> unknown)
    : model(of),
      weights(w),
      transposed_weights(w),
      units(std::move(unknown)),
      loadings(loadings_of(units, of.dummies)),
      transposed_loadings(transpose(view(loadings))),
      precision(w, view(loadings)) {}

WorkingModel::WorkingModel(const LatentDesign& design, const LatentParameters& at,
                           const EffectPrior* const prior, const Vector& site_precisions)
    : design_(design),
      at_(at),
      prior_(prior),
      factor_(design.precision.factor(at.rho, at.sigma, site_precisions)),
      is_definite_(factor_.pivots_positive()) {
  if (!is_definite_ || prior == nullptr) return;
  is_probed() ? set_preconditioner(site_precisions) : invert_complement();
}

Forcing WorkingModel::as_trend(Block trend) const {
  Forcing forcing;
  (design_.model.is_lag ? forcing.outer : forcing.inner) = std::move(trend);
  return forcing;
}

Response WorkingModel::given_effects(const Forcing& forcing, Block effects) const {
  const double precision = 1 / square(at_.sigma);
  const Weights& transposed = design_.transposed_weights.views();
  const bool has_effects = prior_ != nullptr;
  Block columns =
      has_effects ? plus_product(forcing.outer, this->effects().outer(), effects) : forcing.outer;
  const Block inner =
      has_effects ? plus_product(forcing.inner, this->effects().inner(), effects) : forcing.inner;
  if (!inner.empty()) add_block(columns, 1, filtered(design_.weights, at_.rho, inner));
  if (columns.empty()) columns.assign(design_.loadings.rows(), Lanes{});

  Response response{{}, std::move(effects), {}, {}};
  Block work = filtered(transposed, at_.rho, columns);
  multiply(view(design_.transposed_loadings), work, response.unknowns);
  for (Lanes& value : response.unknowns) value = precision * value;
  add_block(response.unknowns, 1, forcing.pulls);
  factor_.solve(response.unknowns.data(), false);
  multiply(view(design_.loadings), response.unknowns, work);
  response.innovations = filtered(design_.weights, at_.rho, work);
  add_block(response.innovations, -1, columns);
  if (!has_effects) return response;

  response.descent = forcing.effect_pulls;
  add_block(response.descent, -1,
            prior_->transposed_root_times(prior_->root_times(response.effects)));
  add_transposed_product(response.descent, precision, this->effects().outer(),
                         response.innovations);
  if (this->effects().inner().nonZeros() > 0) {
    add_transposed_product(response.descent, precision, this->effects().inner(),
                           filtered(transposed, at_.rho, response.innovations));
  }
  return response;
}

// H = L D L' comes from its products with the unit vectors, and the root is L^-T D^-1/2.
void WorkingModel::invert_complement() {
  const Index size = effects().size();
  Matrix complement(size, size);
  parallel_columns(design_.loadings.rows(), block_count(size), [&](const Index block) {
    Block units(size);
    fill_unit_vectors(block, units);
    unpack(given_effects({}, std::move(units)).descent, block, complement);
  });
  complement = -complement;
  is_definite_ = complement.allFinite() && factor_skipping(complement, Vector::Zero(size));
  if (!is_definite_) return;
  log_determinant_ = -complement.diagonal().array().log().sum();
  root_ = complement.diagonal().cwiseSqrt().asDiagonal();
  for (Index column = 0; column < size; ++column) {
    for (Index j = column - 1; j >= 0; --j) {
      root_(j, column) = -complement.col(j)
                              .segment(j + 1, column - j)
                              .dot(root_.col(column).segment(j + 1, column - j));
    }
  }
}

// Without feedback, a row tells its effect 1 / (sigma^2 + 1 / tau).
void WorkingModel::set_preconditioner(const Vector& site_precisions) {
  Vector shown = Vector::Constant(design_.loadings.rows(), 1 / square(at_.sigma));
  for (std::size_t j = 0; j < design_.units.size(); ++j) {
    const double tau = site_precisions[static_cast<Index>(j)];
    shown[design_.units[j]] = tau / (1 + tau * square(at_.sigma));
  }
  diagonal_ = Vector::Zero(effects().size());
  for (const Sparse* const part : {&effects().inner(), &effects().outer()}) {
    for (Index i = 0; i < part->rows(); ++i) {
      for (Sparse::InnerIterator it(*part, i); it; ++it)
        diagonal_[it.index()] += square(it.value()) * shown[i];
    }
  }
  const Vector& s = prior_->deviations();
  const Factor& factor = preconditioner_.emplace(
      effects().precision().factor(prior_->phi(), 1, diagonal_.cwiseProduct(s.cwiseAbs2())));
  is_definite_ = factor.pivots_positive();
  log_determinant_ = factor.log_abs_determinant() - 2 * s.array().log().sum();
}

Block WorkingModel::preconditioner_times(const Block& effects) const {
  Block product = prior_->transposed_root_times(prior_->root_times(effects));
  for (Index j = 0; j < diagonal_.size(); ++j) product[j] += diagonal_[j] * effects[j];
  return product;
}

// H^-1 for few effects, and K^-1 for many.
Block WorkingModel::preconditioned(Block descent) const {
  if (!is_probed()) {
    Matrix columns(root_.rows(), kLanes);
    unpack(descent, 0, columns);
    return pack(times(root_, cross(root_, columns)), 0);
  }
  const Vector& s = prior_->deviations();
  scale_rows(s, false, descent.data());
  preconditioner_.value().solve(descent.data(), false);
  scale_rows(s, false, descent.data());
  return descent;
}

// Conjugate gradients for K + share (H - K). The latent values move with each step of the effects.
void WorkingModel::iterate(Response& response, const Tolerance& tolerance,
                           const double share) const {
  Block direction;
  Lanes earlier{};
  Lanes enough{};
  for (int step = 0; step < kMaxEffectSteps; ++step) {
    Block next = preconditioned(response.descent);
    const Lanes left = dot(next, response.descent);
    if (step == 0) {
      const Lanes size = dot(response.effects, preconditioner_times(response.effects));
      enough = square(tolerance.reduction) * left + square(tolerance.floor) * size;
    }
    if (all_at_most(left, enough) || !std::isfinite(lane_sum(left))) return;
    add_block(next, quotient(left, earlier), direction);
    direction = std::move(next);
    Response moved = given_effects({}, direction);
    if (share != 1) {
      for (Lanes& value : moved.descent) value = share * value;
      add_block(moved.descent, share - 1, preconditioner_times(direction));
    }
    const Lanes length = quotient(left, -1.0 * dot(direction, moved.descent));
    add_block(response.unknowns, length, moved.unknowns);
    add_block(response.effects, length, moved.effects);
    add_block(response.innovations, length, moved.innovations);
    add_block(response.descent, length, moved.descent);
    earlier = left;
    checkpoint();
  }
  throw FitError(
      "The effects cannot be told apart, as when one factor all but repeats another. Use fewer "
      "terms in `effects`.");
}

Response WorkingModel::respond(const Forcing& forcing, const Block& start,
                               const Tolerance& tolerance) const {
  if (prior_ == nullptr) return given_effects(forcing, {});
  const bool is_warm = is_probed() && !start.empty();
  Response response = given_effects(forcing, is_warm ? start : Block(effects().size(), Lanes{}));
  if (!is_probed()) return given_effects(forcing, preconditioned(std::move(response.descent)));
  iterate(response, is_warm ? tolerance : Tolerance{tolerance.floor, 0});
  return response;
}

// The information is quadratic in the errors of a regressor's solution, and so needs few digits.
Responses WorkingModel::respond_to_trends(const MatrixRef& trends, const Vector& pulls,
                                          const Vector& known, std::vector<Block>& starts) const {
  const Index count = trends.cols();
  const Index size = prior_ == nullptr ? 0 : effects().size();
  Responses all{unfilled(design_.loadings.cols(), count), Matrix(size, count),
                unfilled(trends.rows(), count), Matrix(size, count)};
  starts.resize(block_count(count));
  parallel_columns(trends.rows(), block_count(count), [&](const Index block) {
    Forcing forcing = as_trend(pack(trends, block));
    const bool is_last = block + 1 == block_count(count);
    const auto add_to_last = [&](Block& sum, const double multiple, const Vector& values) {
      if (!is_last || values.size() == 0) return;
      Lanes lane{};
      lane.set(static_cast<int>((count - 1) % kLanes), multiple);
      sum.resize(values.size(), Lanes{});
      for (Index i = 0; i < values.size(); ++i) sum[i] += values[i] * lane;
    };
    add_to_last(forcing.pulls, 1, pulls);
    add_to_last(forcing.inner, -1, known);
    Response response =
        respond(forcing, starts[block], is_last ? Tolerance{1e-3, 1e-8} : Tolerance{0.02, 1e-4});
    unpack(response.unknowns, block, all.unknowns);
    unpack(response.effects, block, all.effects);
    unpack(response.innovations, block, all.innovations);
    unpack(response.descent, block, all.descent);
    starts[block] = std::move(response.effects);
  });
  return all;
}

Index WorkingModel::spread_blocks() const {
  if (prior_ == nullptr) return 0;
  return is_probed() ? static_cast<Index>(effects().probes().size()) : block_count(root_.cols());
}

// A probe times a power of the diagonal of K, by which its errors become correlations.
Block WorkingModel::scaled_probe(const Index block, const double power) const {
  Block probe = effects().probes()[block];
  for (Index j = 0; j < diagonal_.size(); ++j)
    probe[j] = std::pow(diagonal_[j] + 1 / square(prior_->deviations()[j]), power) * probe[j];
  return probe;
}

void WorkingModel::spread(const Index block, Block& start, const SpreadUse& use) const {
  if (!is_probed()) {
    const Response both = given_effects({}, pack(root_, block));
    use(both, both);
    return;
  }
  const Response right = respond({{}, {}, {}, scaled_probe(block, 0.5)}, start, {0.02, 1e-6});
  start = right.effects;
  use(given_effects({}, scaled_probe(block, -0.5)), right);
}

Vector WorkingModel::slopes(const Response& left, const Response& right, const Block& inner) const {
  Vector result = Vector::Zero(at_.size());
  Block lagged = multiply(view(design_.loadings), right.unknowns);
  add_block(lagged, -1,
            prior_ == nullptr ? inner : plus_product(inner, effects().inner(), right.effects));
  for (Index k = 0; k < at_.rho.size(); ++k) {
    result[k] = lane_sum(
        sweep(design_.weights[k], lagged.data(),
              [e = left.innovations.data()](const Index i, const Lanes& lag, Sums<Lanes>& sums) {
                sums.first += e[i] * lag;
              })
            .first);
  }
  result[at_.sigma_place()] = lane_sum(dot(left.innovations, right.innovations));
  result /= square(at_.sigma);
  if (prior_ != nullptr)
    result.tail(at_.prior.size()) = prior_->slopes(left.effects, right.effects);
  return result;
}

// log|H| - log|K| is the integral over t of tr{(K + t (H - K))^-1 (H - K)}, by Gauss's rule.
double WorkingModel::log_effects_determinant(const bool is_rough) const {
  if (prior_ == nullptr || !is_probed() || is_rough) return log_determinant_;
  constexpr std::array<std::array<double, 2>, 4> kNodes{{{0.0694318442, 0.1739274226},
                                                         {0.3300094782, 0.3260725774},
                                                         {0.6699905218, 0.3260725774},
                                                         {0.9305681558, 0.1739274226}}};
  Vector sums = Vector::Zero(spread_blocks());
  parallel_columns(design_.loadings.rows(), spread_blocks(), [&](const Index block) {
    for (const auto& [share, weight] : kNodes) {
      Block right = scaled_probe(block, 0.5);
      Response response{{}, Block(right.size(), Lanes{}), {}, right};
      iterate(response, kTight, share);
      add_block(right, -1, preconditioner_times(response.effects));
      sums[block] += weight / share * lane_sum(dot(scaled_probe(block, -0.5), right));
    }
  });
  return log_determinant_ + sums.sum();
}

}  // namespace semisar
