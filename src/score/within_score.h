#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "model/score.h"
#include "model/within_transform.h"

namespace semisar {

// For each free spatial parameter, a form in the data less tr(Q K); equation (4.1).
class WithinScore final : public Score {
 public:
  // The forms of each rho and then of lambda, whether or not the model has them.
  using Forms = std::function<Vector(const Estimates&)>;

  WithinScore(WithinTransform& transform, Estimates& estimates, Forms forms)
      : Score(transform.terms(), estimates),
        transform_(transform),
        forms_(std::move(forms)),
        anchors_(count()) {}

  // Moves the estimates to the root that lies nearest to them, or throws.
  void move_to_root();

 private:
  Vector values(const Estimates& at, Effort effort) override;
  bool has_final_touch() const override;

  WithinTransform& transform_;
  Forms forms_;
  std::vector<WithinTransform::Anchor> anchors_;
};

// The log-Jacobian of the likelihood after the transform, or NaN where there is no likelihood. The
// estimates get its error.
double log_jacobian(WithinTransform& transform, Estimates& at);

// A guide can end at a bound, from where no search could start.
void keep_off_bounds(const SpatialTerms& terms, Estimates& guide);

// Throws if an estimate is at a bound, where period effects keep the likelihood finite.
void require_interior(const SpatialTerms& terms, const Estimates& at);

}  // namespace semisar
