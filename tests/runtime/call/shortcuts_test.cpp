#include "runtime/select/shortcuts.hpp"

#include <gtest/gtest.h>

namespace treefold::runtime {
namespace {

TEST(Shortcuts, KeepTheTwoNewestShapesWhateverCameBefore) {
  Shortcuts shortcuts;
  shortcuts.place_for({});
  const auto selection = std::make_shared<const Selection>();
  CallShape previous;
  for (int call = 0; call < 1000; ++call) {
    const CallShape shape{call / 2, MPI_DOUBLE, MPI_SUM, call % 2};
    ASSERT_EQ(shortcuts.find(shape), nullptr);
    shortcuts.place_for(shape)->selection = selection;
    ASSERT_NE(shortcuts.find(shape), nullptr);
    ASSERT_TRUE(call == 0 || shortcuts.find(previous) != nullptr) << call;
    previous = shape;
  }
}

}  // namespace
}  // namespace treefold::runtime
