#include "runtime/transport/pool.hpp"

#include <bit>

namespace treefold::runtime {

template <class Returned>
void Pool::collect(Returned returned) {
  std::erase_if(loans_, [&](const Loan& loan) {
    if (!returned(loan)) return false;
    release(loan.block);
    return true;
  });
}

// Blocks start at a multiple of their size's power of two, so that short ones do not split the room of long
// ones.
std::optional<Pool::Block> Pool::first_fit(std::size_t units) {
  for (std::size_t first = 0; first + units <= reserved_units_; first += std::bit_ceil(units)) {
    const std::uint64_t wanted = ((std::uint64_t{1} << units) - 1) << first;
    if ((used_ & wanted) != 0) continue;
    used_ |= wanted;
    uses_[first] = {wanted, {}, 1};
    return static_cast<Block>(first);
  }
  return {};
}

// Asking a peer costs a cache miss, so what the peers have said of their own accord comes first.
std::optional<Pool::Block> Pool::allocate(std::size_t bytes) {
  const std::size_t units = (bytes + unit_ - 1) / unit_;
  collect([](const Loan& loan) { return loan.channel->has_heard(loan.pieces); });
  if (const auto block = first_fit(units)) return block;
  if (may_grow_ && reserved_units_ < kUnits) {
    may_grow_ = reserve_(memory_ + reserved_units_ * unit_, longest_piece());
    if (may_grow_) reserved_units_ += kUnits / kLongestPieces;
  }
  collect([](const Loan& loan) { return loan.channel->has_taken(loan.pieces); });
  return first_fit(units);
}

std::optional<Pool::Block> Pool::find(Content content) {
  for (std::uint64_t left = used_; left != 0;) {
    const auto block = static_cast<Block>(std::countr_zero(left));
    Use& use = use_of(block);
    left &= ~use.units;
    if (use.content != content) continue;
    ++use.holders;
    return block;
  }
  return {};
}

void Pool::release(Block block) {
  if (Use& use = use_of(block); --use.holders == 0) used_ &= ~use.units;
}

void Pool::fill(Block block, Content content, const std::byte* data, std::size_t bytes) {
  writer_.write(at(block), data, bytes);
  use_of(block).content = content;
}

void Pool::lend(Block block, std::size_t bytes, Channel& channel, Channel::Label label) {
  if (loans_.size() == loans_.capacity())
    collect([](const Loan& loan) { return loan.channel->has_taken(loan.pieces); });
  channel.put_pooled(label,
                     {static_cast<std::uint32_t>(bytes), static_cast<std::uint32_t>(offset_of(block))});
  ++use_of(block).holders;
  loans_.push_back({&channel, channel.pieces_put(), block});
}

}  // namespace treefold::runtime
