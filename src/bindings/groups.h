#pragma once

#include "bindings/convert.h"
#include "mean/panel.h"

// Factors, effects and panels, from R's integer codes.
namespace semisar {

Grouping read_grouping(SEXP codes, Index rows);

// Reads a list of factors, or NULL.
std::optional<Effects> read_effects(SEXP factors, Index rows);

// Reads a list with `unit` and `period`, or NULL.
std::optional<Panel> read_panel(SEXP panel, Index rows);

}  // namespace semisar
