#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

#include "runtime/base/float_modes.hpp"

// Work that waits for other ranks, written as straight code. A blocking call polls it to its end, and a
// non-blocking call leaves that to the progress engine, so each protocol exists once.
namespace treefold::runtime {

// What a suspended coroutine waits for.
struct Suspension {
  bool (*is_over)(void* subject) = nullptr;
  void* subject = nullptr;
};

// The base of what a coroutine may await. `Self` has `bool poll()`, which is true once the wait is over.
template <class Self>
struct Polled {
  bool await_ready() { return static_cast<Self*>(this)->poll(); }
  template <class Promise>
  void await_suspend(std::coroutine_handle<Promise> waiting) {
    waiting.promise().suspension = {[](void* self) { return static_cast<Self*>(self)->poll(); },
                                    static_cast<Self*>(this)};
  }
  void await_resume() {}
};

template <class T>
struct AsyncResult {
  void return_value(T result) { value.emplace(std::move(result)); }
  T take() { return *std::move(value); }
  std::optional<T> value;
};

template <>
struct AsyncResult<void> {
  void return_void() {}
  void take() {}
};

// It runs at once, up to its first wait. One that holds no coroutine is done.
template <class T = void>
class [[nodiscard]] Async : public Polled<Async<T>> {
 public:
  struct promise_type : AsyncResult<T> {
    Async get_return_object() { return Async(Handle::from_promise(*this)); }
    std::suspend_never initial_suspend() noexcept { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void unhandled_exception() { failure = std::current_exception(); }
    Suspension suspension;
    std::exception_ptr failure;
  };

  Async() = default;
  Async(Async&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Async& operator=(Async&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Async() {
    if (handle_) handle_.destroy();
  }

  // Runs it as far as it can go. True once it is done. Throws what it threw.
  bool poll() {
    if (!handle_) return true;
    promise_type& promise = handle_.promise();
    while (!handle_.done() && promise.suspension.is_over(promise.suspension.subject)) {
      const QuietFloats quiet;
      handle_.resume();
    }
    if (promise.failure) std::rethrow_exception(promise.failure);
    return handle_.done();
  }
  T await_resume() { return handle_.promise().take(); }

 private:
  using Handle = std::coroutine_handle<promise_type>;
  explicit Async(Handle handle) : handle_(handle) {}

  Handle handle_;
};

}  // namespace treefold::runtime
