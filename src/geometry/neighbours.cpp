#include "geometry/neighbours.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "dense/sorting.h"
#include "geometry/point_index.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

// Only the first `most` units at a location can be chosen, and more would choke the search.
struct Candidates {
  Candidates(const MatrixRef& points, const Index most) {
    const auto before = [&](const int a, const int b) {
      Index axis = 0;
      while (axis + 1 < points.cols() && points(a, axis) == points(b, axis)) ++axis;
      return points(a, axis) < points(b, axis);
    };
    std::vector<int> sorted = sort_order(points.col(0));
    for (auto run = sorted.begin(), end = run; run != sorted.end(); run = end) {
      while (end != sorted.end() && points(*end, 0) == points(*run, 0)) ++end;
      if (end - run > most) std::stable_sort(run, end, before);
      for (auto unit = run; unit != end; ++unit) {
        const bool is_surplus = unit - run >= most && !before(*(unit - most), *unit);
        (is_surplus ? surplus : kept).push_back(*unit);
      }
    }
    checkpoint();
  }

  std::vector<int> kept;
  std::vector<int> surplus;
};

// Finds the nearest within a radius that it guesses from the search before, and widens if need be.
// So it is fast for places that follow each other in space, and right for any.
class NearestSearch {
 public:
  // `least` is a small positive distance, unless all points coincide.
  NearestSearch(const PointIndex& index, const Index k, const double least)
      : index_(index), k_(k), least_(least) {}

  std::vector<Neighbour>& around(const Vector& centre, const int except) {
    double radius = guess_;
    double cutoff = cutoff_within(centre, radius, except);
    while (cutoff > radius) {
      radius = std::max(1.5 * radius, least_);
      cutoff = cutoff_within(centre, radius, except);
    }
    const double wanted = cutoff * (1 + 1 / std::sqrt(real(k_)));
    guess_ = std::clamp(0.75 * guess_ + 0.25 * wanted, wanted / 2, 2 * wanted);
    break_ties(cutoff);
    return nearest_;
  }

 private:
  // The distance to the k-th nearest, which is infinite if there are not so many.
  double cutoff_within(const Vector& centre, const double radius, const int except) {
    index_.find(centre, radius * (1 + 2 * kTie), except, nearest_);
    if (static_cast<Index>(nearest_.size()) < k_) return kInfinity;
    std::nth_element(nearest_.begin(), nearest_.begin() + k_ - 1, nearest_.end(),
                     [](const Neighbour& a, const Neighbour& b) {
                       return a.squared_distance < b.squared_distance;
                     });
    return std::sqrt(nearest_[k_ - 1].squared_distance);
  }

  void break_ties(const double cutoff) {
    const auto end =
        std::partition(nearest_.begin() + k_, nearest_.end(), [=](const Neighbour& neighbour) {
          return neighbour.squared_distance <= square(cutoff * (1 + kTie));
        });
    const auto rank = [=](const Neighbour& neighbour) {
      return neighbour.squared_distance < square(cutoff * (1 - kTie)) ? -1 : neighbour.unit;
    };
    std::nth_element(nearest_.begin(), nearest_.begin() + k_, end,
                     [&](const Neighbour& a, const Neighbour& b) { return rank(a) < rank(b); });
    nearest_.resize(k_);
  }

  const PointIndex& index_;
  const Index k_;
  const double least_;
  double guess_ = 0;
  std::vector<Neighbour> nearest_;
};

double small_distance(const MatrixRef& points) {
  const double width = (points.colwise().maxCoeff() - points.colwise().minCoeff()).maxCoeff();
  return std::max(1e-12 * width, std::numeric_limits<double>::min());
}

// Calls the task that make() returns on each of the units, with a new task for each run of them.
template <class Make>
void for_each_place(const MatrixRef& points, const std::vector<int>& units, const Make& make) {
  constexpr Index kRun = 512;
  const auto count = static_cast<Index>(units.size());
  Progress progress("Finding neighbours", count);
  parallel_for((count + kRun - 1) / kRun, [&](const Index run) {
    auto task = make();
    const Index first = run * kRun;
    const Index size = std::min(kRun, count - first);
    Matrix positions(points.cols(), size);
    for (Index j = 0; j < size; ++j) positions.col(j) = points.row(units[first + j]);
    Vector centre(points.cols());
    for (Index j = 0; j < size; ++j) {
      centre = positions.col(j);
      task(units[first + j], centre);
    }
    progress.advance(size);
  });
}

std::vector<int> all_units(const MatrixRef& points) {
  std::vector<int> units(points.rows());
  std::iota(units.begin(), units.end(), 0);
  return units;
}

}  // namespace

void for_each_nearest(const MatrixRef& points, const Index k, const NeighbourVisitor& visit) {
  if (k < 1 || k >= points.rows()) throw std::invalid_argument("There are not so many neighbours.");
  const Candidates candidates(points, k + 1);
  const PointIndex index(points, candidates.kept);
  std::vector<int> units = index.order();
  units.insert(units.end(), candidates.surplus.begin(), candidates.surplus.end());
  for_each_place(points, units, [&, least = small_distance(points)] {
    return [&visit, search = NearestSearch(index, k, least)](const int unit,
                                                             const Vector& centre) mutable {
      visit(unit, search.around(centre, unit));
    };
  });
}

void for_each_within(const MatrixRef& points, const double radius, const NeighbourVisitor& visit) {
  const PointIndex index(points, all_units(points));
  for_each_place(points, index.order(), [&] {
    return [&, nearest = std::vector<Neighbour>()](const int unit, const Vector& centre) mutable {
      index.find(centre, radius * (1 + kTie), unit, nearest);
      visit(unit, nearest);
    };
  });
}

Vector nearest_distances(const MatrixRef& points, const MatrixRef& targets) {
  if (points.rows() == 0) throw std::invalid_argument("There are no points.");
  const PointIndex index(points, Candidates(points, 1).kept);
  Vector distances(targets.rows());
  for_each_place(targets, all_units(targets), [&, least = small_distance(points)] {
    return [&distances, search = NearestSearch(index, 1, least)](const int target,
                                                                 const Vector& centre) mutable {
      distances[target] = std::sqrt(search.around(centre, -1)[0].squared_distance);
    };
  });
  return distances;
}

Matrix nearest_kernel_product(const MatrixRef& points, const Index k, const MatrixRef& x,
                              const int power) {
  RowMatrix rows = unfilled<RowMatrix>(x.rows(), x.cols());
  RowMatrix product = unfilled<RowMatrix>(x.rows(), x.cols());
  rows = x;
  for_each_nearest(points, k, [&](const int unit, const std::vector<Neighbour>& neighbours) {
    double longest = 0;
    for (const Neighbour& other : neighbours) {
      longest = std::max(longest, other.squared_distance);
      __builtin_prefetch(rows.row(other.unit).data());
    }
    const double scale = longest > 0 ? 1 / longest : 0;
    product.row(unit) = rows.row(unit);
    for (const Neighbour& other : neighbours)
      product.row(unit) +=
          whole_power(1 - std::sqrt(scale * other.squared_distance), power) * rows.row(other.unit);
  });
  return product;
}

}  // namespace semisar
