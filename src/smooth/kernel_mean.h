#pragma once

#include <memory>

#include "mean/absorber.h"
#include "smooth/local_linear.h"

namespace semisar {

// Z a(u) by the local linear smoother (Wei, Guo and Zhai 2017).
class KernelMean final : public Absorber {
 public:
  KernelMean(std::shared_ptr<const LocalDesign> design, double bandwidth);

  void remove_in_place(Block& x, bool transposed) const override;
  Vector one_minus_leverage() const override {
    return 1 + (smoother_.squared_norms() - 2 * smoother_.leverages()).array();
  }

  double effective_df() const { return smoother_.leverages().sum(); }
  Index widened() const { return smoother_.widened(); }

 private:
  std::shared_ptr<const LocalDesign> design_;
  LocalLinear smoother_;
};

}  // namespace semisar
