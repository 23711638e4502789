#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

namespace treefold::runtime {

// Rounds to nearest, keeps subnormals and traps nothing for a scope, whatever the program has chosen.
class DefaultFloatMode {
 public:
  DefaultFloatMode(const DefaultFloatMode&) = delete;
  DefaultFloatMode& operator=(const DefaultFloatMode&) = delete;

#if defined(__x86_64__)  // <cfenv> would also reload the x87 state, which is slow
  DefaultFloatMode() : saved_(_mm_getcsr()) { _mm_setcsr(_MM_MASK_MASK); }
  ~DefaultFloatMode() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
#else
  DefaultFloatMode() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultFloatMode() { std::fesetenv(&saved_); }

 private:
  std::fenv_t saved_;
#endif
};

// Arithmetic in its scope raises no trap and leaves no flag. It costs next to nothing, and keeps the
// program's rounding, so a combine that happens to run within it has the same bits.
class QuietFloats {
 public:
  QuietFloats(const QuietFloats&) = delete;
  QuietFloats& operator=(const QuietFloats&) = delete;

#if defined(__x86_64__)
  QuietFloats() : saved_(_mm_getcsr()) {
    if ((~saved_ & _MM_MASK_MASK) != 0) _mm_setcsr(saved_ | _MM_MASK_MASK);
    asm volatile("" : : : "memory");  // or the compiler may move arithmetic out of the scope
  }
  ~QuietFloats() {
    asm volatile("" : : : "memory");
    if (_mm_getcsr() != saved_) _mm_setcsr(saved_);
  }

 private:
  unsigned saved_;
#else
  QuietFloats() { std::feholdexcept(&saved_); }
  ~QuietFloats() { std::fesetenv(&saved_); }

 private:
  std::fenv_t saved_;
#endif
};

}  // namespace treefold::runtime
