#include "runtime/transport/direct_copy.hpp"

#include <sys/uio.h>

#include <cerrno>

#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {
namespace {

// Offer::state is the ticket, a multiple of kPhases, and one of these.
enum Phase : std::uint8_t {
  kClosed,
  kOpen,
  kAccepted,
  kSenderWrites,
  kWritten,
  kReceiverReads,
  kCopied,
  kRefused,
  kPhases
};

// One call of the kernel moves less than 2 GiB.
template <auto kCopy>
bool copy_between(pid_t process, std::byte* own, std::byte* theirs, std::size_t bytes) {
  const int saved_errno = errno;
  for (std::size_t done = 0; done < bytes;) {
    const iovec local{own + done, bytes - done};
    const iovec remote{theirs + done, bytes - done};
    const ssize_t moved = kCopy(process, &local, 1, &remote, 1, 0);
    errno = saved_errno;
    if (moved <= 0) return false;
    done += moved;
  }
  return true;
}

bool change(Offer& offer, std::uint64_t ticket, Phase from, Phase to) {
  std::uint64_t expected = ticket + from;
  return offer.state.compare_exchange_strong(expected, ticket + to);
}

}  // namespace

bool can_copy_from(pid_t process, const std::uint64_t* address, std::uint64_t expected) {
  std::uint64_t found = ~expected;
  return copy_between<process_vm_readv>(process, reinterpret_cast<std::byte*>(&found),
                                        reinterpret_cast<std::byte*>(const_cast<std::uint64_t*>(address)),
                                        sizeof found) &&
         found == expected;
}

std::optional<std::uint64_t> make_offer(Offer& offer, std::span<std::byte> message) {
  const std::uint64_t last = offer.state;
  if (last % kPhases != kClosed) return {};
  offer.source.store(message.data(), std::memory_order_relaxed);
  offer.bytes.store(message.size(), std::memory_order_relaxed);
  offer.state.store(last + kPhases + kOpen, std::memory_order_release);
  return last + kPhases;
}

OfferOutcome attend_to_offer(Offer& offer, pid_t receiver, bool withdraws) {
  const std::uint64_t state = offer.state;
  const std::uint64_t phase = state % kPhases;
  const std::uint64_t ticket = state - phase;
  if (phase == kOpen && withdraws && change(offer, ticket, kOpen, kClosed)) return OfferOutcome::Refused;
  if (phase == kAccepted && change(offer, ticket, kAccepted, kSenderWrites)) {
    const std::size_t half = offer.bytes / 2;
    const bool written = copy_between<process_vm_writev>(receiver, offer.source + half, offer.target + half,
                                                         offer.bytes - half);
    offer.state.store(ticket + (written ? kWritten : kReceiverReads), std::memory_order_release);
  }
  if (phase != kCopied && phase != kRefused) return OfferOutcome::Open;
  offer.state.store(ticket + kClosed, std::memory_order_release);
  return phase == kCopied ? OfferOutcome::Copied : OfferOutcome::Refused;
}

bool accept_offer(Offer& offer, std::uint64_t ticket, pid_t sender, std::span<std::byte> room) {
  if (offer.state != ticket + kOpen) return false;
  const bool fits = offer.bytes == room.size();
  offer.target.store(room.data(), std::memory_order_relaxed);
  if (!change(offer, ticket, kOpen, fits ? kAccepted : kRefused) || !fits) return false;
  const std::size_t half = room.size() / 2;
  bool copied = copy_between<process_vm_readv>(sender, room.data(), offer.source, half);
  change(offer, ticket, kAccepted, kReceiverReads);
  for (std::uint64_t polls = 0; offer.state == ticket + kSenderWrites;) Backoff::spin(++polls);
  if (copied && offer.state != ticket + kWritten)
    copied =
        copy_between<process_vm_readv>(sender, room.data() + half, offer.source + half, room.size() - half);
  offer.state.store(ticket + (copied ? kCopied : kRefused), std::memory_order_release);
  return copied;
}

}  // namespace treefold::runtime
