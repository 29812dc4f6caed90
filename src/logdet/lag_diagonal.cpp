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
constexpr double kReach = 0.1;  // of the distance to the nearer bound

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

void LagDiagonal::prepare(const double rho) {
  if (!is_exact() && !(std::abs(rho - centre_) <= reach_)) expand_around(rho);
  if (is_exact()) error_ = 0;
}

void LagDiagonal::expand_around(const double rho) {
  const Network& network = system_.network();
  const SeriesBasis basis(network, system_.range().spectrum());
  centre_ = rho;
  reach_ = kReach * basis.convergent().room(rho);
  const Index exact = 2 * affordable_depth(network, 2, 40 * network.links()) + 1;
  const Index degree =
      reach_ > 0 ? std::max(exact, degree_needed(basis, network, rho + std::copysign(reach_, rho)))
                 : kDiagonalMaxDegree + 1;
  gave_up_ = degree > kDiagonalMaxDegree;
  if (gave_up_) return;
  Matrix factors(degree + 1, 3);
  for (Index node = 0; node < 3; ++node) {
    const std::vector<Jet> c = basis.coefficients(rho + real(node - 1) * reach_, degree);
    for (Index k = 0; k <= degree; ++k) factors(k, node) = -c[k].slope;
  }
  nodes_.setZero(network.size(), 3);
  Vector samples(0);
  Block z;
  probe_until({target_, kDiagonalMaxBlocks}, [&](const Index first, const Index last) {
    Progress progress("Probing", last - first);
    samples.conservativeResize(last * kLanes);
    for (Index block = first; block < last; ++block) {
      probes_.fill(block, z);
      const Lanes sums = basis.probe_diagonals(z, factors, exact, weights_, nodes_);
      for (int lane = 0; lane < kLanes; ++lane) samples[block * kLanes + lane] = sums[lane];
      progress.advance();
    }
    return error_ = error_of_mean(samples);
  });
  gave_up_ = error_ > target_;
  nodes_ = nodes_ / real(samples.size()) + exact_part(basis, network, factors, exact);
  nodes_.rowwise() -= nodes_.colwise().mean().eval();
}

Vector LagDiagonal::at(const double rho) {
  if (is_exact()) return system_.direct_solver(rho)->diagonal_times(system_.network().w());
  const double t = (rho - centre_) / reach_;
  const double mean = -system_.log_det().at(rho).slope / real(nodes_.rows());
  return evaluated(((t * (t - 1) / 2) * nodes_.col(0) + (1 - t * t) * nodes_.col(1) +
                    (t * (t + 1) / 2) * nodes_.col(2) + Vector::Constant(nodes_.rows(), mean)));
}

}  // namespace semisar
