#include "runtime/parallel.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <mutex>
#include <system_error>
#include <vector>

#include "runtime/monitor.h"

namespace semisar {
namespace {

int thread_count = 1;
thread_local bool inside_loop = false;

// The state that the threads of one loop share.
class Team {
 public:
  Team(const std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task)
      : count_(count), task_(task) {}

  void work() {
    inside_loop = true;
    stop_with(&stop_);
    guard([this] {
      for (std::ptrdiff_t i = next_++; i < count_ && !stop_; i = next_++) {
        task_(i);
        checkpoint();
      }
    });
    stop_with(nullptr);
    inside_loop = false;
  }

  void work_as_helper() {
    become_worker();
    work();
  }

  void wait_for(const std::future<void>& helper) {
    while (helper.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
      if (!stop_) guard(checkpoint);
    }
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  template <class Action>
  void guard(const Action& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      stop_ = true;
    }
  }

  const std::ptrdiff_t count_;
  const std::function<void(std::ptrdiff_t)>& task_;
  std::atomic<std::ptrdiff_t> next_{0};
  std::atomic<bool> stop_{false};
  std::mutex mutex_;
  std::exception_ptr failure_;
};

}  // namespace

void set_thread_count(const int threads) { thread_count = std::max(1, threads); }

void parallel_for(const std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task) {
  if (inside_loop || thread_count == 1 || count < 2) {
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      task(i);
      checkpoint();
    }
    return;
  }
  Team team(count, task);
  std::vector<std::future<void>> helpers;
  for (std::ptrdiff_t t = 1; t < std::min<std::ptrdiff_t>(thread_count, count); ++t) {
    try {
      helpers.push_back(std::async(std::launch::async, [&team] { team.work_as_helper(); }));
    } catch (const std::system_error&) {
      break;  // the system has no thread to spare; those we have do the work
    }
  }
  team.work();
  for (const std::future<void>& helper : helpers) team.wait_for(helper);
  team.rethrow();
}

void parallel_rows(const std::ptrdiff_t rows,
                   const std::function<void(std::ptrdiff_t, std::ptrdiff_t)>& task) {
  parallel_for(chunk_count(rows), [&](const std::ptrdiff_t chunk) {
    task(chunk * kChunkRows, std::min(rows, (chunk + 1) * kChunkRows));
  });
}

void parallel_columns(const std::ptrdiff_t rows, const std::ptrdiff_t columns,
                      const std::function<void(std::ptrdiff_t)>& task) {
  if (rows > kChunkRows) return parallel_for(columns, task);
  for (std::ptrdiff_t column = 0; column < columns; ++column) task(column);
}

}  // namespace semisar
