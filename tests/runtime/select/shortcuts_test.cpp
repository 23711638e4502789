#include "runtime/select/shortcuts.hpp"

#include <gtest/gtest.h>

namespace treefold::runtime {
namespace {

CallShape shape_of(std::size_t count, Rank root) {
  return CallShape::of({.collective = Collective::Reduce, .root = root}, count, true);
}

void put(Shortcuts& shortcuts, std::size_t count, Rank root) {
  shortcuts.put({count}, {.shape = shape_of(count, root), .counts = CountRange::around(count)});
}

TEST(Shortcuts, ServeTheCountsOfOnePlanAndNoOthers) {
  for (const std::size_t known : {1, 2, 3, 5, 12, 100, 4096}) {
    Shortcuts shortcuts;
    put(shortcuts, known, 0);
    EXPECT_EQ(shortcuts.find(shape_of(known, 0), {known}), nullptr);
    put(shortcuts, known, 0);
    for (std::size_t count = 0; count < 3 * known; ++count) {
      const bool shares_plan = CountRange::around(count).least == CountRange::around(known).least;
      EXPECT_EQ(shortcuts.find(shape_of(count, 0), {count}) != nullptr, shares_plan) << known << " " << count;
      EXPECT_EQ(shortcuts.find(shape_of(count, 1), {count}), nullptr);
    }
  }
}

TEST(Shortcuts, KeepManyKindsOfCallButNotEverMore) {
  Shortcuts shortcuts;
  const auto kept_of = [&](Rank roots) {
    int kept = 0;
    for (Rank root = 0; root < roots; ++root) put(shortcuts, 8, root);
    for (Rank root = 0; root < roots; ++root)
      kept += shortcuts.find(shape_of(8, root), {8}) != nullptr ? 1 : 0;
    return kept;
  };
  put(shortcuts, 8, 0);
  EXPECT_EQ(kept_of(2000), 2000);
  EXPECT_LE(kept_of(20'000), 2048);
}

}  // namespace
}  // namespace treefold::runtime
