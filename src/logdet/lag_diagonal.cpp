#include "logdet/lag_diagonal.h"

#include <algorithm>
#include <utility>

#include "dense/least_squares.h"
#include "logdet/series_basis.h"
#include "network/powers.h"
#include "network/walks.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr Index kDiagonalMaxDegree = 400;
constexpr Index kDiagonalMaxBlocks = 64;
// The nodes lie apart by these shares of the distance to the nearer bound. Between exact ones,
// interpolation moves an estimate by less than 1e-5 of that distance.
constexpr double kSeriesReach = 0.1;
constexpr double kExactReach = 0.03;
constexpr Index kInterpolatedUnits = 1000;

// The diagonals of high powers hardly differ among units, so this can be lenient.
Index degree_needed(const SeriesBasis& basis, const Network& network, const double rho) {
  const double bearable = network.norm_bound() / std::sqrt(real(network.size()));
  const std::vector<Jet> tails = basis.tails(rho, kDiagonalMaxDegree);
  const auto enough = [bearable](const Jet& tail) { return tail.slope <= bearable; };
  return std::find_if(tails.begin(), tails.end(), enough) - tails.begin();
}

// The part of the series that walks give exactly, for the first `count` rows of the factors.
Matrix exact_part(const SeriesBasis& basis, const Network& network, const Matrix& factors,
                  const Index count) {
  return times(power_diagonals(network, static_cast<int>(count - 1)),
               cross(basis.in_powers(count), factors.topRows(count)));
}

}  // namespace

LagDiagonal::LagDiagonal(System& system, const KeyedProbes& probes, Vector weights,
                         const double target)
    : system_(system.similar()), probes_(probes), weights_(std::move(weights)), target_(target) {}

// The nodes are found anew if they are not those of the route now in use, or do not reach rho.
void LagDiagonal::prepare(const double rho) {
  if (has_series_ == is_exact() || !(std::abs(rho - centre_) <= reach_)) expand_around(rho);
}

void LagDiagonal::expand_around(const double rho) {
  const Network& network = system_.network();
  const double room = SeriesBasis(network, system_.range().spectrum()).convergent().room(rho);
  centre_ = rho;
  reach_ = kSeriesReach * room;
  has_series_ = !is_exact() && room > 0 && expand_series();
  if (has_series_) return;
  gave_up_ = true;
  error_ = 0;
  nodes_.resize(0, 3);
  middle_.resize(0);
  reach_ = takes(FastPath::kInterpolatedDiagonal, network.size() > kInterpolatedUnits)
               ? kExactReach * std::clamp(room, 0.0, 1 / network.norm_bound())
               : 0;
}

// Returns whether the probes met their target. The exact nodes cost about two fits by likelihood.
bool LagDiagonal::expand_series() {
  const Network& network = system_.series_network();
  const Renumbered* const copy = system_.series_copy();
  const SeriesBasis basis(network, system_.range().spectrum());
  const Index walked = 2 * affordable_depth(network, 2, 40 * network.links()) + 1;
  const Index degree =
      std::max(walked, degree_needed(basis, network, centre_ + std::copysign(reach_, centre_)));
  if (degree > kDiagonalMaxDegree) return false;
  Matrix factors(degree + 1, 3);
  for (Index node = 0; node < 3; ++node) {
    const std::vector<Jet> c = basis.coefficients(centre_ + real(node - 1) * reach_, degree);
    for (Index k = 0; k <= degree; ++k) factors(k, node) = -c[k].slope;
  }

  nodes_.setZero(network.size(), 3);
  const Vector weights = copy != nullptr ? copy->moved(weights_) : weights_;
  const double block_work = real(degree) * (network.links() + 3 * real(network.size()));
  Vector samples(0);
  Block z;
  probe_until({target_, kDiagonalMaxBlocks}, [&](const Index first, const Index last) {
    Progress progress("Probing", last - first);
    samples.conservativeResize(last * kLanes);
    for (Index block = first; block < last; ++block) {
      probes_.fill(block, z);
      if (copy != nullptr) z = copy->moved(z);
      const Lanes sums = basis.probe_diagonals(z, factors, walked, weights, nodes_);
      for (int lane = 0; lane < kLanes; ++lane) samples[block * kLanes + lane] = sums[lane];
      progress.advance();
    }
    error_ = error_of_mean(samples);
    const double further = real(last) * (square(error_ / target_) - 1);
    return further > 0 && system_.series_may_spend(further * block_work / 2) ? error_ : 0;
  });
  if (error_ > target_) return false;
  nodes_ = nodes_ / real(samples.size()) + exact_part(basis, network, factors, walked);
  if (copy != nullptr) nodes_ = copy->restored(nodes_);
  nodes_.rowwise() -= nodes_.colwise().mean().eval();
  return true;
}

Vector LagDiagonal::exact(const double rho) { return system_.direct_solver(rho)->lag_diagonal(); }

Vector LagDiagonal::at(const double rho) {
  if (!has_series_ && nodes_.size() == 0) {
    if (reach_ == 0) return exact(rho);
    if (middle_.size() == 0) middle_ = exact(centre_);
    if (rho == centre_) return middle_;
    nodes_ = join({exact(centre_ - reach_), middle_, exact(centre_ + reach_)});
  }
  const double t = (rho - centre_) / reach_;
  const double mean = has_series_ ? -system_.log_det().at(rho).slope / real(nodes_.rows()) : 0;
  return evaluated(((t * (t - 1) / 2) * nodes_.col(0) + (1 - t * t) * nodes_.col(1) +
                    (t * (t + 1) / 2) * nodes_.col(2) + Vector::Constant(nodes_.rows(), mean)));
}

}  // namespace semisar
