#pragma once

#include <cmath>

#include "outcomes/tilted.h"

namespace semisar {

// A normal observation of a latent value, with which the search starts.
struct Guess {
  double value;
  double precision;
};

// What the response y_i says of the latent z_i. Its density has to be log-concave in z_i, which
// keeps the precision of every site positive. A response that is NaN says nothing.
class Outcome {
 public:
  // What becomes of the standard deviation sigma of the latent errors.
  enum class Scale {
    kOne,        // the response does not show it
    kFree,       // it is estimated
    kMayVanish,  // it is estimated, and the response has noise of its own
  };

  explicit Outcome(const VectorRef& response) : response_(response) {}
  virtual ~Outcome() = default;

  Index size() const { return response_.size(); }
  double response(const Index unit) const { return response_[unit]; }
  bool is_missing(const Index unit) const { return std::isnan(response_[unit]); }

  virtual Scale scale() const = 0;

  // Whether y_i is z_i itself. Such a unit is never tilted.
  virtual bool is_exact(Index /*unit*/) const { return false; }

  virtual Guess guess(Index unit) const = 0;

  // The normal distribution `cavity` of z_i, times the probability of y_i given z_i.
  virtual Tilted tilt(Index unit, const Normal& cavity, const Vector& cuts) const = 0;

  // Starting values of the cuts that are estimated, and one unit's slope of the log-likelihood.
  virtual Vector first_cuts() const { return {}; }
  virtual void add_cut_slopes(Index /*unit*/, const Tilted& /*tilted*/, Vector& /*slopes*/) const {}

 private:
  VectorRef response_;
};

}  // namespace semisar
