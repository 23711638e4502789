#pragma once

#include <pthread.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>

// A program may reduce on a thread or fibre whose stack suits MPI and no more. The drop-in uses this too, so
// it needs nothing from the C++ library.
namespace treefold::runtime {

// The bytes left below the caller; 0 on a stack whose end is unknown.
inline std::size_t stack_left() {
  const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  if (gettid() == getpid()) {  // for this thread glibc would read /proc
    rlimit limit{};
    const std::uintptr_t used = getauxval(AT_EXECFN) - here;
    return getrlimit(RLIMIT_STACK, &limit) == 0 && used < limit.rlim_cur ? limit.rlim_cur - used : 0;
  }
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return 0;
  void* lowest = nullptr;
  std::size_t size = 0;
  pthread_attr_getstack(&attributes, &lowest, &size);
  pthread_attr_destroy(&attributes);
  const std::uintptr_t left = here - reinterpret_cast<std::uintptr_t>(lowest);
  return left < size ? left : 0;
}

// Runs `work`, which must not throw, on a borrowed stack if the caller's is short.
template <class Work>
void with_ample_stack(Work work) {
  constexpr std::size_t kAmple = 256 << 10;
  constexpr std::size_t kGuard = 64 << 10;  // a whole page everywhere
  struct Loan {
    std::byte guard[kGuard];
    std::byte stack[4 * kAmple];
    ucontext_t caller;
    ucontext_t callee;
  };
  if (stack_left() >= kAmple) return work();
  void* const memory =
      mmap(nullptr, sizeof(Loan), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  if (memory == MAP_FAILED) return work();
  mprotect(memory, kGuard, PROT_NONE);

  Loan& loan = *static_cast<Loan*>(memory);
  getcontext(&loan.callee);
  loan.callee.uc_stack.ss_sp = loan.stack;
  loan.callee.uc_stack.ss_size = sizeof loan.stack;
  loan.callee.uc_link = &loan.caller;
  // makecontext passes only ints.
  void (*const start)(unsigned, unsigned) = [](unsigned high, unsigned low) {
    (*reinterpret_cast<Work*>(std::uint64_t{high} << 32 | low))();
  };
  const auto address = reinterpret_cast<std::uint64_t>(&work);
  makecontext(&loan.callee, reinterpret_cast<void (*)()>(start), 2, static_cast<unsigned>(address >> 32),
              static_cast<unsigned>(address));
  swapcontext(&loan.caller, &loan.callee);
  munmap(memory, sizeof(Loan));
}

}  // namespace treefold::runtime
