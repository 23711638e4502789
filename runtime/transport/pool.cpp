#include "runtime/transport/pool.hpp"

namespace treefold::runtime {
namespace {

bool advance_ticket(RankMemory& owner, std::size_t block, std::uint64_t ticket) {
  return owner.tickets[block].number.compare_exchange_strong(ticket, ticket + 1, std::memory_order_acq_rel);
}

}  // namespace

Pool::Pool(const Segment& segment, Reserve reserve)
    : own_(segment.memory_of(segment.self)),
      memory_(segment.memory + segment.layout.pool_at(segment.self)),
      unit_(segment.layout.pool_bytes / kUnits),
      reserve_(std::move(reserve)) {
  loans_.reserve(segment.layout.ranks * kRingDepth + kUnits);
}

[[gnu::noinline]] void Pool::collect_loans() {
  std::erase_if(loans_, [&](const Loan& loan) {
    if (!loan.channel->has_taken(loan.pieces)) return false;
    if (loan.may_be_answered) {
      const std::uint64_t ticket = own_.tickets_settled[loan.block].load(std::memory_order_acquire);
      if (!advance_ticket(own_, loan.block, ticket)) return false;  // it holds an answer that is still unread
      own_.tickets_settled[loan.block].store(ticket + 1, std::memory_order_relaxed);
    }
    if (Use& use = uses_[loan.block]; --use.holders == 0) used_ &= ~use.units;
    return true;
  });
}

// Blocks start at a multiple of their size's power of two, so that short ones do not split the room of long
// ones.
std::optional<Pool::Block> Pool::first_fit(std::size_t units) {
  const std::size_t step = std::bit_ceil(units);
  for (std::size_t first = std::countr_one(used_) & -step; first + units <= reserved_units_; first += step) {
    const std::uint64_t wanted = ((std::uint64_t{1} << units) - 1) << first;
    if ((used_ & wanted) != 0) continue;
    used_ |= wanted;
    uses_[first] = {wanted, {}, 1};
    return static_cast<Block>(first);
  }
  return {};
}

// Collecting comes last, since it costs cache misses and takes blocks from peers that might answer in them.
std::optional<Pool::Block> Pool::allocate(std::size_t bytes) {
  const std::size_t units = (bytes + unit_ - 1) / unit_;
  if (const auto block = first_fit(units)) return block;
  may_grow_ =
      may_grow_ && reserved_units_ < kUnits && reserve_(memory_ + reserved_units_ * unit_, longest_piece());
  if (may_grow_) {
    reserved_units_ += kUnits / ArenaLayout::kPiecesInPool;
  } else {
    collect_loans();
  }
  return first_fit(units);
}

std::optional<Pool::Block> Pool::find(Content content) {
  for (std::uint64_t left = used_; left != 0;) {
    const int first = std::countr_zero(left);
    Use& use = uses_[first];
    left &= ~use.units;
    if (use.content != content) continue;
    ++use.holders;
    return static_cast<Block>(first);
  }
  return {};
}

void Pool::fill(Block block, Content content, View from, std::size_t bytes) {
  from.map != nullptr ? from.pack(bytes, at(block)) : writer_.write(at(block), from.data, bytes);
  uses_[static_cast<std::size_t>(block)].content = content;
}

// Answers that this rank is late to read may hold only the first half of the pool.
void Pool::lend(Block block, std::size_t bytes, Channel& channel, const Channel::Label& label) {
  if (loans_.size() == loans_.capacity()) collect_loans();
  const auto first = static_cast<std::uint16_t>(block);
  const bool may_be_answered = uses_[first].content.message == 0 && first < kUnits / 2;
  const int room = may_be_answered ? std::popcount(uses_[first].units) : 0;
  channel.put(label, Slot::kInSendersPool,
              {static_cast<std::uint32_t>(bytes), first, static_cast<std::uint16_t>(room),
               own_.tickets_settled[first].load(std::memory_order_relaxed)});
  loans_.push_back({&channel, channel.pieces_put(), first, may_be_answered});
}

[[gnu::noinline, gnu::flatten]] bool Pool::send(Channel& channel, const Channel::Label& label, View from,
                                                std::size_t bytes, bool may_allocate) {
  if (answer(channel, label, from, bytes)) return true;
  const std::optional<Block> block = may_allocate ? allocate(bytes) : std::nullopt;
  if (!block) return false;
  fill(*block, {}, from, bytes);
  lend(*block, bytes, channel, label);
  return true;
}

bool Pool::answer(Channel& channel, const Channel::Label& label, View from, std::size_t bytes) {
  std::unique_lock lock(channel.receiving, std::try_to_lock);
  if (!lock) return false;
  auto [extent, is_own] = channel.spend_read_block();
  lock.unlock();
  if (bytes > extent.room * unit_) return false;
  if (is_own ? own_.tickets_settled[extent.block].load(std::memory_order_relaxed) != extent.ticket
             : !advance_ticket(channel.peers_memory(), extent.block, extent.ticket++))
    return false;
  std::byte* const to = is_own ? at(static_cast<Block>(extent.block)) : channel.peers_block(extent.block);
  from.map != nullptr ? from.pack(bytes, to) : write_through_cache(to, from.data, bytes);
  extent.bytes = static_cast<std::uint32_t>(bytes);
  channel.put(label, is_own ? Slot::kInSendersPool : Slot::kInReadersPool, extent);
  if (is_own) std::ranges::find(loans_, extent.block, &Loan::block)->pieces = channel.pieces_put();
  return true;
}

}  // namespace treefold::runtime
