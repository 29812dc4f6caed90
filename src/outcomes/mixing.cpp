#include "outcomes/mixing.h"

#include "dense/small_cholesky.h"

namespace semisar {
namespace {

constexpr std::size_t kMemory = 5;

}  // namespace

Vector AndersonMixing::next(const Vector& image, const Vector& residual) {
  if (image_.size() > 0) {
    image_changes_.emplace_front(image - image_);
    residual_changes_.emplace_front(residual - residual_);
  }
  if (image_changes_.size() > kMemory) {
    image_changes_.pop_back();
    residual_changes_.pop_back();
  }
  image_ = image;
  residual_ = residual;
  const auto count = static_cast<Index>(image_changes_.size());
  Matrix gram(count, count);
  Vector weights(count);
  for (Index j = 0; j < count; ++j) {
    weights[j] = residual_changes_[j].dot(residual);
    for (Index i = j; i < count; ++i) gram(i, j) = residual_changes_[i].dot(residual_changes_[j]);
  }
  factor_skipping(gram, 1e-8 * gram.diagonal());
  solve_skipping(gram, weights.data());
  Vector mixed = image;
  for (Index j = 0; j < count; ++j) mixed -= weights[j] * image_changes_[j];
  return mixed;
}

void AndersonMixing::restart() {
  image_.resize(0);
  image_changes_.clear();
  residual_changes_.clear();
}

}  // namespace semisar
