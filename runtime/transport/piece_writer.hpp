#pragma once

#include <chrono>
#include <cstddef>
#include <cstring>

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

#include "runtime/base/copy.hpp"

namespace treefold::runtime {

// Whether a link's long pieces should bypass the cache, judged from trials that time both ways.
class StreamingVerdict {
 public:
  static constexpr int kPiecesPerTrial = 64;

  [[nodiscard]] bool streams() const { return streams_; }

  // Counts one piece, and says whether it is to be a trial.
  bool trial_is_due() { return --pieces_to_trial_ <= 0; }

  // An interrupt can spoil a trial, so only several in a row overturn the verdict.
  void record(std::chrono::nanoseconds cached, std::chrono::nanoseconds streamed) {
    const bool streaming_won = 100 * cached > streamed * kMarginInPercent;
    dissents_ = streaming_won == streams_ ? 0 : dissents_ + 1;
    if (dissents_ == kDissentsToOverturn) {
      streams_ = streaming_won;
      dissents_ = 0;
    }
    pieces_to_trial_ = dissents_ > 0 ? 1 : kPiecesPerTrial;
  }

 private:
  static constexpr int kMarginInPercent = 130;  // the reader too pays for a trip through memory
  static constexpr int kDissentsToOverturn = 3;

  int pieces_to_trial_ = 8;  // until the reader has been round the ring, the blocks are not in its cache
  int dissents_ = 0;
  bool streams_ = false;
};

// For memory that another core has in its cache. memcpy may use vector stores, which fetch each line before
// they overwrite it. A string move does not.
inline void write_through_cache(std::byte* to, const std::byte* from, std::size_t bytes) {
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
  if (bytes > kShortCopy && !string_move_stalls(to, from)) {
    asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(bytes) : : "memory");
    return;
  }
#endif
  copy_bytes(to, from, bytes);
}

#if defined(__x86_64__)

// Copies with non-temporal stores. `to` starts a cache line.
inline void stream_bytes(std::byte* to, const std::byte* from, std::size_t bytes) {
  const std::size_t whole_lines = bytes & ~std::size_t{63};
#pragma GCC unroll 4
  for (std::size_t at = 0; at < whole_lines; at += sizeof(__m128i)) {
    _mm_stream_si128(reinterpret_cast<__m128i*>(to + at),
                     _mm_loadu_si128(reinterpret_cast<const __m128i*>(from + at)));
  }
  std::memcpy(to + whole_lines, from + whole_lines, bytes - whole_lines);
  _mm_sfence();  // a release store does not order these stores
}

// Writes pieces where another core will read them. Between cores that share no cache, a trip through memory
// can be twice as fast as taking each line back from the reader; between neighbours it is slower. A
// hypervisor hides which is the case, and changes it, so the writer keeps timing both.
class PieceWriter {
 public:
  void write(std::byte* to, const std::byte* from, std::size_t bytes) {
    bytes >= kLongPiece ? write_long(to, from, bytes) : write_through_cache(to, from, bytes);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::size_t kLongPiece = 8 << 10;

  [[gnu::noinline]] void write_long(std::byte* to, const std::byte* from, std::size_t bytes) {
    const std::size_t done = verdict_.trial_is_due() ? write_as_trial(to, from, bytes) : 0;
    (verdict_.streams() ? stream_bytes : copy_bytes)(to + done, from + done, bytes - done);
  }

  // Writes the start of the piece, half each way. Returns how much that was.
  std::size_t write_as_trial(std::byte* to, const std::byte* from, std::size_t bytes) {
    const std::size_t half = bytes < 2 * kLongPiece ? kLongPiece / 2 : kLongPiece;
    const Clock::time_point start = now_that_stores_are_done();
    copy_bytes(to, from, half);
    const Clock::time_point middle = now_that_stores_are_done();
    stream_bytes(to + half, from + half, half);
    verdict_.record(middle - start, now_that_stores_are_done() - middle);
    return 2 * half;
  }

  static Clock::time_point now_that_stores_are_done() {
    _mm_mfence();
    return Clock::now();
  }

  StreamingVerdict verdict_;
};

#else

class PieceWriter {
 public:
  static void write(std::byte* to, const std::byte* from, std::size_t bytes) { copy_bytes(to, from, bytes); }
};

#endif

}  // namespace treefold::runtime
