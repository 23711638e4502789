#pragma once

#include <gmock/gmock.h>

#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "treefold/treefold.hpp"

namespace treefold::test {

// input(0) op input(1) op ... over the world.
template <class Input, class Op>
auto fold_of_ranks(Input input, Op op) {
  auto result = input(0);
  for (int rank = 1; rank < size_of(); ++rank) result = op(std::move(result), input(rank));
  return result;
}

// Text of very unequal lengths, none at all included. Joining it shows any fault of order.
inline std::string text_of(int rank, std::size_t longest = 300) {
  return std::string(noise(longest, rank, 0) % 4 == 0 ? 0 : noise(longest, rank, 1) % longest,
                     static_cast<char>('a' + rank));
}

inline std::string joined_text(std::size_t longest = 300) {
  return fold_of_ranks([=](int rank) { return text_of(rank, longest); }, std::plus());
}

// Not commutative: the map x -> scale * x + shift.
struct Affine {
  std::uint32_t scale;
  std::uint32_t shift;
  bool operator==(const Affine&) const = default;
};

inline Affine affine_of(int rank, std::size_t index) {
  return {static_cast<std::uint32_t>(noise(1, rank, index) | 1),
          static_cast<std::uint32_t>(noise(2, rank, index))};
}

inline constexpr auto compose = [](Affine f, Affine g) {
  return Affine{f.scale * g.scale, f.scale * g.shift + f.shift};
};

struct Refusal : std::runtime_error {
  Refusal() : runtime_error("refused") {}
};

// The rank that threw must get its own exception back, and a rank that waits for it an Error.
template <class Call>
void expect_failure(bool waits_for_result, const bool& threw_here, Call call) {
  try {
    call();
    EXPECT_FALSE(waits_for_result || threw_here);
  } catch (const Refusal&) {
    EXPECT_TRUE(threw_here);
  } catch (const Error& error) {
    EXPECT_FALSE(threw_here);
    EXPECT_THAT(error.what(), testing::HasSubstr("an exception on rank"));
  }
}

}  // namespace treefold::test
