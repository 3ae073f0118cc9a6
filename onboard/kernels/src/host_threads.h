// Spreads a host launch over threads. The caller works too, and waits only for chunks that a helper has begun, so a
// launch is never held up by a helper that the system has not scheduled, or that a fork left behind.
#pragma once
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <climits>
#include <optional>
#include <thread>
#include <utility>

namespace host {

struct Launch {
  Launch(void (*work)(const Launch&), int items, int threads, const i64* arguments)
      : work(work), items(items), threads(threads), arguments(arguments) {}
  void (*work)(const Launch&);
  int items, threads;
  const i64* arguments;
  mutable std::atomic<int> taken{0}, from_back{0};
};

// What this thread is working on.
struct Turn {
  const Launch* launch;
  bool helping;
  int from_front;
};
static thread_local Turn turn;

// The next items for this thread. Chunks shrink toward the end, unless their size is given. The caller works from the
// front and helpers from the back, so each core keeps the same part of the image in its cache from launch to launch.
static inline bool take(int& begin, int& end, int size) {
  const Launch& launch = *turn.launch;
  if (size == 0)
    size = launch.threads == 1
               ? launch.items
               : std::max(launch.items - launch.taken, 0) / (2 * launch.threads) + 1 + launch.items / 256;
  const int left = launch.items - launch.taken.fetch_add(size);
  if (left <= 0 || size <= 0) return false;
  if (size > left) size = left;
  end = turn.helping ? launch.items - launch.from_back.fetch_add(size) : turn.from_front += size;
  begin = end - size;
  return true;
}

class Helpers {
 public:
  // The helpers start on a launch, unless they have one already. `finish` must follow, on the same thread.
  void offer(const Launch& launch) {
    const Launch* none = nullptr;
    if (launch.threads == 1 || !owner.compare_exchange_strong(none, &launch)) return;
    for (; started < launch.threads - 1; ++started) std::thread(&Helpers::help, this, started).detach();
    offered = &launch;
    ++round;
    if (asleep > 0) syscall(SYS_futex, &round, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
  }

  void finish(const Launch& launch) {
    const Turn outer = std::exchange(turn, {&launch, false, 0});
    launch.work(launch);
    turn = outer;
    if (owner != &launch) return;
    offered = nullptr;
    while (busy > 0) std::this_thread::yield();
    owner = nullptr;
  }

 private:
  std::atomic<const Launch*> owner{nullptr}, offered{nullptr};
  std::atomic<int> round{0}, busy{0}, asleep{0};
  int started = 0;

  void help(int rank) {
    for (int seen = 0;; seen = wait_past(seen)) {
      if (offered == nullptr) continue;
      ++busy;
      turn = {offered, true, 0};
      if (turn.launch && rank < turn.launch->threads - 1) turn.launch->work(*turn.launch);
      --busy;
    }
  }

  // A frame's launches follow each other within microseconds, which is quicker than a thread wakes.
  int wait_past(int seen) {
    const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
    while (round == seen && std::chrono::steady_clock::now() < until) std::this_thread::yield();
    ++asleep;
    while (round == seen) syscall(SYS_futex, &round, FUTEX_WAIT_PRIVATE, seen, nullptr, nullptr, 0);
    --asleep;
    return round;
  }
};

static Helpers helpers;

// Spreads one part of a kernel that was launched on one thread. `part` takes its items with FOR_EACH. The caller does
// `meanwhile` before it joins in, so neither may read what the other writes.
template <typename Part, typename Meanwhile>
void spread(int items, int threads, const Part& part, const Meanwhile& meanwhile) {
  const i64 address = (i64)&part;
  const Launch launch{[](const Launch& each) { (*(const Part*)each.arguments[0])(); }, items, threads, &address};
  helpers.offer(launch), meanwhile(), helpers.finish(launch);
}

template <typename Part>
void spread(int items, int threads, const Part& part) {
  spread(items, threads, part, [] {});
}

// A kernel that one helper runs while its caller does other work. If none has begun it by then, the caller runs it.
// `call` holds its entry point, its result, its items and the number of its arguments, and then those.
static thread_local std::optional<Launch> aside;

inline void finish_aside() {
  if (aside) helpers.finish(*aside);
  aside.reset();
}

inline void start_aside(i64* call, int threads) {
  finish_aside();
  const auto work = [](const Launch& launch) {
    i64* call = const_cast<i64*>(launch.arguments);
    if (launch.taken++ == 0) call[1] = ((int (*)(int, int, const i64*, int))call[0])(call[2], 1, call + 4, call[3]);
  };
  helpers.offer(aside.emplace(work, 1, threads, call));
}

template <typename... Parameters, size_t... kIndex>
void call(void (*kernel)(int, Parameters...), const Launch& launch, std::index_sequence<kIndex...>) {
  kernel(launch.items, (Parameters)launch.arguments[kIndex]...);
}

template <typename... Parameters>
constexpr size_t count(void (*)(int, Parameters...)) {
  return sizeof...(Parameters);
}

// Returns false, and does nothing, unless the kernel takes this many arguments.
template <auto kKernel>
bool launch(int items, int threads, const i64* arguments, size_t given) {
  if (given != count(kKernel)) return false;
  const auto work = [](const Launch& each) { call(kKernel, each, std::make_index_sequence<count(kKernel)>()); };
  const Launch launch{work, items, threads, arguments};
  helpers.offer(launch), helpers.finish(launch);
  return true;
}

}  // namespace host

#define KERNEL(name, ...)                                                                                  \
  static void name##_items(int items, __VA_ARGS__);                                                        \
  extern "C" __attribute__((visibility("default"))) int name(int items, int threads, const i64* arguments, \
                                                             int given) {                                  \
    return host::launch<name##_items>(items, threads, arguments, given);                                   \
  }                                                                                                        \
  static void name##_items([[maybe_unused]] int items, __VA_ARGS__)

// With FOR_EACH_IN, each aligned group of `size` items stays on one thread.
#define FOR_EACH_IN(item, size)                                             \
  for (int first_item, last_item; host::take(first_item, last_item, size);) \
    for (int item = first_item; item < last_item; ++item)
#define FOR_EACH(item) FOR_EACH_IN(item, 0)
