// Lets one thread stop the long loops of others.
#pragma once

#include <atomic>
#include <stdexcept>

namespace triqs_ded {

struct Cancelled : std::runtime_error {
  Cancelled() : std::runtime_error("the diagonalization was cancelled") {}
};

/// The flag that `stop_if_cancelled` watches on this thread; none by default.
inline thread_local const std::atomic<bool> *cancel_flag = nullptr;

inline void stop_if_cancelled() {
  if (cancel_flag != nullptr && cancel_flag->load(std::memory_order_relaxed)) throw Cancelled();
}

} // namespace triqs_ded
