#pragma once

#include <deque>

#include "operation.hpp"

namespace programs {

// The operations that share a name, which start and complete together.
class Requests {
 public:
  void add(const Step& step, const Communicator& comm, const Data& data, std::uint64_t salt);
  // A persistent call only initialises, and leaves the rest to start().
  void call(Form form);
  void start(bool all_at_once);
  // One local attempt, by the function that `how` names.
  void test(const std::string& how);
  void wait(const std::string& how);
  void free();
  // Runs them to their end, in the step's form and as many times as it says.
  void repeat(const Step& step);

  // A hash of all results so far whose bits may depend on the order of combines.
  std::uint64_t bits() const { return bits_; }

 private:
  void check_results();

  std::deque<Operation> operations_;
  std::vector<MPI_Request> handles_;
  bool active_ = false;
  std::uint64_t bits_ = 0;
};

// Completes some of the requests, without waiting if `how` is a test. Returns whether all are complete.
bool complete(std::vector<MPI_Request>& handles, const std::string& how);
void complete_all(std::vector<MPI_Request>& handles, const std::string& how);

}  // namespace programs
