#include "several/joint_data.h"

#include <algorithm>
#include <cmath>

#include "network/products.h"
#include "recentred/recentred_score.h"
#include "runtime/errors.h"
#include "runtime/parallel.h"

namespace semisar {

namespace {

// The probes' standard error in an estimate, as a share of its own.
constexpr double kProbeShare = 0.01;

std::vector<SparseView> transposes(const SpatialTerms& terms) {
  std::vector<SparseView> matrices;
  for (const SpatialTerm& term : terms) matrices.push_back(term.system->network().wt());
  return matrices;
}

// The sum of the products of the entries that two matrices have in the same places.
double inner_product(const SparseView& a, const SparseView& b) {
  Vector sums = Vector::Zero(chunk_count(a.rows()));
  parallel_rows(a.rows(), [&](const Index begin, const Index end) {
    double sum = 0;
    for (Index i = begin; i < end; ++i) sum += a.row(i).dot(b.row(i));
    sums[begin / kChunkRows] = sum;
  });
  return sums.sum();
}

}  // namespace

JointData::JointData(const Regression& regression, const SpatialTerms& terms, const Route route,
                     const WithinTransform::CaseWeights case_weights)
    : regression_(regression),
      transform_(regression, terms, case_weights),
      lags_(transform_.terms().lags()),
      lagged_(regression.lags(terms)),
      columns_(regression.within(
          join({regression.x, evaluated(regression.response - regression.offset), lagged_}))),
      coordinates_(condensed(columns_)),
      pair_(full_rank(coordinates_.leftCols(regression.x.cols()), kRegressorAbsorbed)
                .residuals(coordinates_.rightCols(1 + count()))),
      row_probes_(probe_key(regression)),
      // The units of a period are in the order of the weights, whatever that of the rows.
      unit_probes_(!transform_.by_period()
                       ? row_probes_
                       : KeyedProbes(Vector::LinSpaced(regression.panel->units().levels(), 0, 1))),
      system_(transposes(lags_), lags_.weights(), route, unit_probes_,
              transform_.by_period() ? nullptr : regression.scales),
      products_(count(), count()),
      gram_(count(), count()),
      mean_sums_(count()),
      errors_(Vector::Zero(count())) {
  for (Index k = 0; k < count(); ++k) {
    const Network& network = lags_[k].system->network();
    mean_sums_[k] = network.w().sum() / real(network.size());
    for (Index j = 0; j <= k; ++j) {
      products_(j, k) = products_(k, j) = inner_product(lags_[j].weights(), network.wt());
      gram_(j, k) = gram_(k, j) = inner_product(lags_[j].weights(), network.w());
    }
    if (is_free()) require_lag_variation(pair_.col(1 + k).norm(), lagged_.col(k));
  }
  if (!is_free()) return;
  const LeastSquares lags =
      full_rank(pair_.rightCols(count()),
                "One lag of the response is a combination of the others and the regressors, so the "
                "rho cannot "
                "be told apart. Use fewer matrices, or fewer terms in `rho`.");
  regression.require_error_variance(lags.residuals(pair_.col(0)).norm());
}

double JointData::variance(const Vector& rho) const {
  return (pair_.col(0) - times(pair_.rightCols(count()), rho)).squaredNorm() / df();
}

// The traces of G_k and of their products are roughly those of W_k V and of W_j W_k, times powers
// of this.
double JointData::growth(const Vector& rho) const {
  return 1 / (1 - std::min(square(rho.dot(mean_sums_)), 0.99));
}

Vector JointData::start() {
  Vector rho = Vector::Zero(count());
  if (!is_free()) {
    for (Index k = 0; k < count(); ++k) rho[k] = lags_[k].fixed.value();
    regression_.require_error_variance(std::sqrt(variance(rho) * df()));
    if (system_.move_to(rho) || (system_.try_exact() && system_.move_to(rho))) return rho;
    throw RangeError(
        "These values of `rho` are outside the admissible region: on the way to them from zero, I "
        "- "
        "sum(rho W) becomes singular, so the model has no stable solution. For row-standardised "
        "weights, it is enough that their sizes sum to less than one.");
  }
  const MatrixRef lags = pair_.rightCols(count());
  const Matrix traces = transform_.copies() * (products_ + gram_) / 2;
  for (int step = 0; step < 40; ++step) {
    const Matrix rough = cross(lags, lags) + variance(rho) * growth(rho) * traces;
    rho += (times(inverse_positive(rough), cross(lags, pair_.col(0))) - rho) / (step == 0 ? 1 : 3);
  }
  require_finite(rho.sum());
  while (!system_.move_to(rho)) rho *= 0.9;
  return rho;
}

Matrix JointData::rough_information(const Vector& rho) const {
  const MatrixRef lags = pair_.rightCols(count());
  return cross(lags, lags) / variance(rho) +
         transform_.copies() * growth(rho) * (products_ + gram_) / 2;
}

Matrix JointData::rough_jacobian(const Vector& rho) const {
  const MatrixRef lags = pair_.rightCols(count());
  const Vector forms = cross(lags, pair_.col(0) - times(lags, rho)) / variance(rho);
  Matrix jacobian = cross(lags, lags) / variance(rho) - 2 / df() * times(forms, forms.transpose()) +
                    transform_.copies() * std::pow(growth(rho), 2) * products_;
  return inverse_positive(jacobian).allFinite() ? jacobian : rough_information(rho);
}

// The errors are judged in each estimate, and in the mean feedback.
void JointData::settle(const Vector& weights, const Matrix& information) {
  const Matrix inverse = inverse_positive(information);
  const Matrix combinations = join({Matrix::Identity(count(), count()), mean_sums_});
  const Vector errors = sandwich(combinations.transpose(), inverse).diagonal().cwiseSqrt();
  const Vector scales = (errors.array() > 0).select(errors.cwiseInverse() / kProbeShare, 0);
  const Vector of_units = transform_.by_period()
                              ? regression_.panel->units()
                                    .sums(transform_.time_shares().cwiseProduct(weights))
                                    .col(0)
                                    .eval()
                              : weights;
  const Matrix covariance =
      system_.settle({of_units, scales.asDiagonal() * cross(combinations, inverse)});
  errors_ = sandwich(inverse, covariance).diagonal().cwiseAbs().cwiseSqrt();
}

double JointData::lost_eigenvalue(const Vector& rho) const {
  double sum = 0;
  for (Index k = 0; k < count(); ++k) sum += rho[k] * lags_[k].lost_eigenvalue;
  return sum;
}

Vector JointData::traces(const bool settle, const Matrix& information) {
  if (settle) this->settle(Vector::Ones(regression_.response.size()), information);
  Vector traces = system_.diagonals().colwise().sum();
  if (transform_.invariant()) {
    for (Index k = 0; k < count(); ++k)
      traces[k] -= lags_[k].lost * lags_[k].lost_eigenvalue / (1 - lost_eigenvalue(system_.rho()));
    return transform_.copies() * traces;
  }
  const EffectProbes::Forms forms = [this, solver = system_.solver(1e-9)](Block v, const Block& u) {
    solver->solve_in_place(v, false);
    std::vector<Lanes> values;
    Block lagged;
    for (const SpatialTerm& term : lags_) {
      multiply(term.weights(), v, lagged);
      values.push_back(dot(u, lagged));
    }
    return values;
  };
  const double target =
      kProbeShare / 2 / std::sqrt(inverse_positive(information)(0, 0)) / transform_.copies();
  return transform_.copies() *
         (traces - transform_.lost_traces(count(), forms, 0, settle ? target : kInfinity).values);
}

Matrix JointData::diagonals_on_rows() {
  if (!transform_.by_period()) return system_.diagonals();
  return regression_.panel->units().spread(system_.diagonals());
}

std::vector<Operator> JointData::matrices(const double tolerance) {
  std::vector<Operator> operators(count());
  for (Index k = 0; k < count(); ++k) operators[k] = system_.image(k, tolerance);
  return operators;
}

Vector JointData::product(const Index k, const Vector& e, const double tolerance) {
  return transform_.on_rows(
      [&](const MatrixRef& x) {
        return multiply(lags_[k].weights(), system_.solver(tolerance)->solve(x));
      },
      e);
}

QuadraticForms JointData::forms() {
  const Index free = is_free() ? count() : 0;
  QuadraticForms plain;
  std::vector<Operator> operators = matrices(kProbeTolerance);
  operators.resize(free);
  plain.is_lag.assign(free, true);
  plain.traces = free == 0 ? Vector() : Vector(system_.diagonals().colwise().sum());
  if (const SpatialTerm& error = transform_.terms().error(); error.present()) {
    operators.push_back(lag_operator(*error.system, 0));
    plain.is_lag.push_back(false);
    plain.traces.conservativeResize(free + 1);
    plain.traces[free] = Sparse(error.weights()).diagonal().sum();
  }
  const TraceBudget budget = system_.trace_budget();
  plain.matrices = [operators] { return operators; };
  plain.image = [this](const Index k, const Vector& e) { return product(k, e, 1e-7); };
  plain.products = [operators, budget] {
    return operators.empty() ? Matrix() : probed_products(operators, budget);
  };
  plain.add_variances = [operators, budget](const Matrix& known) {
    return operators.empty() ? ProbedMatrix{known}
                             : add_transposed_traces(known, operators, 1, budget);
  };
  return within_forms(transform_, plain, 0);
}

double JointData::log_jacobian(const Vector& rho) {
  if (!transform_.invariant()) return kMissing;
  const auto [value, error] = system_.log_det();
  log_det_error_ = transform_.copies() * error;
  return transform_.copies() * (value - lags_.front().lost * std::log(1 - lost_eigenvalue(rho)));
}

void JointData::finish(const Vector& rho, SpatialFit& fit) const {
  fit.joint = {rho, errors_, log_det_error_, system_.route()};
  fit.mean = regression_.response - times(lagged_, rho) - fit.innovations;
}

}  // namespace semisar
