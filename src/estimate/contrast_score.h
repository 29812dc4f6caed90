#pragma once

#include "estimate/contrasts.h"
#include "estimate/root_finder.h"

namespace semisar {

// For each free spatial parameter, a form in the data less tr(Q K).
class ContrastScore : public Score {
 public:
  // Moves the estimates to the root that lies nearest to them.
  void solve();

  Index count() const final { return static_cast<Index>(terms_.size()); }
  System& system(Index j) const final;
  const SpatialEstimate& start(const Index j) const final { return *terms_[j]; }
  Vector settle(const Vector& theta) final { return at(theta, true); }
  Vector nearby(const Vector& theta) final { return at(theta, false); }

 protected:
  ContrastScore(Contrasts& contrasts, Maximum& estimates);

 private:
  virtual double form(bool is_lag, double rho, double lambda) = 0;

  bool is_lag(const Index j) const { return terms_[j] == &estimates_.rho; }
  Vector at(const Vector& theta, bool settle);

  Contrasts& space_;
  Maximum& estimates_;
  std::vector<SpatialEstimate*> terms_;
};

// The Jacobian in the likelihood of the contrasts, or NaN where they have none.
double log_jacobian(Contrasts& contrasts, const Maximum& at);

// Throws if a maximum is at the bound where period effects keep the likelihood finite.
void require_interior(const SpatialParameter& parameter, double value);

}  // namespace semisar
