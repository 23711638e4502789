#pragma once

#include <cfenv>

#include "job.hpp"

// The floating-point environment, which no MPI call may disturb.
namespace programs {

// Reads the job's lines `trap` and `flags`.
void configure_floats(const Job& job, int rank);
// Threads that start later inherit the traps. Stock MPI rounds as it makes communicators, so after MPI_Init
// inexact results are trapped only within a FloatCheck.
void enable_traps_for_init();
void enable_traps();

// Surrounds MPI calls. They must leave the traps as they were, and with `flags` raise no flag that the job's
// reductions cannot.
class FloatCheck {
 public:
  FloatCheck();
  ~FloatCheck();

 private:
  int traps_before_;
  int traps_;
};

// Surrounds the interpreter's own arithmetic, which then neither traps nor leaves a flag.
class OwnArithmetic {
 public:
  OwnArithmetic();
  ~OwnArithmetic();

 private:
  std::fenv_t saved_{};
};

}  // namespace programs
