#include "runtime/monitor.h"

#include <algorithm>
#include <chrono>

namespace semisar {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollPeriod{100};
constexpr std::chrono::milliseconds kQuietPeriod{1500};  // short work prints nothing

Hooks installed;
Clock::time_point started;
Clock::time_point last_poll;
const Progress* displayed = nullptr;
bool display_in_use = false;
thread_local const std::atomic<bool>* team_stop = nullptr;
thread_local bool is_worker = false;

}  // namespace

void install_hooks(const Hooks& hooks) {
  installed = hooks;
  started = last_poll = Clock::now();
}

void become_worker() { is_worker = true; }

void stop_with(const std::atomic<bool>* const stop) { team_stop = stop; }

void checkpoint() {
  if (team_stop != nullptr && team_stop->load()) throw Cancelled{};
  if (is_worker) return;
  const Clock::time_point now = Clock::now();
  if (now - last_poll < kPollPeriod) return;
  last_poll = now;
  if (displayed != nullptr && now - started > kQuietPeriod) displayed->show();
  if (installed.check_interrupt != nullptr) installed.check_interrupt();
}

Progress::Progress(const char* label, const std::int64_t steps) : label_(label), steps_(steps) {
  if (!is_worker && displayed == nullptr) displayed = this;
}

Progress::~Progress() {
  if (is_worker || displayed != this) return;
  displayed = nullptr;
  if (display_in_use) installed.show_progress(nullptr, 1.0);
  display_in_use = false;
}

void Progress::advance(const std::int64_t steps) {
  done_ += steps;
  checkpoint();
}

void Progress::show() const {
  if (installed.show_progress == nullptr) return;
  display_in_use = true;
  const double steps = static_cast<double>(std::max<std::int64_t>(steps_, 1));
  installed.show_progress(label_, std::min(1.0, static_cast<double>(done_.load()) / steps));
}

}  // namespace semisar
