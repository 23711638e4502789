#pragma once

#include "runtime/calls/call.hpp"
#include "runtime/session/session.hpp"

namespace treefold::runtime {

// Collective. If the ranks made different calls, rank 0 says who passed what, and all get the error class.
int compare_across_ranks(const Call& call, const Operator& op, Session& session);

// Each aspect of one rank's call, in words.
using Signature = std::array<std::array<char, 56>, 5>;

// The same for a non-blocking call. It must stay in place until its verdict.
class PendingComparison {
 public:
  PendingComparison(const Call& call, const Operator& op, const Session& session);

  // The error class, once every rank has been heard.
  std::optional<int> verdict();

 private:
  const Session& session_;
  Collective collective_;
  Signature mine_;
  std::vector<Signature> all_;
  MPI_Request request_ = MPI_REQUEST_NULL;
};

}  // namespace treefold::runtime
