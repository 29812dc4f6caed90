#pragma once

#include <string>
#include <vector>

// Every place where the size, the sparsity or the shape of a problem picks between a fast path and
// its plain twin. Tests force each choice on small data, and compare the two. R/core-paths.R lists
// the choices that are made in R.

namespace semisar {

enum class FastPath {
  // The same numbers, to rounding.
  kBlockedQr,         // long columns are reduced to a triangle, a block of rows at a time
  kSparseColumns,     // many long columns that are mostly zero are orthogonalised by their entries
  kColumnPanels,      // long columns are orthogonalised 16 at a time
  kPackedProducts,    // large dense products use DenseUpdate, and not Eigen
  kAvx2,              // loops run in their AVX2 build, where the processor has it
  kSharedWork,        // large loops are cut into shares for the threads
  kBlockedFronts,     // large fronts of a factorisation and of its inverse use DenseUpdate
  kFourDeterminants,  // four matrices with small fronts are factorised together
  kNaturalOrder,      // a large and nearly full pattern is not reordered
  kEigenvalues,       // the log-determinant of a small or a full W comes from its eigenvalues
  kDenseInverse,      // a large and dense I - rho W is inverted whole, or solved by iteration
  kDensePowers,       // the powers of a dense W are dense products, and not walks
  kSymmetricForm,     // a W that is similar to a symmetric matrix is replaced by that
  kCommonRowSum,      // equal row sums give the largest eigenvalue and the total multiplier
  kOnePeriod,         // one period of a balanced panel stands for all
  kOneMatrix,         // the feedback of one W has the whole curve of its log-determinant
  kRenumbered,        // units in no spatial order are renumbered for the series and for walks
  kGramDifferences,   // tr(G'G) comes from differences of four determinants

  kDenseLeverages,  // the leverages of crossed effects read a dense copy of their inverse
  kFadedLags,       // a dynamic panel leaves out the lags at which an effect has faded

  // Numbers within a stated error.
  kSeries,            // the log-determinant is a series, and systems are solved by iteration
  kSpectralSeries,    // the traces of a dynamic panel come from a series, and not from eigenvalues
  kPivotBounds,       // the admissible interval of an asymmetric W comes from its pivots
  kPowerIteration,    // the spectral radius of a signed W is the growth rate of its powers
  kProbedPowers,      // the diagonals of high powers of W come from random probes
  kProbedTraces,      // the traces in a covariance do
  kProbedScore,       // the centres and the covariance of the recentred score do
  kProbedClusters,    // the covariance between pairs of clusters does
  kProbedEffects,     // the traces over fixed effects do
  kIterativeEffects,  // large effects that cross at random are removed by iteration
  kProbedLeverages,   // of such effects
  kSlopeExpansion,    // the likelihood of a large nonlinear model is searched on an expansion
  kOneProbe,          // one vector of signs gives the traces of a large panel with case weights
  kShortWalks,        // the nonlinear model's instrument leaves out the longer walks
  kPlainInterval,     // a well determined spatial parameter has no integrated score
  kManyClusters,      // many clusters of little leverage have the plain sandwich
  kProbedCells,       // the traces for the degrees of freedom of a sandwich come from probes
  kColouredClusters,  // clusters that lie far apart share a vector in the centring by blocks
  kFewSweeps,         // a large latent model stops its sweeps sooner, and has fewer reruns
  kKeptCentres,       // the costly but slowly changing parts of the centres outlast a small step
  kProbedLatentEffects,   // many effects beside a latent response are iterated and probed
  kAnchoredEffects,       // a search takes many probes of the effects only once, near its root
  kInterpolatedDiagonal,  // a search interpolates the exact diagonal of G between three values
  kAcceleratedSteps,      // an iteration without a symmetric form uses Chebyshev's weights
  kCount
};

// Whether to take the path: as a test has forced it, or else as it `suits` the problem.
bool takes(FastPath path, bool suits);

// For tests. Neither may be called while a computation runs.
void force(FastPath path, bool taken);
void force_none();

// Whether takes() has given a forced answer for the path since this was last asked.
bool was_reached(FastPath path);

// The names of the paths in the order of FastPath, as R's tests spell them.
const std::vector<std::string>& fast_path_names();

}  // namespace semisar
