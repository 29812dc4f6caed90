#pragma once

#include <atomic>
#include <cstdint>

// Progress and cancellation. Only the thread that installed the hooks ever calls them.
namespace semisar {

struct Hooks {
  // Throws if the user has asked to stop.
  void (*check_interrupt)() = nullptr;
  // Shows how far the labelled work has come, from 0 to 1. A null label clears the display.
  void (*show_progress)(const char* label, double fraction) = nullptr;
};

void install_hooks(const Hooks& hooks);

// Long loops call this from any thread. It throws once the work is to be abandoned.
void checkpoint();

// What checkpoint() throws on a thread whose team has been told to stop.
struct Cancelled {};

// Marks the calling thread as one that never calls the hooks.
void become_worker();

// The calling thread's work is abandoned once `stop` is raised. A null pointer ends that.
void stop_with(const std::atomic<bool>* stop);

// Work with a known number of steps. The outermost one on the main thread is displayed.
class Progress {
 public:
  Progress(const char* label, std::int64_t steps);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void advance(std::int64_t steps = 1);
  void show() const;

 private:
  const char* label_;
  std::int64_t steps_;
  std::atomic<std::int64_t> done_{0};
};

}  // namespace semisar
