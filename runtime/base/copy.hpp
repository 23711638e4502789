#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace treefold::runtime {

// Up to this size memcpy uses vector moves; beyond it, it may use a string move.
inline constexpr std::size_t kShortCopy = 1 << 10;

// On AMD Zen 3 a string move is 17 times slower if the target lies a few bytes further into its page than
// the source. Short runs avoid that, and are a third slower between cores that share no cache.
inline bool string_move_stalls(const std::byte* to, const std::byte* from) {
  const std::uintptr_t lead = reinterpret_cast<std::uintptr_t>(to) - reinterpret_cast<std::uintptr_t>(from);
  return (lead - 1) % 4096 < 31;
}

[[gnu::noinline]] inline void copy_in_short_runs(std::byte* to, const std::byte* from, std::size_t bytes) {
  for (std::size_t at = 0, run = 0; at < bytes; at += run) {
    run = std::min(bytes - at, kShortCopy);
    asm("" : "+r"(run));  // knowing the bound, GCC would emit a string move itself
    std::memcpy(to + at, from + at, run);
  }
}

inline void prefetch_to_write(const void* line) {
#if defined(__x86_64__)  // where the builtin only reads, unless the whole build is for a newer processor
  asm volatile("prefetchw (%0)" : : "r"(line));
#else
  __builtin_prefetch(line, 1);
#endif
}

// memcpy, without the call for the sizes at which the call would show, and without its stall.
inline void copy_bytes(std::byte* to, const std::byte* from, std::size_t bytes) {
  if (bytes == 8) {
    std::memcpy(to, from, 8);
  } else if (bytes == 4) {
    std::memcpy(to, from, 4);
  } else if (bytes > kShortCopy && string_move_stalls(to, from)) {
    copy_in_short_runs(to, from, bytes);
  } else {
    std::memcpy(to, from, bytes);
  }
}

}  // namespace treefold::runtime
