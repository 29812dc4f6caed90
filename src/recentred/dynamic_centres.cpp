#include "recentred/dynamic_centres.h"

#include <numeric>
#include <utility>

#include "dense/least_squares.h"
#include "network/colouring.h"
#include "recentred/recentred_score.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"
#include "runtime/random.h"

namespace semisar {
namespace {

using Parameter = DynamicTraces::Parameter;

constexpr Index kDegree = 63;
constexpr int kColours = 256;
constexpr double kRounding = 1e-12;
constexpr std::uint64_t kSeed = 1U << 23U;  // apart from other probes

SeriesBasis basis_of(System& system) {
  system.range().widen_near(0.95 / system.network().norm_bound());
  return {system.network(), system.range().spectrum()};
}

// On a large map, units that lie far apart share a vector, with random signs.
Matrix polynomial_diagonals(const SeriesBasis& basis, const Network& network) {
  const Index n = network.size();
  const bool shared = takes(FastPath::kProbedScore, n > kExactUnits);
  std::vector<int> colours(n);
  std::iota(colours.begin(), colours.end(), 0);
  if (shared) colours = spread_colours(view(Sparse(network.w() + network.wt())), kColours);
  const Index blocks = block_count(shared ? kColours : n);
  Matrix diagonals(n, kDegree + 1);
  Progress progress("Recentring", blocks);
  parallel_for(blocks, [&](const Index block) {
    Block z(n, Lanes{});
    std::vector<int> units;
    for (int i = 0; i < n; ++i) {
      if (colours[i] / kLanes != block) continue;
      z[i].set(colours[i] % kLanes, RandomStream(kSeed, i).sign());
      units.push_back(i);
    }
    basis.for_each_polynomial(z, false, kDegree, [&](const Index k, const Block& image) {
      for (const int i : units) diagonals(i, k) = lane_sum(z[i] * image[i]);
    });
    progress.advance();
  });
  return diagonals;
}

}  // namespace

// With h the units' shares of the case weights, period effects take h'f(W) from the diagonal.
DynamicCentres::DynamicCentres(DynamicTraces& traces)
    : traces_(traces),
      panel_(*traces.transform().regression().panel),
      basis_(basis_of(traces.system())),
      diagonals_(polynomial_diagonals(basis_, traces.system().network())),
      lost_(Matrix::Zero(diagonals_.rows(), kDegree + 1)) {
  const Effects* const periods = traces.transform().effects_of_copy();
  if (periods == nullptr) return;
  if (periods->rank() > 1) throw std::logic_error("The robust dynamic score needs plain periods.");
  leverages_ = panel_.by_period(traces.transform().regression().constant()).col(0).cwiseAbs2();
  leverages_ /= leverages_.sum();
  basis_.for_each_polynomial(
      pack(leverages_, 0), true, kDegree,
      [&](const Index k, const Block& image) { lost_.col(k) = lane_of(image, 0); });
}

// The coefficients of the lag sums of C_j, in a column for each lag.
Matrix DynamicCentres::expanded(const Vector& theta, const Index j) const {
  return basis_.expand(
      [&](const std::complex<double> w) {
        const DynamicTraces::LagSums rows = traces_.lag_sums(theta, w);
        Eigen::VectorXcd values(panel_.periods());
        for (Index s = 0; s < values.size(); ++s) values[s] = rows[s][j];
        return values;
      },
      kDegree);
}

// The squared residuals have the expectation (Q o Q) times the variances, so this multiplies a
// table of units by periods by the inverse of that. Two periods say nothing of how a variance
// changes.
Matrix DynamicCentres::unmixed(Matrix diagonal) const {
  const double centring = traces_.centring();
  const Vector means = diagonal.rowwise().mean();
  diagonal.colwise() -= means;
  diagonal *= centring < 0.5 ? 1 / (1 - 2 * centring) : 0;
  diagonal.colwise() += means / (1 - centring);
  if (leverages_.size() == 0) return diagonal;
  const Vector divisors = 1 - 2 * leverages_.array();
  const Vector direction = leverages_.cwiseQuotient(divisors);
  const Matrix along = cross(direction, diagonal) / (1 + direction.dot(leverages_));
  return divisors.cwiseInverse().asDiagonal() * diagonal - times(direction, along);
}

// The diagonal of Q C_j is shifted to its exact trace, which makes up for the series' last terms.
Matrix DynamicCentres::at(const Vector& theta, const Vector& singles) const {
  const Index periods = panel_.periods();
  const double centring = traces_.centring();
  const Matrix within = diagonals_ - lost_;
  Matrix centres(panel_.units().rows(), Parameter::kParameters);
  for (Index j = 0; j < Parameter::kParameters; ++j) {
    const Matrix sums = expanded(theta, j);
    Matrix by_period = (-centring * sums.rowwise().reverse()).colwise() + sums.col(0);
    if (j == Parameter::kSerial)
      by_period -= centring * (sums.colwise() - sums.rowwise().sum() / real(periods));
    Matrix diagonal = times(within, by_period);
    diagonal.array() += (singles[j] - diagonal.sum()) / real(diagonal.size());
    centres.col(j) = panel_.by_row(unmixed(std::move(diagonal)));
  }
  return centres;
}

// With v = x_t + tau u_t-1 + eta W u_t-1, the process is W u_t = G v and u_t = v + rho W u_t. The
// transpose runs backwards in time.
Operator DynamicCentres::between_units(const Vector& theta, const Index j) const {
  const Index n = panel_.units().levels();
  const Index periods = panel_.periods();
  RowMatrix own = times(diagonals_, expanded(theta, j));
  for (Index s = periods - 1; s > 0; --s) own.col(s) -= own.col(s - 1);
  // The effect of a unit on itself fades with the lag, until only rounding errors are left.
  const double least =
      takes(FastPath::kFadedLags, true) ? kRounding * own.cwiseAbs().maxCoeff() : 0;
  Index lags = periods;
  while (lags > 1 && own.col(lags - 1).cwiseAbs().maxCoeff() <= least) --lags;
  const Operator g =
      lag_operator(traces_.system(), theta[j == Parameter::kLambda ? j : Parameter::kRho], 1e-6);
  const Operator op = [=, &panel = panel_](Block& x, const bool transposed) {
    const auto row = [&](const Index i, const Index step) {
      return panel.row(i, transposed ? periods - 1 - step : step);
    };
    Block result(x.size(), Lanes{});
    Block level(n, Lanes{});
    Block lagged(n, Lanes{});
    for (Index t = 0; j != Parameter::kSerial && t < periods; ++t) {
      for (Index i = 0; i < n; ++i) {
        if (j == Parameter::kTau || j == Parameter::kEta)
          result[row(i, t)] = j == Parameter::kTau ? level[i] : lagged[i];
        const Lanes carried =
            theta[Parameter::kTau] * level[i] + theta[Parameter::kEta] * lagged[i];
        lagged[i] = level[i] = j == Parameter::kLambda ? x[row(i, t)] : x[row(i, t)] + carried;
      }
      g(lagged, transposed);
      for (Index i = 0; i < n; ++i) {
        level[i] += theta[Parameter::kRho] * lagged[i];
        if (j == Parameter::kRho || j == Parameter::kLambda) result[row(i, t)] = lagged[i];
        Lanes own_part{};
        for (Index s = 0; s < std::min(t + 1, lags); ++s) own_part += own(i, s) * x[row(i, t - s)];
        result[row(i, t)] -= own_part;
      }
    }
    x.swap(result);
  };
  const Vector* const scales = traces_.transform().regression().scales;
  return scales == nullptr ? op : rescaled(op, *scales);
}

}  // namespace semisar
