#pragma once

#include <string>

namespace treefold::runtime {

// One line on standard error, written whole so that ranks do not interleave.
void say(std::string_view text);

// As say(), unless this process has already said the same.
void say_once(const std::string& text);

// In a catch block: ends the job for a failure that the other ranks would otherwise wait on for ever.
[[noreturn]] void abort_job() noexcept;

// Marks the exception that unwinds through it as the program's own.
class ProgramsException {
 public:
  ProgramsException() = default;
  ProgramsException(const ProgramsException&) = delete;
  ProgramsException& operator=(const ProgramsException&) = delete;
  ~ProgramsException() {
    if (!returned) mark();
  }
  bool returned = false;

 private:
  static void mark();
};

// Runs something that may call the program's error handler or operator, and returns its code.
template <class Function>
int may_throw_to_program(Function function) {
  ProgramsException guard;
  const int code = function();
  guard.returned = true;
  return code;
}

// In the catch block of a C function: gives the program its own exception back, as stock MPI would, and ends
// the job for any other.
[[noreturn]] void rethrow_or_abort();

}  // namespace treefold::runtime
