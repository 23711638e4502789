#pragma once

namespace programs {

// Surrounds one MPI call. If the process has a tool from tool/ that takes the call and did not see it, that
// is logged. The driver knows whether the preload may hide it.
class Witness {
 public:
  enum class Call { StartOrEnd, Collective, Other };

  Witness(Call call, const char* name);
  ~Witness();

 private:
  const char* name_;
  long before_ = -1;  // negative if no tool takes the call
};

}  // namespace programs
