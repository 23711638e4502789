#pragma once

#include <gtest/gtest.h>

#include "runtime/api/hooks.hpp"

namespace treefold::test {

// This process's reductions since the object was made. Those that learning has given to stock MPI go by the
// real clock, which no test could foresee, so they count as Treefold's.
class CallCounts {
 public:
  CallCounts() {
    treefold_get_counts(&planned_, &forwarded_);
    long long excused = treefold_internal_forwarded_for(runtime::Reason::StockIsFaster);
#if !defined(OPEN_MPI) && MPICH_NUMVERSION < 40300000
    // It has no hook for progress, so requests are planned only in the runs that have a progress thread.
    if (std::getenv("TREEFOLD_PROGRESS_THREAD") == nullptr)
      excused += treefold_internal_forwarded_for(runtime::Reason::NoProgress);
#endif
    planned_ += excused;
    forwarded_ -= excused;
  }
  [[nodiscard]] long long planned() const { return CallCounts().planned_ - planned_; }
  [[nodiscard]] long long forwarded() const { return CallCounts().forwarded_ - forwarded_; }

 private:
  long long planned_ = 0;
  long long forwarded_ = 0;
};

// Fails the test unless Treefold took every reduction in this scope, and there was one.
class ExpectPlanned {
 public:
  ExpectPlanned() = default;
  ExpectPlanned(const ExpectPlanned&) = delete;
  ExpectPlanned& operator=(const ExpectPlanned&) = delete;
  ~ExpectPlanned() {
    EXPECT_GT(counts_.planned(), 0) << "Treefold ran no reduction";
    EXPECT_EQ(counts_.forwarded(), 0) << "reductions went to stock MPI";
  }

 private:
  CallCounts counts_;
};

}  // namespace treefold::test
