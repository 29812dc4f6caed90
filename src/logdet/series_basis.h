#pragma once

#include <complex>
#include <functional>
#include <vector>

#include "dense/lanes.h"
#include "logdet/jet.h"
#include "network/network.h"

namespace semisar {

// Several functions of an eigenvalue, each real on the real line.
using SpectralFunction = std::function<Eigen::VectorXcd(std::complex<double>)>;

// Polynomials P_k, at most one in modulus on the spectrum, in which
// log|I - rho W| = sum_k c_k(rho) tr P_k(W). They are Chebyshev polynomials where the eigenvalues
// are real, and scaled powers where they may be complex.
class SeriesBasis {
 public:
  // For a W that is not symmetrisable, `spectrum` is (-r, r) with r at least the spectral radius.
  SeriesBasis(const Network& network, const Interval& spectrum);

  Interval convergent() const { return {1 / (centre_ - radius_), 1 / (centre_ + radius_)}; }

  // c_0, ..., c_degree.
  std::vector<Jet> coefficients(double rho, Index degree) const;

  // Element k bounds the sum of |c_j| over j > k, for k = 0, ..., degree.
  std::vector<Jet> tails(double rho, Index degree) const;

  // The coefficients up to the degree of any functions that are smooth on the spectrum, with a
  // column for each.
  Matrix expand(const SpectralFunction& f, Index degree) const;

  // 1'P_k(W) 1 / n for k = 0, ..., degree.
  Vector mean_sums(Index degree) const;

  // Calls use(k, P_k(W) z), or the same with the transpose, for k = 0, ..., degree.
  void for_each_polynomial(Block z, bool transposed, Index degree,
                           const std::function<void(Index, const Block&)>& use) const;

  // tr P_k(W) from tr(W^k).
  Vector moments(const Vector& power_traces) const;

  // Column q holds the coefficients of W^q in the P_k, for the first `count` of each.
  Matrix in_powers(Index count) const;

  // The diagonal of W (I - rho W)^-1, with no error above `bearable`, from as many terms as that
  // takes. It is empty if their walks would cost more than a factorisation.
  Vector walked_diagonal(double rho, double bearable) const;

  // z' P_k(W) z for k = 0, ..., degree, with one row for each probe z of the given blocks.
  Matrix probe(Index first_block, Index blocks, Index degree) const;

  // Adds z o (P_k(W) z) times row k of `factors`, for k from `first` on, to the three columns of
  // `diagonals`, summed over the lanes. Returns each lane's sum of the middle one, with weights.
  Lanes probe_diagonals(const Block& z, const Matrix& factors, Index first, const Vector& weights,
                        RowMatrix& diagonals) const;

  // Sparse products for each block of probes.
  double products(const Index degree) const { return real(chebyshev_ ? (degree + 1) / 2 : degree); }

 private:
  // The coefficients are proportional to ratio^k / k.
  Jet ratio(double rho) const;

  // These take the probes in `current`, and scratch space.
  void probe_chebyshev(Block& current, Block& older, std::vector<Lanes>& forms) const;
  void probe_powers(const Block& probes, Block& current, Block& next,
                    std::vector<Lanes>& forms) const;

  const Network& network_;
  bool chebyshev_;
  double centre_;
  double radius_;
};

}  // namespace semisar
