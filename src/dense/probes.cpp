#include "dense/probes.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "dense/sorting.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"
#include "runtime/random.h"

namespace semisar {
namespace {

// A row for each vector of the blocks, with the product of images a and b in column a * count + b.
Matrix sample_products(const TraceProducts& traces, const bool unit_vectors, const Index first,
                       const Index last) {
  Matrix samples((last - first) * kLanes, traces.count * traces.count);
  Progress progress("Standard errors", last - first);
  parallel_for(last - first, [&](const Index task) {
    const auto vectors = [&] {
      Block z(traces.size);
      unit_vectors ? fill_unit_vectors(first + task, z) : traces.fill_signs(first + task, z);
      return z;
    };
    const auto [left, right] = traces.images(vectors, unit_vectors);
    for (Index column = 0; column < samples.cols(); ++column) {
      const Lanes products =
          dot(left[column / traces.count], (right.empty() ? left : right)[column % traces.count]);
      for (int lane = 0; lane < kLanes; ++lane)
        samples(task * kLanes + lane, column) = products[lane];
    }
    progress.advance();
  });
  return samples;
}

}  // namespace

KeyedProbes::KeyedProbes(const VectorRef& key) : ranks_(key.size()) {
  const std::vector<int> order = sort_order(key);
  for (int rank = 0; rank < key.size(); ++rank) ranks_[order[rank]] = rank;
}

void KeyedProbes::fill(const Index block, Block& z) const {
  z.resize(ranks_.size());
  parallel_rows(size(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) z[i] = random_signs(RandomStream(block, ranks_[i]).bits());
  });
}

Index probe_until(const ProbePlan& plan, const std::function<double(Index, Index)>& draw) {
  Index blocks = 1;
  for (Index done = 0; done < blocks;) {
    const double error = draw(done, blocks);
    done = blocks;
    if (!(error > plan.target)) break;
    const double wanted = std::ceil(real(done) * square(error / plan.target));
    const Index most = std::min(plan.max_growth * done, plan.max_blocks);
    blocks = std::max(done, static_cast<Index>(std::min(wanted, real(most))));
  }
  return blocks;
}

ProbedMatrix TraceProducts::evaluate(const bool probes, const ProbePlan& plan) const {
  const auto exact = [this]() -> ProbedMatrix {
    return {
        as_square(sample_products(*this, true, 0, block_count(size)).colwise().sum().transpose()),
        0};
  };
  if (!probes) return exact();
  Matrix samples(0, count * count);
  ProbedMatrix traces;
  probe_until(plan, [&](const Index first, const Index last) {
    if (plan.exact_if_cheaper && last >= block_count(size)) return (traces = exact()).error;
    samples.conservativeResize(last * kLanes, Eigen::NoChange);
    samples.bottomRows((last - first) * kLanes) = sample_products(*this, false, first, last);
    traces = {as_square(samples.colwise().mean().transpose()), 0};
    const auto [directions, variances] = sensitivity(traces.matrix);
    for (Index a = 0; a < variances.size(); ++a) {
      const Matrix weights = times(directions.col(a), directions.col(a).transpose());
      const Vector shifts =
          times(samples, Eigen::Map<const Vector>(weights.data(), weights.size()));
      traces.error = std::max(traces.error, error_of_mean(shifts) / variances[a] / 2);
    }
    return 2 * traces.error;
  });
  return traces;
}

Matrix as_square(const VectorRef& flat) {
  const auto size = static_cast<Index>(std::lround(std::sqrt(real(flat.size()))));
  return Eigen::Map<const Matrix>(flat.data(), size, size).transpose();
}

double error_of_mean(const VectorRef& samples) {
  const double count = real(samples.size());
  return (samples.array() - samples.mean()).matrix().norm() / std::sqrt(count * (count - 1));
}

}  // namespace semisar
