#include "logdet/series_basis.h"

#include <array>
#include <utility>

#include "dense/least_squares.h"
#include "network/products.h"
#include "network/walks.h"
#include "runtime/monitor.h"

namespace semisar {

SeriesBasis::SeriesBasis(const Network& network, const Interval& spectrum)
    : network_(network),
      chebyshev_(network.symmetrisable()),
      centre_((spectrum.upper + spectrum.lower) / 2),
      radius_((spectrum.upper - spectrum.lower) / 2) {}

// With w = centre + radius * x, 1 - rho w = (1 - rho centre) (1 - beta x). For Chebyshev
// polynomials, log(1 - beta x) = -log(1 + s^2) - 2 sum_k s^k T_k(x) / k, with s as returned here.
Jet SeriesBasis::ratio(const double rho) const {
  const Jet beta = (radius_ * variable(rho)) / (1.0 - centre_ * variable(rho));
  return chebyshev_ ? beta / (1.0 + sqrt_of(1.0 - beta * beta)) : beta;
}

std::vector<Jet> SeriesBasis::coefficients(const double rho, const Index degree) const {
  const Jet s = ratio(rho);
  std::vector<Jet> c(degree + 1);
  if (chebyshev_) c[0] = log_of((1.0 - centre_ * variable(rho)) / (1.0 + s * s));
  Jet power{chebyshev_ ? -2.0 : -1.0};
  for (Index k = 1; k <= degree; ++k) {
    power = power * s;
    c[k] = (1 / real(k)) * power;
  }
  return c;
}

std::vector<Jet> SeriesBasis::tails(const double rho, const Index degree) const {
  const std::vector<Jet> c = coefficients(rho, degree + 1);
  std::vector<Jet> sums(degree + 1);
  // Second derivatives fall like k ratio^k, which the squared factor covers.
  sums[degree] = (1 / square(1 - std::abs(ratio(rho).value))) * magnitude(c[degree + 1]);
  for (Index k = degree; k > 0; --k) sums[k - 1] = sums[k] + magnitude(c[k]);
  return sums;
}

// The trapezoid rule around the circle, which for Chebyshev polynomials is flattened to a line.
Matrix SeriesBasis::expand(const SpectralFunction& f, const Index degree) const {
  const Index nodes = degree + 1;
  Matrix sums;
  for (Index j = 0; j < nodes; ++j) {
    const std::complex<double> turn = std::polar(1.0, kPi * (real(j) + 0.5) / real(nodes));
    const Eigen::VectorXcd values = f(centre_ + radius_ * (chebyshev_ ? turn.real() : turn));
    if (j == 0) sums.setZero(values.size(), nodes);
    std::complex<double> power = 1 / real(nodes);
    for (Index k = 0; k < nodes; ++k, power *= turn) {
      sums.col(k) += (chebyshev_ && k > 0 ? 2 : 1) * power.real() * values.real() +
                     power.imag() * values.imag();
    }
  }
  return sums.transpose();
}

Vector SeriesBasis::mean_sums(const Index degree) const {
  Vector sums(degree + 1);
  Vector current = Vector::Ones(network_.size());
  Vector older;
  for (Index k = 0; k <= degree; ++k) {
    sums[k] = current.mean();
    Vector next = (multiply(network_.w(), current) - centre_ * current) / radius_;
    if (chebyshev_ && k > 0) next = 2 * next - older;
    older = std::move(current);
    current = std::move(next);
    checkpoint();
  }
  return sums;
}

void SeriesBasis::for_each_polynomial(Block z, const bool transposed, const Index degree,
                                      const std::function<void(Index, const Block&)>& use) const {
  Block older(z.size(), Lanes{});
  Block lagged;
  use(0, z);
  for (Index k = 1; k <= degree; ++k) {
    multiply(network_.side(transposed), z, lagged);
    const bool recurs = chebyshev_ && k > 1;
    for (std::size_t i = 0; i < z.size(); ++i) {
      const Lanes next = (1 / radius_) * (lagged[i] - centre_ * z[i]);
      older[i] = recurs ? 2.0 * next - older[i] : next;
    }
    z.swap(older);
    use(k, z);
    checkpoint();
  }
}

Vector SeriesBasis::moments(const Vector& power_traces) const {
  const Index count = power_traces.size();
  Vector result(count);
  Vector current = Vector::Unit(count, 0);  // P_k in powers of w
  Vector older = Vector::Zero(count);
  for (Index k = 0; k < count; ++k) {
    result[k] = current.dot(power_traces);
    Vector next = -centre_ / radius_ * current;
    next.tail(count - 1) += current.head(count - 1) / radius_;
    if (chebyshev_ && k > 0) next = 2 * next - older;
    older = current;
    current = next;
  }
  return result;
}

Matrix SeriesBasis::in_powers(const Index count) const {
  Matrix result(count, count);
  for (Index q = 0; q < count; ++q) result.col(q) = moments(Vector::Unit(count, q));
  return result;
}

Vector SeriesBasis::walked_diagonal(const double rho, const double bearable) const {
  constexpr int kMaxDepth = 16;
  constexpr double kWorkPerLink = 4000;
  if (!convergent().contains(rho)) return {};
  const std::vector<Jet> left_out = tails(rho, 400);
  int depth = 1;
  while (depth <= kMaxDepth && left_out[2 * Index{depth}].slope > bearable) ++depth;
  const bool overflows = depth * std::abs(std::log10(radius_)) > 100;
  if (depth > kMaxDepth || overflows || network_.is_dense() ||
      walk_work(network_, depth) > kWorkPerLink * network_.links())
    return {};
  const std::vector<Jet> c = coefficients(rho, 2 * Index{depth});
  Vector slopes(2 * depth + 1);
  for (Index k = 0; k < slopes.size(); ++k) slopes[k] = -c[k].slope;
  const Vector factors = cross(in_powers(slopes.size()), slopes);
  Vector diagonal = unfilled<Vector>(network_.size());
  walk_diagonals(network_, depth, [&](const int unit, const Vector& powers) {
    diagonal[unit] = factors.dot(powers);
  });
  return diagonal;
}

Matrix SeriesBasis::probe(const Index first_block, const Index blocks, const Index degree) const {
  const Index n = network_.size();
  Matrix samples(blocks * kLanes, degree + 1);
  Block probes(n);
  Block first(n);
  Block second(chebyshev_ ? 0 : n);
  std::vector<Lanes> forms(degree + 1 + degree % 2);
  Progress progress("Probing", blocks);
  for (Index block = 0; block < blocks; ++block) {
    fill_probes(first_block + block, probes);
    forms[0] = broadcast(real(n));
    if (chebyshev_) {
      probe_chebyshev(probes, first, forms);
    } else {
      probe_powers(probes, first, second, forms);
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      for (Index k = 0; k <= degree; ++k) samples(block * kLanes + lane, k) = forms[k][lane];
    }
    progress.advance();
  }
  return samples;
}

Lanes SeriesBasis::probe_diagonals(const Block& z, const Matrix& factors, const Index first,
                                   const Vector& weights, RowMatrix& diagonals) const {
  Block current = z;
  Block older(z.size());
  Lanes total{};
  for (Index k = 1; k < factors.rows(); ++k) {
    const bool has_older = chebyshev_ && k > 1;
    const Sums<Lanes> step =
        sweep(network_.similar(), current.data(),
              [now = current.data(), old = older.data(), signs = z.data(), weight = weights.data(),
               out = diagonals.data(), centre = centre_, gain = (has_older ? 2 : 1) / radius_,
               has_older, used = k >= first,
               by = std::array<double, 3>{factors(k, 0), factors(k, 1), factors(k, 2)}](
                  const Index i, const Lanes& lag, Sums<Lanes>& sums) {
                Lanes next = gain * (lag - centre * now[i]);
                if (has_older) next -= old[i];
                old[i] = next;
                if (!used) return;
                const Lanes products = next * signs[i];
                sums.first += weight[i] * products;
                const double sum = lane_sum(products);
                for (Index node = 0; node < 3; ++node) out[3 * i + node] += by[node] * sum;
              });
    total += factors(k, 1) * step.first;
    current.swap(older);
  }
  return total;
}

// T_2k = 2 T_k^2 - 1 and T_(2k-1) = 2 T_k T_(k-1) - T_1 give two forms for each product.
void SeriesBasis::probe_chebyshev(Block& current, Block& older, std::vector<Lanes>& forms) const {
  for (std::size_t k = 1; 2 * k < forms.size(); ++k) {
    const Sums<Lanes> products = sweep(network_.similar(), current.data(),
                                       [now = current.data(), old = older.data(), centre = centre_,
                                        gain = (k == 1 ? 1 : 2) / radius_, has_older = k > 1](
                                           const Index i, const Lanes& lag, Sums<Lanes>& sums) {
                                         Lanes next = gain * (lag - centre * now[i]);
                                         if (has_older) next -= old[i];
                                         sums.first += next * now[i];
                                         sums.second += next * next;
                                         old[i] = next;
                                       });
    forms[2 * k - 1] = k == 1 ? products.first : 2.0 * products.first - forms[1];
    forms[2 * k] = 2.0 * products.second - forms[0];
    current.swap(older);
  }
}

void SeriesBasis::probe_powers(const Block& probes, Block& current, Block& next,
                               std::vector<Lanes>& forms) const {
  for (std::size_t k = 1; k < forms.size(); ++k) {
    forms[k] = sweep(network_.w(), k == 1 ? probes.data() : current.data(),
                     [z = probes.data(), out = next.data(), gain = 1 / radius_](
                         const Index i, const Lanes& lag, Sums<Lanes>& sums) {
                       out[i] = gain * lag;
                       sums.first += out[i] * z[i];
                     })
                   .first;
    current.swap(next);
  }
}

}  // namespace semisar
