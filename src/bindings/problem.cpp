#include "bindings/problem.h"

#include <map>

#include "bindings/means.h"
#include "logdet/matrix_sum.h"
#include "runtime/fast_paths.h"

namespace semisar {

namespace {

constexpr std::initializer_list<const char*> kRouteNames{"auto", "eigen", "sparse", "series"};

}  // namespace

const char* route_name(const Route route) { return kRouteNames.begin()[static_cast<int>(route)]; }

Problem::Problem(SEXP problem, const Means means, const Lags lags)
    : regression_{vector_view(element(problem, "y")), vector_view(element(problem, "offset")),
                  matrix_view(element(problem, "x"))},
      scales_(read_scales(element(problem, "scales"), regression_.x.rows())),
      effects_(read_effects(element(problem, "effects"), regression_.x.rows(), scales_,
                            element(problem, "absorbed"))),
      panel_(read_panel(element(problem, "panel"), regression_.x.rows())),
      term_names_(Rf_getAttrib(element(problem, "terms"), R_NamesSymbol)) {
  const Index rows = regression_.x.rows();
  if (scales_.size() > 0) regression_.scales = &scales_;
  regression_.small_sample = Rf_asLogical(element(problem, "small_sample")) == TRUE;
  regression_.has_blocks = Rf_asLogical(element(problem, "has_blocks")) == TRUE;
  regression_.probes = [this]() -> const KeyedProbes& {
    return row_probes_ ? *row_probes_ : row_probes_.emplace(regression_.probe_key());
  };
  const auto route = static_cast<Route>(position_of(text(problem, "logdet"), kRouteNames));
  read_terms(element(problem, "terms"), route);
  if (terms_.lag_columns() > 1 && lags != kAnyLags)
    throw std::logic_error("Several lags were given to an estimator that cannot use them.");
  // A lag in time has no eigenvalues to bound its parameter, so even alone it counts as a sum.
  const bool is_sum = lags == kAnyLags && terms_.lag().present() &&
                      (terms_.lag_columns() > 1 || !Rf_isNull(element(problem, "has_time_lags")) ||
                       !takes(FastPath::kOneMatrix, true));
  for (const bool of_period : {false, true}) {
    add_feedback(SpatialTerm::kLag, of_period, is_sum, route);
    add_feedback(SpatialTerm::kError, of_period, false, route);
  }
  SEXP clusters = element(problem, "clusters");
  if (!Rf_isNull(clusters))
    regression_.clusters = &clusters_.emplace(read_grouping(clusters, rows));
  if (effects_) regression_.absorber = regression_.effects = &*effects_;
  if (panel_) regression_.panel = &*panel_;
  if (SEXP unknown = element(problem, "unknown_responses"); Rf_xlength(unknown) > 0) {
    unknown_responses_ = read_rows(unknown, rows);
    regression_.unknown_responses = &unknown_responses_;
  }
  if (Rf_isNull(element(problem, "absorber"))) return;
  if (means != kAnyMean || regression_.is_grouped() || error().present())
    throw std::logic_error("A part of the mean was given to an estimator that cannot use it.");
  BoundMean mean = read_mean(element(problem, "absorber"), regression_, terms_.lags());
  absorber_ = std::move(mean.absorber);
  mean_facts_ = mean.facts;
  regression_.absorber = absorber_.get();
}

// R passes one object twice when two matrices are equal, and they then share their set-up.
void Problem::read_terms(SEXP terms, const Route route) {
  std::map<SEXP, System*> built{{R_NilValue, nullptr}};
  const auto system_of = [&](SEXP weights, const Index units, const Vector* const scales) {
    if (built.count(weights) == 0) {
      if (transposed_view(weights).rows() != units)
        throw std::invalid_argument("The weights and the data differ in size.");
      built[weights] = &systems_.emplace_back(transposed_view(weights), route, scales);
    }
    return built[weights];
  };
  for (SEXP given : Rcpp::List(terms)) {
    SpatialTerm term;
    term.role = static_cast<SpatialTerm::Role>(position_of(text(given, "role"), {"lag", "error"}));
    term.position = term.is_lag() ? terms_.count() : 0;
    term.system = system_of(element(given, "weights"), regression_.x.rows(), regression_.scales);
    term.fixed = optional_number(given, "fixed");
    term.period =
        system_of(element(given, "period"), panel_ ? panel_->units().levels() : 0, nullptr);
    terms_.push_back(term);
  }
}

// Gives the terms in one role their feedback, over all rows or over one period.
void Problem::add_feedback(const SpatialTerm::Role role, const bool of_period, const bool is_sum,
                           const Route route) {
  std::vector<SparseView> weights;
  std::vector<SparseView> transposed;
  System* system = nullptr;
  for (const SpatialTerm& term : terms_) {
    if (term.role != role) continue;
    system = of_period ? term.period : term.system;
    if (system == nullptr) return;
    weights.push_back(system->network().w());
    transposed.push_back(system->network().wt());
  }
  if (system == nullptr) return;
  // The units of a period are in the order of the weights, whatever that of the rows.
  const ProbeSource of_units = [this, units = system->network().size()]() -> const KeyedProbes& {
    return unit_probes_ ? *unit_probes_ : unit_probes_.emplace(Vector::LinSpaced(units, 0, 1));
  };
  const ProbeSource probes = of_period ? of_units : regression_.probes;
  if (!is_sum) {
    feedbacks_.push_back(std::make_unique<OneMatrix>(*system, probes));
  } else {
    feedbacks_.push_back(std::make_unique<MatrixSum>(transposed, weights, route, probes,
                                                     of_period ? nullptr : regression_.scales));
  }
  for (SpatialTerm& term : terms_) {
    if (term.role == role)
      (of_period ? term.period_feedback : term.feedback) = feedbacks_.back().get();
  }
}

Endogenous endogenous_of(SEXP problem) {
  Endogenous endogenous;
  if (!Rf_isNull(element(problem, "endogenous"))) {
    endogenous = {Rcpp::as<std::vector<int>>(element(problem, "endogenous")),
                  matrix_view(element(problem, "excluded_instruments"))};
    for (int& column : endogenous.columns) --column;
  }
  return endogenous;
}

}  // namespace semisar
