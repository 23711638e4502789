#include "runtime/tune/trial_data.hpp"

#include <algorithm>

#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

// A prime, so that a slice delivered to the wrong offset does not match.
constexpr int kPatternLength = 4093;
constexpr std::size_t kMostSimulatedInput = std::size_t{512} << 20;

// Irregular, so that a lost contribution and a doubled one do not cancel.
double weight_of(Rank rank) { return 1 + (static_cast<std::uint32_t>(rank + 1) * 2654435761U >> 16U); }

Scratch::Contents contents_if(bool kept) {
  return kept ? Scratch::Contents::Kept : Scratch::Contents::Ignored;
}

}  // namespace

TrialData::TrialData(const Team& team, const TrialShape& shape)
    : shape_(shape),
      rank_(team.rank()),
      ranks_(team.size()),
      output_doubles_(shape.count * shape.doubles_per_element),
      input_doubles_(output_doubles_ * blocks_of(shape.collective, ranks_)),
      checkable_(platform::kRanksAreProcesses || input_bytes() * ranks_ <= kMostSimulatedInput),
      input_(input_bytes(), contents_if(checkable_), Scratch::Alignment::AsMalloc),
      output_(output_doubles_ * sizeof(double), contents_if(checkable_), Scratch::Alignment::AsMalloc),
      call_{shape.collective, input_.doubles(), output_.doubles(),     static_cast<int>(shape.count),
            shape.type,       shape.op,         shape.root.value_or(0)} {
  rewrite_input();
}

void TrialData::rewrite_input() {
  if (!checkable_) return;
  const double edition = ++edition_;
  const double weight = weight_of(rank_);
  for (std::size_t start = 0; start < input_doubles_; start += kPatternLength) {
    double* run = input_.doubles() + start;
    const int length = static_cast<int>(std::min<std::size_t>(kPatternLength, input_doubles_ - start));
    for (int i = 0; i < length; ++i) run[i] = weight * (i + 1) + edition;
  }
}

void TrialData::erase_output() {
  output_edition_.reset();
  if (checkable_) std::fill_n(output_.doubles(), output_doubles_, -1.0);
}

const PlainCall& TrialData::call(std::size_t index) {
  const bool rooted = has_root(shape_.collective);
  if (rooted && !shape_.root) call_.root = static_cast<Rank>(index) % ranks_;
  if (starts_at_root(shape_.collective)) {
    call_.receive = call_.root == rank_ ? input_.doubles() : output_.doubles();
    if (call_.root == rank_) return call_;
    source_ = call_.root;
  }
  if (has_data(shape_.collective) && gets_result(shape_.collective, rank_, call_.root))
    output_edition_ = edition_;
  return call_;
}

std::size_t TrialData::wrong_elements() const {
  if (!checkable_ || !output_edition_) return 0;
  double weights = 0;
  const Rank end = starts_at_root(shape_.collective) ? source_ + 1
                   : is_scan(shape_.collective)      ? rank_ + (is_exclusive(shape_.collective) ? 0 : 1)
                                                     : ranks_;
  for (Rank rank = source_; rank < end; ++rank) weights += weight_of(rank);
  const double editions = *output_edition_ * (end - source_);
  const std::size_t first = has_blocks(shape_.collective) ? rank_ * output_doubles_ : 0;
  std::size_t wrong = 0;
  int phase = static_cast<int>(first % kPatternLength);
  for (std::size_t i = 0; i < output_doubles_; ++i) {
    wrong += output_.doubles()[i] != weights * ++phase + editions ? 1 : 0;
    if (phase == kPatternLength) phase = 0;
  }
  return wrong;
}

}  // namespace treefold::runtime
