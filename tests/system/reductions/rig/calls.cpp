#include "tests/system/reductions/rig/calls.hpp"

#include <algorithm>
#include <numeric>

#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "treefold/treefold.h"

namespace treefold::test {
namespace {

// Inputs repeat with a period that divides no segment, so a long vector costs the oracle little.
constexpr std::size_t kPeriod = 251;
constexpr char kUntouched = 0x5a;

// Elements between two guard zones.
class Buffer {
 public:
  Buffer(const Monoid& monoid, std::size_t count, std::size_t offset = 0)
      : extent_(monoid.extent),
        first_((offset + 4) * extent_),
        bytes_(first_ + (count + 4) * extent_, kUntouched) {}

  char* at(std::size_t index) { return &bytes_[first_ + index * extent_]; }
  bool operator==(const Buffer&) const = default;

  [[nodiscard]] bool untouched_outside(std::size_t count) const {
    return bytes_.find_first_not_of(kUntouched) >= first_ &&
           bytes_.find_first_not_of(kUntouched, first_ + count * extent_) == std::string::npos;
  }

 private:
  std::size_t extent_;
  std::size_t first_;
  std::string bytes_;
};

Buffer input(const Monoid& monoid, const Call& call, int rank, std::size_t count) {
  Buffer values(monoid, count, call.offset);
  for (std::size_t i = 0; i < std::min(count, kPeriod); ++i)
    monoid.make(noise(call.seed, rank, i), values.at(i));
  for (std::size_t i = kPeriod; i < count; i += kPeriod)
    std::memcpy(values.at(i), values.at(0), std::min(kPeriod, count - i) * monoid.extent);
  return values;
}

Buffer folded_period(const Monoid& monoid, const Call& call, std::size_t count) {
  count = std::min(count, kPeriod);
  Buffer result = input(monoid, call, 0, count);
  const int end =
      call.kind < Kind::Scan ? size_of(call.comm) : rank_in(call.comm) + (call.kind == Kind::Scan ? 1 : 0);
  for (int rank = 1; rank < end; ++rank) {
    Buffer next = input(monoid, call, rank, count);
    for (std::size_t i = 0; i < count; ++i) monoid.fold(result.at(i), next.at(i));
  }
  return result;
}

// Which elements of the result a rank gets.
struct Shares {
  std::vector<int> counts;
  std::size_t total = 0;
  std::size_t first = 0;
  std::size_t mine = 0;
};

Shares shares_of(const Call& call) {
  const int me = rank_in(call.comm);
  const auto count = static_cast<std::size_t>(call.count);
  if (call.kind == Kind::Allreduce || call.kind == Kind::Scan) return {{}, count, 0, count};
  if (call.kind == Kind::Exscan) return {{}, count, 0, me > 0 ? count : 0};
  if (call.kind == Kind::Reduce) return {{}, count, 0, me == call.root ? count : 0};
  Shares shares{std::vector<int>(size_of(call.comm), call.count)};
  if (call.kind == Kind::Scatter)
    for (int rank = 0; rank < std::ssize(shares.counts); ++rank)
      shares.counts[rank] = static_cast<int>(noise(call.seed, rank, 0) % 5 * count / 2);
  shares.total = std::reduce(shares.counts.begin(), shares.counts.end());
  shares.first = std::reduce(shares.counts.begin(), shares.counts.begin() + me);
  shares.mine = shares.counts[me];
  return shares;
}

int invoke(const Monoid& m, const Call& call, const Shares& shares, const void* send, void* receive) {
  switch (call.kind) {
    case Kind::Reduce: return treefold_reduce(send, receive, call.count, m.type, m.op, call.root, call.comm);
    case Kind::Allreduce: return treefold_allreduce(send, receive, call.count, m.type, m.op, call.comm);
    case Kind::Scan: return treefold_scan(send, receive, call.count, m.type, m.op, call.comm);
    case Kind::Exscan: return treefold_exscan(send, receive, call.count, m.type, m.op, call.comm);
    case Kind::Scatter:
      return treefold_reduce_scatter(send, receive, shares.counts.data(), m.type, m.op, call.comm);
    default: return treefold_reduce_scatter_block(send, receive, call.count, m.type, m.op, call.comm);
  }
}

testing::AssertionResult failure(const Monoid& monoid, const Call& call) {
  constexpr std::array kNames{"reduce", "allreduce", "reduce_scatter", "reduce_scatter_block",
                              "scan",   "exscan"};
  return testing::AssertionFailure() << kNames.at(static_cast<int>(call.kind))
                                     << (call.in_place ? " in place" : "") << ", " << monoid.name
                                     << ", count " << call.count << ", root " << call.root << ", "
                                     << size_of(call.comm) << " ranks, seed " << call.seed << ": ";
}

}  // namespace

testing::AssertionResult reduces_right(const Monoid& monoid, const Call& call) {
  const int me = rank_in(call.comm);
  const Shares shares = shares_of(call);
  const bool receives = call.kind != Kind::Reduce || me == call.root;
  const bool in_place = call.in_place && receives;

  const Buffer original = input(monoid, call, me, shares.total);
  Buffer send = original;
  Buffer receive = in_place ? original : Buffer(monoid, shares.mine, call.offset);
  const int code =
      invoke(monoid, call, shares, in_place ? MPI_IN_PLACE : send.at(0), receives ? receive.at(0) : nullptr);

  if (code != MPI_SUCCESS) return failure(monoid, call) << "error " << code;
  if (send != original) return failure(monoid, call) << "the send buffer changed";
  if (!receive.untouched_outside(in_place ? shares.total : shares.mine))
    return failure(monoid, call) << "it wrote outside the receive buffer";
  Buffer expected = folded_period(monoid, call, shares.total);
  for (std::size_t i = 0; i < shares.mine; ++i)
    if (!monoid.equal(receive.at(i), expected.at((shares.first + i) % kPeriod)))
      return failure(monoid, call) << "element " << i << " is wrong";
  return testing::AssertionSuccess();
}

testing::AssertionResult every_kind_reduces_right(const Monoid& monoid, Call call) {
  // Goes on after a failure, which the other ranks may not have seen.
  testing::AssertionResult verdict = testing::AssertionSuccess();
  for (const Kind kind : kEveryKind) {
    for (const bool in_place : {false, true}) {
      call.kind = kind;
      call.in_place = in_place;
      if (auto result = reduces_right(monoid, call); !result) verdict = result;
    }
  }
  return verdict;
}

}  // namespace treefold::test
