#include "logdet/system.h"

#include <algorithm>
#include <cstdio>
#include <utility>

#include "factor/dense_solver.h"
#include "logdet/eigen_logdet.h"
#include "logdet/series_logdet.h"
#include "logdet/sparse_logdet.h"
#include "network/links.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr Index kEigenUnits = 100;
constexpr Index kDenseUnits = 1000;
constexpr Index kAlwaysExactUnits = 4000;  // affordable even if the factor is full
constexpr double kCheapFlops = 3e8;
constexpr double kCheapFlopsPerLink = 100;
constexpr double kMaxIterations = 400;
constexpr double kEdge = 1e-7;  // how near to a bound, relatively, a search may go

// The promise is rho within 1% of its standard error, and standard errors and impacts within
// 0.1%. Impacts move with rho in proportion to its distance from zero or from the bound.
Tolerance tolerance_for(const double rho, const double standard_error, const double room) {
  const double distance = std::min(room, std::max(std::abs(rho), 0.1 * standard_error));
  const double shift = std::min(0.01 * standard_error, 7e-4 * distance);
  return {shift / square(standard_error), 1e-3 / square(standard_error), square(standard_error)};
}

}  // namespace

System::System(const SparseView& transposed_weights, const Route requested,
               const Vector* const scales)
    : network_(transposed_weights),
      scales_(network_.symmetrisable() ? nullptr : scales),
      range_(network_, [this]() -> const Factoriser& { return factoriser(); }),
      route_(requested),
      automatic_(requested == Route::kAuto) {}

System& System::similar() {
  if (scales_ == nullptr) return *this;
  if (!unscaled_) {
    unscaled_weights_ = conjugated_by(network_.wt(), *scales_);
    unscaled_ = std::make_unique<System>(view(unscaled_weights_), route_);
  }
  return *unscaled_;
}

bool System::factorisation_is_cheap() {
  const double cheap = kCheapFlops + kCheapFlopsPerLink * network_.links();
  if (network_.size() <= kAlwaysExactUnits) return true;
  if (network_.links() > kQuickOrderingLinks) {
    survey_ = network_.survey();
    if (survey_->flops > cheap) return false;
  }
  if (!factoriser_) factoriser_ = std::make_unique<Factoriser>(network_);
  return factoriser_->flops() <= cheap;
}

bool System::is_large_and_dense() const {
  return takes(FastPath::kDenseInverse, network_.size() > kDenseUnits && network_.is_dense());
}

// NOLINTBEGIN(misc-no-recursion): similar() has no scales, so a call is handed on only once
Route System::route() {
  if (scales_ != nullptr) return similar().route();
  if (route_ != Route::kAuto) return route_;
  const bool full =
      is_large_and_dense() && network_.symmetrisable() && network_.size() <= kAlwaysExactUnits;
  if (takes(FastPath::kEigenvalues, network_.size() <= kEigenUnits || full))
    return route_ = Route::kEigen;
  return route_ =
             takes(FastPath::kSeries, !factorisation_is_cheap()) ? Route::kSeries : Route::kSparse;
}

const Network& System::series_network() {
  if (route() != Route::kSeries || !is_scattered(network_)) return network_;
  if (!survey_) survey_ = network_.survey();
  if (!renumbered_) renumbered_.emplace(network_, survey_->order);
  // Rounding can decide a borderline symmetry, and the range was found for the original.
  const Network& copy = renumbered_->network();
  return copy.symmetrisable() == network_.symmetrisable() ? copy : network_;
}

// The cost of a fit by the sparse route, in the series' units of work, as measured on lattices,
// triangulations and nearest neighbours. Units in no spatial order slow all but the arithmetic.
double System::exact_work(const double flops) const {
  const double per_link = (renumbered_ ? 1000 : 400) * (network_.symmetrisable() ? 1 : 2);
  return per_link * network_.links() + flops / 3;
}

// A survey's forecast is rough. So once the series might be the slower route, the units are ordered
// for a factorisation, which gives its true cost.
bool System::series_may_spend(const double work) {
  if (!(work < kMaxSeriesWork)) return false;
  if (takes(FastPath::kSeries, !automatic_)) return true;
  if (!factoriser_ && survey_ && work < 1.5 * exact_work(survey_->flops / kSurveyExcess))
    return true;
  if (!factoriser_) factoriser_ = std::make_unique<Factoriser>(network_);
  return work < exact_work(factoriser_->flops());
}

const Factoriser& System::factoriser() {
  if (!factoriser_) factoriser_ = std::make_unique<Factoriser>(network_);
  factoriser_->prepare();
  return *factoriser_;
}

bool System::widen_near(const double rho) {
  if (!range_.widen_near(rho)) return false;
  log_det_.reset();
  return true;
}

void System::require(const double rho, const char* const name) {
  if (scales_ != nullptr) return similar().require(rho, name);
  while (!range_.known().contains(rho / (1 - kEdge / 2))) {
    if ((!log_det_ && range_.reach(rho)) || widen_near(rho)) continue;
    range_.widen_fully();
    std::array<char, 300> message{};
    std::snprintf(message.data(), message.size(),
                  "`%s` is %.6g, outside (%.6g, %.6g), the interval on which I - %s W is "
                  "invertible, so the model has no stable solution. Use a value inside it, or "
                  "estimate by maximum likelihood, which stays inside.",
                  name, rho, range_.known().lower, range_.known().upper, name);
    throw RangeError(message.data());
  }
}

LogDet& System::log_det() {
  if (scales_ != nullptr) return similar().log_det();
  if (log_det_) return *log_det_;
  if (route() == Route::kEigen) {
    Eigenvalues eigenvalues = all_eigenvalues(network_);
    range_.set_exact(real_extremes(eigenvalues));
    if (is_large_and_dense() && network_.symmetrisable())
      costly_eigenvalues_ =
          Eigen::Map<Eigen::VectorXcd>(eigenvalues.data(), network_.size()).real();
    return *(log_det_ = std::make_unique<EigenLogDet>(std::move(eigenvalues)));
  }
  // A norm can lie far above the largest eigenvalue, and a series converges slowly if it does.
  range_.widen_near(0.95 / network_.norm_bound());
  log_det_ =
      std::make_unique<SeriesLogDet>(series_network(), range_.spectrum(),
                                     [this](const double work) { return series_may_spend(work); });
  if (route_ == Route::kSparse)
    log_det_ = std::make_unique<SparseLogDet>(factoriser(), range_.searched(), std::move(log_det_));
  return *log_det_;
}

Interval System::trusted(const double rho) {
  if (scales_ != nullptr) return similar().trusted(rho);
  const auto inside = [](const Interval& ends) {
    return Interval{(1 - kEdge) * ends.lower, (1 - kEdge) * ends.upper};
  };
  const Interval trusted_range = log_det().trusted(rho);
  // A series is singular at the ends of its own range, which then holds zero.
  return (trusted_range.contains(0) ? inside(trusted_range) : trusted_range)
      .within(inside(range_.searched()));
}

bool System::refine(const double rho, const double standard_error, const double copies) {
  if (scales_ != nullptr) return similar().refine(rho, standard_error, copies);
  bool widened = false;
  while (widen_near(rho)) widened = true;
  const Tolerance whole = tolerance_for(rho, standard_error, range_.searched().room(rho));
  const Tolerance tolerance{whole.slope / copies, whole.curvature / copies,
                            whole.sensitivity * copies};
  Refinement outcome = log_det().refine(rho, tolerance);
  if (outcome == Refinement::kGaveUp) {
    route_ = Route::kSparse;
    log_det_ = std::make_unique<SparseLogDet>(factoriser(), range_.searched(), std::move(log_det_));
    outcome = log_det_->refine(rho, tolerance);
  }
  return widened || outcome != Refinement::kSettled;
}

Jet System::settled(const double rho, const double standard_error, const double copies) {
  while (refine(rho, standard_error, copies)) checkpoint();
  return log_det().at(rho);
}

Interval System::neighbourhood(const double centre, const double reach) {
  if (scales_ != nullptr) return similar().neighbourhood(centre, reach);
  require(centre);
  log_det();
  for (const double end : {centre - reach, centre + reach}) {
    while (widen_near(end)) checkpoint();
  }
  const Interval poles = range_.searched();
  const double position = logit_position(poles, centre).value;
  const Interval inner{from_logit(poles, std::min(position - 1, -7.0)),
                       from_logit(poles, std::max(position + 1, 7.0))};
  return Interval{centre - reach, centre + reach}.within(inner);
}

Interpolant System::curve(const Interval& range, const double standard_error) {
  for (const double end : {range.lower, range.upper}) {
    if (route() == Route::kSeries) settled(end, standard_error);
  }
  const LogDet& source = log_det();
  return Interpolant::adaptive(similar().range_.searched(), range,
                               [&source](const Vector& rhos) { return source.values(rhos); });
}

std::shared_ptr<const ExactSolver> System::direct_solver(const double rho) {
  if (rho != last_.rho && network_.size() <= kAlwaysExactUnits && !inverts_whole())
    std::swap(last_, earlier_);
  if (rho != last_.rho) {
    last_ = {};
    if (inverts_whole()) {
      last_.solver = std::make_shared<const DenseSolver>(network_, rho);
    } else {
      last_.solver = std::make_shared<const DirectSolver>(factoriser(), rho);
    }
    last_.rho = rho;
  }
  return last_.solver;
}

Vector System::lag_diagonal(const double rho, const double bearable) {
  if (scales_ != nullptr) return similar().lag_diagonal(rho, bearable);
  if (route() == Route::kSeries) {
    const Network& local = series_network();
    const Vector walked =
        SeriesBasis(local, range_.spectrum()).walked_diagonal(rho, bearable * local.norm_bound());
    if (walked.size() > 0)
      return series_copy() == nullptr ? walked : Vector(series_copy()->restored(walked));
  }
  return direct_solver(rho)->lag_diagonal();
}

std::shared_ptr<const Solver> System::solver(const double rho, const double tolerance) {
  if (scales_ != nullptr)
    return std::make_shared<const ScaledSolver>(similar().solver(rho, tolerance), *scales_);
  if (rho == last_.rho && is_large_and_dense()) return last_.solver;
  if (rho == 0 || route() == Route::kSeries || is_large_and_dense()) {
    auto iterative =
        std::make_shared<const IterativeSolver>(network_, rho, range_.spectrum(), tolerance);
    if (std::pow(iterative->rate(), kMaxIterations) < 1e-4) {
      if (rho == 0 || series_copy() == nullptr) return iterative;
      return std::make_shared<const RenumberedSolver>(*series_copy(), rho, range_.spectrum(),
                                                      tolerance);
    }
  }
  return direct_solver(rho);
}
// NOLINTEND(misc-no-recursion)

}  // namespace semisar
