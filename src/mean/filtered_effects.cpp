#include "mean/filtered_effects.h"

#include <utility>

#include "network/links.h"
#include "network/products.h"
#include "runtime/fast_paths.h"

namespace semisar {

FilteredEffects::FilteredEffects(const Effects& plain, const SparseView& m)
    : plain_(plain), m_(m), dummies_(plain.all_columns()) {
  const Sparse lagged = product(m, view(dummies_));
  const double entries = real(lagged.nonZeros() + dummies_.nonZeros());
  if (takes(FastPath::kIterativeEffects,
            plain.fills_in() && iteration_pays(plain.columns(), entries)))
    return;
  const Sparse squares = cross_product(view(dummies_));
  const Sparse half = product(view(transpose(view(dummies_))), view(lagged));
  const Sparse mixed = half + transpose(view(half));
  const Sparse lagged_squares = cross_product(view(lagged));
  analysis_ = Gram::analysed(squares + mixed + lagged_squares);
  constant_ = analysis_->align(view(squares));
  linear_ = analysis_->align(view(mixed));
  quadratic_ = analysis_->align(view(lagged_squares));
}

const std::shared_ptr<const Effects>& FilteredEffects::at(const double lambda) {
  if (lambda == lambda_) return effects_;
  lambda_ = kMissing;
  effects_.reset();
  std::optional<Gram> gram;
  if (is_factorised()) {
    gram.emplace(analysis_, Vector(constant_ - lambda * (linear_ - lambda * quadratic_)),
                 plain_.kept());
  }
  effects_ = std::make_shared<const Effects>(
      plain_, product(view(filter_matrix(m_, lambda)), view(dummies_)), std::move(gram));
  lambda_ = lambda;
  return effects_;
}

// It is minus half the slope of log|D'B'B D|.
double FilteredEffects::lost_trace(const double lambda) {
  const Sparse inverse = at(lambda)->gram().selected_inverse();
  return Eigen::Map<const Vector>(inverse.valuePtr(), inverse.nonZeros())
      .dot(linear_ / 2 - lambda * quadratic_);
}

}  // namespace semisar
