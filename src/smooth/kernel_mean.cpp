#include "smooth/kernel_mean.h"

#include <utility>

namespace semisar {

KernelMean::KernelMean(std::shared_ptr<const LocalDesign> design, const double bandwidth)
    : design_(std::move(design)), smoother_(LocalLinear::smoother(*design_, bandwidth)) {}

void KernelMean::remove_in_place(Block& x, const bool transposed) const {
  Block smooth;
  if (transposed) {
    smoother_.adjoint(x, smooth);
  } else {
    smoother_.apply(x, smooth);
  }
  for (std::size_t i = 0; i < x.size(); ++i) x[i] -= smooth[i];
}

}  // namespace semisar
