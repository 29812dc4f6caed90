#include "inference/diagnostics.h"

#include <numeric>
#include <utility>

#include "mean/residual_maker.h"
#include "moments/two_stage.h"
#include "network/products.h"
#include "runtime/fast_paths.h"
#include "score/linear_quadratic.h"

namespace semisar {
namespace {

// Quadratic forms in W depend only on its symmetric part.
struct SymmetricPart {
  explicit SymmetricPart(const Network& network)
      : matrix(0.5 * (network.w() + network.wt())),
        trace(matrix.diagonal().sum()),
        square_trace(matrix.squaredNorm()) {}

  // Makes the traces those of Q W Q.
  void remove_effects(const Regression& regression, const SpatialTerm& tested) {
    if (regression.effects == nullptr) return;
    WithinTransform transform(regression, {tested});
    const WithinTransform::Losses lost =
        transform.losses({lag_operator(*transform.terms().front().system, 0)}, 0);
    trace = transform.time_share() * trace - transform.copies() * lost.traces[0];
    square_trace =
        transform.time_share() * square_trace - transform.copies() * lost.variances(0, 0) / 2;
  }

  Sparse matrix;
  double trace;
  double square_trace;
};

// The form e'W e in the residuals, less its expectation, with its variance and minus the
// expectation of its derivative in lambda. The residuals have a mean square of one.
struct ErrorScore {
  double value;
  double variance;
  double slope;
};

// Cliff and Ord (1981). Units without neighbours count in n, as they do in the regression. Returns
// tr(R W R W) less its part from the mean of the eigenvalues.
double add_moran(const SymmetricPart& w, const Regression& regression, const LeastSquares& x,
                 const Vector& e, ScoreTests& tests) {
  const double df = real(regression.within_df() - x.rank());
  const Matrix lagged = regression.within(multiply(view(w.matrix), x.q()));
  const Matrix inner = x.coordinates(lagged);
  const double first = w.trace - inner.trace();
  const double second = w.square_trace - 2 * lagged.squaredNorm() + inner.squaredNorm();
  const double scale = real(e.size()) / w.matrix.sum();
  tests.moran = scale * e.dot(multiply(view(w.matrix), e).col(0)) / e.squaredNorm();
  tests.moran_mean = scale * first / df;
  tests.moran_variance =
      square(scale) * (2 * second + square(first)) / (df * (df + 2)) - square(tests.moran_mean);
  return second - square(first) / df;
}

// The mean of v_i v_j and of v_j over the pairs of units, weighted by the squares of their links.
std::pair<double, double> linked_means(const Sparse& w, const Vector& variances) {
  Sparse squares = w.cwiseAbs2();
  squares.prune([](const Index i, const Index j, double /*value*/) { return i != j; });
  const Vector sums = multiply(view(squares), variances);
  return {sums.dot(variances) / squares.sum(), sums.sum() / squares.sum()};
}

// Each row is centred by its own squared residual, as in the recentred score. `spread` is the
// result of add_moran().
ErrorScore recentred_form(const SymmetricPart& w, const Regression& regression,
                          const SpatialTerm& tested, const LeastSquares& x, const Vector& e,
                          const Vector& variances, const double spread) {
  WithinTransform transform(regression, {tested});
  const Operator k = lag_operator(*transform.terms().front().system, 0);
  const auto second = [&k](const Block& v, const Block& /*z*/) { return applied(k, v, false); };
  const Vector lost =
      transform.lost_diagonal(k, second, 0, nullptr, variances, {0.02 * std::sqrt(spread)}).values;
  const Matrix lagged = regression.within(multiply(view(w.matrix), x.q()));
  const Vector diagonal = transform.time_shares().cwiseProduct(w.matrix.diagonal()) - lost +
                          row_dots(x.q(), times(x.q(), x.coordinates(lagged)) - 2 * lagged);
  const auto [pairs, singles] = linked_means(w.matrix, variances);
  return {e.dot(multiply(view(w.matrix), e).col(0)) - diagonal.dot(variances), 2 * spread * pairs,
          2 * spread * singles};
}

// The scores of lambda, of rho and of the Durbin terms, in that order.
struct JointScores {
  Vector values;
  Matrix slopes;  // minus their expected Jacobian
  Matrix variance;

  // The test of some, which allows for small values of the parameters that are `given`.
  double statistic(const std::vector<Index>& tested, const std::vector<Index>& given = {}) const {
    const auto rows = [this](const std::vector<Index>& positions) {
      Matrix picked = Matrix::Zero(static_cast<Index>(positions.size()), values.size());
      for (Index row = 0; row < picked.rows(); ++row) picked(row, positions[row]) = 1;
      return picked;
    };
    Matrix map = rows(tested);
    if (tested.empty()) return 0;
    if (!given.empty()) {
      const Matrix others = rows(given);
      map -= times(times(map, slopes),
                   sandwich(others.transpose(), inverse_positive(sandwich(others, slopes))));
    }
    return sandwich(times(map, values).transpose(), inverse_positive(sandwich(map, variance)))(0,
                                                                                               0);
  }
};

// The score of rho is that of lambda plus the first of the linear ones, `columns`'e.
JointScores joint_scores(const ErrorScore& error, const Matrix& columns, const Vector& e,
                         const Vector& variances) {
  const Index size = columns.cols() + 1;
  JointScores scores{Vector::Zero(size), Matrix::Zero(size, size), Matrix::Zero(size, size)};
  scores.values.tail(size - 1) = cross(columns, e);
  scores.slopes.bottomRightCorner(size - 1, size - 1) = cross(columns, columns);
  scores.variance.bottomRightCorner(size - 1, size - 1) =
      cross(columns, variances.asDiagonal() * columns);
  scores.values.head(2).array() += error.value;
  scores.slopes.topLeftCorner(2, 2).array() += error.slope;
  scores.variance.topLeftCorner(2, 2).array() += error.variance;
  return scores;
}

LeastSquares with_lags(const Regression& regression, const LeastSquares& x, const Matrix& lags) {
  if (regression.effects == nullptr) return LeastSquares(join({x.q(), lags}));
  const Matrix all = join({regression.constant(), regression.x, lags});
  return regression.effects->left_of(LeastSquares(all).q());
}

// `known` plus tr(B G), where G = W + rho W G and only the second term is probed. The probes stop
// when the squared sum is known within `bearable`.
double probed_lag_trace(System& lag, const double rho, const Sparse& b, const double known,
                        const double bearable) {
  constexpr Index kFirstBlock = 1 << 21;  // apart from other probes
  const Network& network = lag.network();
  const double first = known + b.cwiseProduct(network.wt()).sum();
  const Operator g = lag_operator(lag, rho, 2e-3);
  Vector samples(0);
  // The error falls with the number of units times that of the probes.
  const Index max_blocks = std::max<Index>(64, 256000 / network.size());
  probe_until({bearable, max_blocks}, [&](const Index begin, const Index end) {
    samples.conservativeResize(end * kLanes);
    Block z(network.size());
    Block lagged;
    Block image;
    for (Index block = begin; block < end; ++block) {
      fill_probes(kFirstBlock + block, z);
      multiply(network.w(), applied(g, z, false), lagged);
      multiply(view(b), lagged, image);
      const Lanes products = dot(z, image);
      for (int lane = 0; lane < kLanes; ++lane)
        samples[block * kLanes + lane] = first + rho * products[lane];
    }
    return 2 * std::abs(samples.mean()) * error_of_mean(samples);
  });
  return samples.mean();
}

// tr((M + M') G). If M is W, that is a sum over the selected inverse, as rho G = A^-1 - I. Or else
// it is 2 tr(W G), which the log-determinant gives, plus a trace with W' - W, which is small.
double mixed_trace(System& lag, System& error, const double rho, const double rho_variance,
                   const Sparse& both, const double bearable) {
  constexpr Index kFewUnits = 4000;
  const Network& network = lag.network();
  const bool is_same = &lag == &error && std::abs(rho) * network.norm_bound() > 1e-5;
  const bool is_selected = is_same && lag.route() != Route::kSeries;
  const bool is_small = network.size() <= kFewUnits && trace_budget({&lag}).exact;
  if (takes(FastPath::kProbedTraces, !is_selected && !is_small)) {
    if (!is_same || square(rho) < rho_variance)
      return probed_lag_trace(lag, rho, both, 0, bearable);
    const double g_trace = -lag.settled(rho, std::sqrt(rho_variance)).slope;
    return probed_lag_trace(lag, rho, network.wt() - network.w(),
                            (2 * g_trace - both.diagonal().sum()) / rho, bearable);
  }
  if (is_selected)
    return (lag.direct_solver(rho)->diagonal_times(view(both)).sum() - both.diagonal().sum()) / rho;
  const std::vector<Operator> operators{lag_operator(lag, rho, 1e-11), lag_operator(error, 0)};
  return add_transposed_traces(Matrix::Zero(2, 2), operators, 1, {both.rows(), true, 0, 0})
      .matrix(0, 1);
}

// Anselin (1988), with the terms in tr(M) kept, which vanish for a zero diagonal. Without effects
// the traces of M alone are sums over its entries, so M needs no factorisation.
double section_residual_score(System& lag, System& error, const double rho,
                              const double rho_variance, const VectorRef& innovations) {
  const double n = real(innovations.size());
  const Sparse m = error.network().w();
  const double m_trace = m.diagonal().sum();
  const double score =
      n * innovations.dot(multiply(view(m), innovations).col(0)) / innovations.squaredNorm() -
      m_trace;
  const Sparse both = m + error.network().wt();
  double information = both.squaredNorm() / 2 - 2 * square(m_trace) / n;
  if (rho_variance > 0) {
    lag.require(rho);
    const double g_trace = m_trace == 0 ? 0 : -lag.settled(rho, std::sqrt(rho_variance)).slope;
    const double mixed =
        mixed_trace(lag, error, rho, rho_variance, both, 2e-3 * information / rho_variance);
    information -= square(mixed - 2 * m_trace * g_trace / n) * rho_variance;
  }
  return square(score) / information;
}

}  // namespace

// The score for rho is that for lambda plus a part along M W X b, and the two parts are
// uncorrelated.
ScoreTests score_tests(const Regression& regression, const MatrixRef& durbin,
                       const SpatialTerm& tested, const bool classical) {
  const Network& network = tested.system->network();
  const double n = real(regression.within_df());
  const LeastSquares x(regression.within(regression.x));
  const Vector residuals = x.residuals(regression.target());
  const double sigma = residuals.norm() / std::sqrt(n);
  const Vector e = residuals / sigma;
  SymmetricPart w(network);
  w.remove_effects(regression, tested);
  ScoreTests tests{};
  const double spread = add_moran(w, regression, x, e, tests);
  const double form = e.dot(multiply(network.w(), e).col(0));
  const double information = 2 * w.square_trace - 2 * square(w.trace) / n;
  ErrorScore error{form - w.trace, information, information};
  Vector variances = Vector::Ones(e.size());
  if (!classical) {
    variances = e.cwiseAbs2().cwiseProduct(
        leverage_factors(ResidualMaker(regression.x, regression.absorber).one_minus_leverage()));
    error = recentred_form(w, regression, tested, x, e, variances, spread);
    const double scale = real(e.size()) / w.matrix.sum() / n;
    tests.moran_mean = scale * (form - error.value);
    tests.moran_variance = square(scale) * error.variance;
  }

  const Vector lagged_mean = multiply(network.w(), regression.response - residuals) / sigma;
  const Vector along = x.residuals(regression.within(lagged_mean));
  const LeastSquares wider = with_lags(regression, x, multiply(network.w(), durbin));
  tests.durbin_df = wider.rank() - x.rank();
  const JointScores scores =
      joint_scores(error, join({along, wider.q().rightCols(tests.durbin_df)}), e, variances);
  std::vector<Index> lags(tests.durbin_df);
  std::iota(lags.begin(), lags.end(), 2);

  // Near a singular variance, the sum of the two parts keeps more digits than the joint form.
  const bool distinct = along.norm() > 1e-11 * lagged_mean.norm();
  tests.error = scores.statistic({0});
  tests.lag = scores.statistic({1});
  tests.lag_given_error =
      distinct ? square(along.dot(e)) / along.cwiseAbs2().dot(variances) : kMissing;
  tests.lag_error = tests.error + tests.lag_given_error;
  const double ratio = along.squaredNorm() / error.slope;
  tests.error_given_lag =
      distinct ? square(ratio * error.value - along.dot(e)) /
                     (square(ratio) * error.variance + along.cwiseAbs2().dot(variances))
               : kMissing;
  tests.durbin = scores.statistic(lags);
  tests.durbin_given_lag = scores.statistic(lags, {1});
  tests.lag_given_durbin = scores.statistic({1}, lags);
  lags.push_back(1);
  tests.lag_durbin = scores.statistic(lags);
  return tests;
}

double residual_score(const Regression& regression, SpatialTerms terms,
                      const MatrixRef& rho_covariance, const VectorRef& innovations) {
  if (!regression.is_grouped() && terms.lag().is_single()) {
    return section_residual_score(*terms.lag().system, *terms.error().system,
                                  terms.lag().fixed.value(), rho_covariance(0, 0), innovations);
  }
  Estimates at = Estimates::held(terms);
  const Index lags = rho_covariance.isZero(0) ? 0 : rho_covariance.rows();
  for (Index k = 0; k < lags; ++k) {
    at.lags[k].rough_error = std::sqrt(rho_covariance(k, k));
    terms[k].fixed.reset();
  }
  WithinTransform transform(regression, terms);
  transform.terms().lag().feedback->require(at.rho());
  const QuadraticForms forms = within_forms(transform, at);
  // The information on rho is added only so that any probes are judged by a sensible inverse.
  Matrix known = -forms.through_variance();
  if (lags > 0) known.topLeftCorner(lags, lags) += inverse_positive(rho_covariance);
  const Matrix variances = forms.add_variances(known).matrix;
  const double form = innovations.dot(multiply(terms.error().weights(), innovations).col(0));
  const double through_rho =
      lags > 0 ? sandwich(variances.bottomLeftCorner(1, lags), rho_covariance)(0, 0) : 0;
  return square(forms.df * form / innovations.squaredNorm() - forms.traces[lags]) /
         (variances(lags, lags) - through_rho);
}

double instrumented_moran(const Regression& regression, const SpatialTerms& terms,
                          const Network& tested, const bool classical) {
  const Matrix z = with_lags(regression, terms);
  const InstrumentedFit fit(lag_instruments(terms.lags().weights(), regression.x), z,
                            regression.response - regression.offset);
  const Vector& e = fit.residuals;
  const double n = real(e.size());
  const double variance = e.squaredNorm() / n;
  const SymmetricPart w(tested);
  const Vector back = multiply(tested.wt(), e);
  if (!classical) {
    const Vector squares = e.cwiseAbs2();
    const Vector through = times(fit.projected.influence(), cross(z, multiply(view(w.matrix), e)));
    const double links = w.square_trace - w.matrix.diagonal().squaredNorm();
    return square(back.dot(e) - w.matrix.diagonal().dot(squares)) /
           (2 * links * linked_means(w.matrix, squares).first +
            4 * through.cwiseAbs2().dot(squares));
  }
  const double estimation =
      4 * cross(fit.projected.r_inverse(), cross(z, back)).squaredNorm() / variance;
  return square(back.dot(e) / variance - w.trace) /
         (2 * w.square_trace - 2 * square(w.trace) / n + estimation);
}

ChiSquared breusch_pagan(const MatrixRef& x, const VectorRef& innovations) {
  const LeastSquares design(join({Vector::Ones(x.rows()), x}));
  const Vector centred = innovations.array().square() - innovations.array().square().mean();
  return {real(x.rows()) * design.coordinates(centred).squaredNorm() / centred.squaredNorm(),
          design.rank() - 1};
}

// In the coordinates of Q, where least squares has the covariance sigma^2 Q'(B'B)^-1 Q.
ChiSquared spatial_hausman(const Regression& regression, System& error, const double lambda,
                           const bool classical) {
  const Vector y = regression.response - regression.offset;
  const LeastSquares x(regression.x);
  const Matrix data = join({x.q(), y});
  const Matrix filtered = data - lambda * multiply(error.network().w(), data);
  const LeastSquares efficient =
      full_rank(filtered.leftCols(x.rank()), "The filtered regressors are collinear.");
  const Vector e = efficient.residuals(filtered.rightCols(1));
  const Matrix gap = x.coordinates(y) - efficient.coefficients(filtered.rightCols(1));
  // The difference of the two covariances is D'D, and the rank of D is the degrees of freedom.
  const Matrix spread = error.solver(lambda)->solve(x.q(), true);
  const LeastSquares difference(join({efficient.q(), spread}));
  const Index df = difference.rank() - x.rank();
  Vector kept_gap(df);
  for (Index j = 0; j < df; ++j) kept_gap[j] = gap(difference.kept()[x.rank() + j] - x.rank(), 0);
  const Matrix root_inverse = difference.r_inverse().bottomRightCorner(df, df);
  const Vector scores = cross(root_inverse, kept_gap);
  if (classical || df == 0) return {scores.squaredNorm() / e.squaredNorm() * real(y.size()), df};
  const Vector factors = leverage_factors(1 - row_dots(efficient.q(), efficient.q()).array());
  const Matrix terms =
      e.cwiseProduct(factors.cwiseSqrt()).asDiagonal() * difference.q().rightCols(df);
  return {sandwich(scores.transpose(), inverse_positive(cross(terms, terms)))(0, 0), df};
}

}  // namespace semisar
