#pragma once

#include "runtime/platform/clock.hpp"
#include "treefold/detail/engine.hpp"

namespace treefold::runtime {

struct SampleCosts {
  Bytes bytes = 0;
  Seconds write{};
  Seconds merge{};  // what one more child costs its parent: reading the object, merging it and freeing it
};

// Times the user's Codec and operator on copies of the sample. Local; throws what they throw.
SampleCosts time_sample(const detail::Object& sample, detail::Merger& merger,
                        Seconds (*now)() = platform_clock);

}  // namespace treefold::runtime
