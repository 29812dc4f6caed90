#include <atomic>
#include <stdexcept>
#include <thread>
#include <vector>

#include "cases.h"
#include "logdet/system.h"
#include "network/products.h"
#include "runtime/monitor.h"

using namespace semisar;

namespace {

struct Threads {
  explicit Threads(const int count) { set_thread_count(count); }
  ~Threads() {
    set_thread_count(1);
    install_hooks({});
  }
};

struct Interrupt {};

std::thread::id main_thread;
std::atomic<int> calls_from_workers{0};

}  // namespace

TEST_CASE("every task runs once, also in a nested loop") {
  const Threads threads(4);
  for (const Index count : {0, 1, 3, 200}) {
    std::vector<int> runs(count * 5, 0);
    Progress progress("Testing", count);
    parallel_for(count, [&](const Index i) {
      parallel_for(5, [&](const Index j) { ++runs[5 * i + j]; });
      progress.advance();
    });
    CHECK(runs == std::vector<int>(count * 5, 1));
  }
}

TEST_CASE("a task's exception reaches the caller and stops the other tasks") {
  const Threads threads(4);
  const auto task = [](const Index i) {
    if (i == 2) throw std::domain_error("failed");
    while (true) checkpoint();
  };
  CHECK_THROWS_AS(parallel_for(100, task), std::domain_error);
}

TEST_CASE("an interrupt is polled on the main thread alone, and ends the loop") {
  const Threads threads(3);
  main_thread = std::this_thread::get_id();
  install_hooks({[] {
                   if (std::this_thread::get_id() != main_thread) ++calls_from_workers;
                   throw Interrupt{};
                 },
                 nullptr});
  const auto endless = [](Index) {
    while (true) checkpoint();
  };
  CHECK_THROWS_AS(parallel_for(3, endless), Interrupt);
  CHECK(calls_from_workers == 0);
}

TEST_CASE("products, solutions and log-determinants are the same bits on any number of threads") {
  const Sparse w = torus(190);  // three chunks
  RandomStream random(4, 0);
  const Matrix x = random_matrix(random, w.rows(), 9);
  const auto results = [&](const int count, const Route route) {
    const Threads threads(count);
    System system(view(w), route);
    Matrix result = system.solver(0.4)->solve(multiply(view(w), x));
    result(0, 0) = system.settled(0.4, 0.01).slope;
    return result;
  };
  for (const Route route : {Route::kSparse, Route::kSeries})
    CHECK(gap(results(4, route), results(1, route)) == 0);
  const Threads threads(4);
  CHECK(gap(multiply(view(w), x), w * x) < 1e-14);
}

TEST_CASE("a factorisation and its selected inverse do not depend on the number of threads") {
  const Sparse w = torus(110);
  Analysis analysis(view(w));
  analysis.build_fronts();
  REQUIRE(analysis.branches().size() > 1);
  const Vector values = analysis.filter_values(analysis.align(view(w)), 0.9);
  for (const bool is_symmetric : {true, false}) {
    const auto inverse_on = [&](const int count) {
      const Threads threads(count);
      return Factor(analysis, values, is_symmetric, Keep::kFactors).selected_inverse();
    };
    const Vector alone = inverse_on(1);
    CHECK(gap(analysis.row_products(alone, values), Vector::Ones(w.rows())) < 1e-11);
    CHECK(gap(inverse_on(4), alone) == 0);
  }
}
