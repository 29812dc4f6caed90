#include "mean/redundancies.h"

#include <algorithm>
#include <numeric>

#include "network/links.h"
#include "network/products.h"

namespace semisar {

Redundancies::Redundancies(const Sparse& meetings) {
  std::vector<int> link(meetings.cols());
  std::iota(link.begin(), link.end(), 0);
  for (Index g = 0; g < meetings.rows(); ++g) {
    const int first = meetings.innerIndexPtr()[meetings.outerIndexPtr()[g]];
    for (Sparse::InnerIterator it(meetings, g); it; ++it)
      link[root_of(link, it.index())] = root_of(link, first);
  }
  std::vector<int> numbers(link.size(), -1);
  int count = 0;
  Sparse by_level(meetings.cols(), meetings.cols());
  by_level.setIdentity();
  for (int j = 0; j < meetings.cols(); ++j) {
    int& number = numbers[root_of(link, j)];
    if (number < 0) number = count++;
    by_level.innerIndexPtr()[j] = number;
  }
  directions_ = transpose(view(by_level)).topRows(count);
}

Redundancies Redundancies::of_both(const Sparse& meetings) const {
  if (!are_known()) return {};
  const Sparse smaller = transpose(view(directions_));
  Sparse by_level(meetings.rows() + smaller.rows(), smaller.cols());
  by_level.topRows(meetings.rows()) = product(view(meetings), view(smaller));
  by_level.coeffs().setConstant(-1);
  by_level.bottomRows(smaller.rows()) = smaller;
  Redundancies both;
  both.directions_ = transpose(view(by_level));
  return both;
}

Index Redundancies::largest_component() const {
  Index largest = 0;
  for (Index c = 0; c < directions_.rows(); ++c) largest = std::max(largest, size(c));
  return largest;
}

std::vector<bool> Redundancies::all_but_one_of_each() const {
  std::vector<bool> kept(directions_.cols(), true);
  for (Index c = 0; c < directions_.rows(); ++c)
    kept[Sparse::InnerIterator(directions_, c).index()] = false;
  return kept;
}

}  // namespace semisar
