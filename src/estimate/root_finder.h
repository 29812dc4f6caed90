#pragma once

#include <optional>

#include "estimate/maximise.h"

namespace semisar {

// Equations for the free spatial parameters that are not the slope of any likelihood.
class Score {
 public:
  virtual ~Score() = default;

  virtual Index count() const = 0;
  virtual System& system(Index j) const = 0;
  virtual const SpatialEstimate& start(Index j) const = 0;

  // The values at theta, made accurate there. Until the next such call they are smooth in theta.
  virtual Vector settle(const Vector& theta) = 0;
  virtual Vector nearby(const Vector& theta) = 0;

  // Whether probes leave an error in the settled values, which no root need be finer than.
  virtual bool is_probed() const;
};

struct Root {
  Vector theta;  // where the score was last settled
  Matrix fall;   // minus its Jacobian
};

// The root nearest to the start at which the score falls, as it does at a maximum.
std::optional<Root> find_root(Score& score);

}  // namespace semisar
