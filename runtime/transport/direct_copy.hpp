#pragma once

#include <optional>
#include <span>

#include "runtime/transport/arena_layout.hpp"

// A long message copied once, by the kernel, from one process's memory to another's. The receiver reads the
// first half, and the sender writes the second if it is at hand. The sender may withdraw an offer that has
// not been accepted, and the receiver refuses one that it cannot copy. The message then goes in pieces.
namespace treefold::runtime {

enum class OfferOutcome : std::uint8_t { Open, Copied, Refused };

// Whether the kernel lets this process read `address` in another, where it finds `expected`.
bool can_copy_from(pid_t process, const std::uint64_t* address, std::uint64_t expected);

// Returns its ticket; nothing while another offer is open.
std::optional<std::uint64_t> make_offer(Offer& offer, std::span<std::byte> message);
// The sender's part. With `withdraws`, an offer that is not yet accepted counts as refused.
OfferOutcome attend_to_offer(Offer& offer, pid_t receiver, bool withdraws);
// The receiver's part. True if the message is now in `room`.
bool accept_offer(Offer& offer, std::uint64_t ticket, pid_t sender, std::span<std::byte> room);

}  // namespace treefold::runtime
