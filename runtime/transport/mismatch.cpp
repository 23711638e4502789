#include "runtime/transport/mismatch.hpp"

#include <string>

namespace treefold::runtime {
namespace {

std::string in_words(CallStamp call) {
  const std::string name(name_of(call.collective()));
  return has_data(call.collective()) ? name + " of " + std::to_string(call.bytes) + " bytes" : name;
}

std::string disagreement(CallStamp own) { return "ranks disagree: this rank is in " + in_words(own); }

}  // namespace

Mismatch::Mismatch(CallStamp own, CallStamp peers)
    : std::runtime_error(
          disagreement(own) + ", and a peer has sent it data of " + in_words(peers) +
          (own.id / CallStamp::kKinds == peers.id / CallStamp::kKinds ? "" : ", from another call")),
      own_bytes(own.bytes),
      peers_bytes(own.id == peers.id ? std::optional(peers.bytes) : std::nullopt) {}

Mismatch::Mismatch(CallStamp own, std::size_t expected, std::optional<std::size_t> arrived)
    : std::runtime_error(disagreement(own) + " and expects a message of " + std::to_string(expected) +
                         " bytes, but a peer has sent " + (arrived ? std::to_string(*arrived) : "more")),
      own_bytes(own.bytes) {}

void throw_mismatch(CallStamp own, CallStamp peers) { throw Mismatch(own, peers); }

}  // namespace treefold::runtime
