#include "runtime/executor/staging.hpp"

namespace treefold::runtime {
namespace {

// An allreduce that serves another collective works on a copy of the input, of which it holds a few segments
// at a time. They are cut as if it held them all, so the bits are the same.
std::size_t batch_for(const Call& call, const Operands& operands, Sizes sizes,
                      const PreparedProgram& prepared) {
  constexpr Bytes kLongestCopy = 4 << 20;
  const Bytes element = operands.op.element();
  const std::size_t batch = std::min(sizes.count, operands.longest_batch);
  if (prepared.collective == call.collective || batch * element <= kLongestCopy) return batch;
  const std::size_t segment = planner::Segmentation(sizes.count, element, prepared.segment).longest();
  return std::max<std::size_t>(kLongestCopy / element / segment, 1) * segment;
}

}  // namespace

Staging::Staging(const Call& call, const Operands& operands, Sizes sizes, const PreparedProgram& prepared,
                 Links& links)
    : call_(call),
      operands_(operands),
      sizes_(sizes),
      links_(links),
      plan_has_blocks_(has_blocks(prepared.collective)),
      copies_input_(copies_input(call, operands, prepared)),
      input_(static_cast<std::byte*>(operands.in_place ? call.receive : const_cast<void*>(call.send))),
      output_(static_cast<std::byte*>(call.receive)),
      longest_batch_(batch_for(call, operands, sizes, prepared)),
      result_{0, call.writes_on(links.rank()) ? sizes.count : 0} {
  if (has_blocks(call.collective)) {
    result_.count = call.block(links.rank());
    for (Rank owner = 0; call.has_counts && owner < links.rank(); ++owner) result_.first += call.block(owner);
    if (!call.has_counts) result_.first = links.rank() * result_.count;
  }
  if (plan_has_blocks_ && call.has_counts)
    blocks_bytes_ = whole_lines((links.size() + 1) * sizeof(std::size_t));
  // In place, a reduce-scatter needs its input to the end, and so sets its result aside.
  copied_ = copies_input_ ? longest_batch_ : plan_has_blocks_ && operands.in_place ? result_.count : 0;
}

Vectors Staging::begin(std::byte* memory) {
  copy_ = memory + blocks_bytes_;
  if (blocks_bytes_ > 0) {
    blocks_ = reinterpret_cast<std::size_t*>(memory);
    blocks_[0] = 0;
    for (Rank rank = 0; rank < links_.size(); ++rank) blocks_[rank + 1] = blocks_[rank] + call_.block(rank);
  }
  return begin_batch(0);
}

// Only pair types have batches without a copy, and their packed form has the stride of the buffers.
Vectors Staging::begin_batch(std::size_t first) {
  batch_ = {first, std::min(longest_batch_, sizes_.count - first)};
  if (copies_input_ && call_.reads_on(links_.rank())) copy_in(batch_);
  const Bytes skipped = first * operands_.op.element();
  return {.input = copies_input_ ? copy_ : input_ + skipped,
          .output = copied_ > 0         ? copy_
                    : result_.count > 0 ? output_ + skipped
                                        : output_,
          .map = copies_input_ ? nullptr : operands_.op.map(),
          .count = plan_has_blocks_ ? sizes_.largest_block : batch_.count,
          .blocks = blocks_,
          .output_first = copies_input_ ? 0 : result_.first,
          .whole = has_blocks(call_.collective) && !plan_has_blocks_ ? sizes_.count : 0,
          .is_batch = batch_.count < sizes_.count};
}

std::optional<Vectors> Staging::next() {
  const std::size_t after = batch_.first + batch_.count;
  // In place, this overwrites only input that has been copied.
  const std::size_t first = std::max(batch_.first, result_.first);
  const std::size_t end = std::min(after, result_.first + result_.count);
  if (copied_ > 0 && first < end && !links_.failure().failed) {
    deliver(copy_ + (copies_input_ ? first - batch_.first : 0) * operands_.op.element(),
            {first - result_.first, end - first});
  }
  return after < sizes_.count ? std::optional(begin_batch(after)) : std::nullopt;
}

void Staging::copy_in(planner::ElementRange range) const {
  const Operator& op = operands_.op;
  if (operands_.input_device != nullptr)
    return copy_with(*operands_.input_device, copy_, input_ + range.first * op.element(), range.count);
  if (operands_.staged && !op.dense() && !op.padded()) return op.pack_by_mpi(input_, range, copy_);
  View{input_, op.map()}.from(range.first * op.element()).pack(range.count * op.element(), copy_);
}

void Staging::deliver(const std::byte* packed, planner::ElementRange range) const {
  const Operator& op = operands_.op;
  if (operands_.output_device != nullptr)
    return copy_with(*operands_.output_device, output_ + range.first * op.element(), packed, range.count);
  if (operands_.staged && !op.dense() && !op.padded()) return op.unpack_by_mpi(packed, range, output_);
  View{output_, op.map()}.from(range.first * op.element()).unpack(packed, range.count * op.element());
}

// An MPI library that takes device buffers can copy them too, and skips a pair type's padding.
void Staging::copy_with(const GpuDriver& driver, std::byte* to, const std::byte* from,
                        std::size_t count) const {
  const Bytes element = operands_.op.element();
  if (operands_.op.dense() && driver.copy(to, from, count * element)) return;
  if (operands_.op.dense()) return links_.copy_through_mpi(to, from, count * element, MPI_BYTE, 1);
  links_.copy_through_mpi(to, from, count, call_.type, element);
}

}  // namespace treefold::runtime
