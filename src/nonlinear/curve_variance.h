#pragma once

#include "nonlinear/curve_instrument.h"

namespace semisar {

// The variance of the moments Z(u)'e, and then of the coefficients of X given f; equation (9.8).
// `z` is what X and the effects leave of Z(u).
Matrix moment_variance(const CurveData& data, const LagForecast& forecast,
                       const NaturalBasis& instruments, const LeastSquares& z, const Vector& u,
                       const Vector& e);

}  // namespace semisar
