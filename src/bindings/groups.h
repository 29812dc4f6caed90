#pragma once

#include "bindings/convert.h"
#include "mean/panel.h"

// Factors, effects and panels, from R's integer codes.
namespace semisar {

Grouping read_grouping(SEXP codes, Index rows);

// Some of the rows, numbered from one.
std::vector<int> read_rows(SEXP numbers, Index rows);

// The roots of some case weights, or an empty vector for NULL.
Vector read_scales(SEXP scales, Index rows);

// Reads a list of terms, each with its `codes` and any `slopes`, and a sparse matrix of `others`
// that are absorbed too. Either may be NULL.
std::optional<Effects> read_effects(SEXP terms, Index rows, const Vector& scales = {},
                                    SEXP others = R_NilValue);

// Reads a list with `unit` and `period`, or NULL.
std::optional<Panel> read_panel(SEXP panel, Index rows);

}  // namespace semisar
